"""Small projects of the kinds that users have, written out for a test."""

import faultbed


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


def lines(*tests):
    return "".join(f"{test}\n" for test in tests)


def experiment(folder, files, **keys):
    """By default the script src/p.sh, whose faults are the copies v1, v2 and so on."""
    write_files(folder, files)
    usual = {"source": "src", "faults": "v*", "run": "sh p.sh", "tests": "tests.txt"}
    subject = {"folder": str(folder), **usual, **keys}
    return {"subject": {key: value for key, value in subject.items() if value is not None}}


def measure(folder, files, **keys):
    return faultbed.measure_graph(experiment(folder, files, **keys), workers=2)


def failed(result):
    """The tests that each fault fails alone."""
    return result.faults["failed"].tolist()


def warning(result, words):
    (found,) = [each for each in result.warnings if words in each]
    return found
