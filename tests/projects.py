"""Small projects of the kinds that users have, written out for a test."""

import os
import subprocess

import faultbed


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


def lines(*tests):
    return "".join(f"{test}\n" for test in tests)


def experiment(folder, files, /, **keys):
    """By default the script src/p.sh, whose faults are the copies v1, v2 and so on."""
    write_files(folder, files)
    usual = {"source": "src", "faults": "v*", "run": "sh p.sh", "tests": "tests.txt"}
    subject = {"folder": str(folder), **usual, **keys}
    return {"subject": {key: value for key, value in subject.items() if value is not None}}


def measure(folder, files, /, **keys):
    return faultbed.measure_graph(experiment(folder, files, **keys), workers=2)


def failed(result):
    """The tests that each fault fails alone."""
    return result.faults["failed"].tolist()


def warning(result, words):
    (found,) = [each for each in result.warnings if words in each]
    return found


def state_of(folder):
    """Each file's content, with a star if it can be run, and each link's target."""
    state = {}
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if path.is_symlink():
            state[name] = str(path.readlink())
        elif path.is_file() and ".git" not in path.parts:
            state[name + "*" * bool(path.stat().st_mode & 0o100)] = path.read_bytes()
    return state


def shell(command, folder):
    identity = {
        f"GIT_{role}_{key}": "a" for role in ("AUTHOR", "COMMITTER") for key in ("NAME", "EMAIL")
    }
    variables = os.environ | identity | {"GIT_CONFIG_GLOBAL": os.devnull}
    done = subprocess.run(["sh", "-ec", command], cwd=folder, env=variables, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout
