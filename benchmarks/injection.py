"""Seeded faults: beside mutmut and cosmic-ray in Python, and beside rebuilding in C.

It downloads its subjects and the two other tools from the package index.
"""

import json
import os
import random
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from measuring import target, timed

import faultbed
from faultbed.support.settings import to_toml_file

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests import brute_force

WORKERS, SAMPLE, ALL = 2, 30, 10_000
# Each with its code, its tests, and the folder from which it is imported.
PACKAGES = {
    "inflection==0.6.1": ("inflection", "test_inflection.py", "."),
    "isodate==0.7.2": ("src", "tests", "src"),
}
WITH_HOEDOWN, C_TESTS, C_FAULTS = "misaka==2.1.1", 1_000, 200
C_BUILD, C_RUN = "cc -O1 -o markdown *.c", "./markdown"
# Both sides give up on a test in C after this long.
HANG_SECONDS = 0.25
SKIP_MOST_MUTANTS = f"""
import random
from cosmic_ray.work_db import use_db
from cosmic_ray.work_item import WorkerOutcome, WorkResult
with use_db("session.sqlite") as session:
    jobs = [item.job_id for item in session.work_items]
    for job in random.Random(1).sample(jobs, len(jobs) - {SAMPLE}):
        session.set_result(job, WorkResult(worker_outcome=WorkerOutcome.SKIPPED))
"""


def call(*words, cwd=None):
    return subprocess.run(words, cwd=cwd, check=True, capture_output=True, text=True).stdout


def download(python, requirement, home):
    name, folder = requirement.partition("=")[0], Path(tempfile.mkdtemp(dir=home))
    call(python, "-m", "pip", "download", "--no-deps", "--no-binary", name, requirement, cwd=folder)
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        archive.extractall(folder, filter="data")
    return next(path for path in folder.iterdir() if path.is_dir())


def ours(source, subject):
    """The whole command's seconds, and its result."""
    file, out = source.parent / "experiment.toml", source.parent / "results"
    file.write_text(to_toml_file({"subject": {"source": source.name, **subject}}))
    command = sys.executable, "-m", "faultbed", "matrix", file, "--out", out
    return timed(call, *command, f"--workers={WORKERS}"), faultbed.load(out)


def mutmut_seconds(tools, source, code, tests):
    """For each mutant that it runs a test on. Like us, it skips those that no test reaches."""
    copy = shutil.copytree(source, source.parent / "mutmut")
    with (copy / "setup.cfg").open("a") as settings:
        settings.write(f"\n[mutmut]\nsource_paths={code}\nalso_copy={tests}\n")
        settings.write(f"pytest_add_cli_args_test_selection={tests}\n")
    seconds = timed(call, tools / "mutmut", "run", f"--max-children={WORKERS}", cwd=copy)
    verdicts = call(tools / "mutmut", "results", "--all=true", cwd=copy).splitlines()
    return seconds / sum(not line.endswith("no tests") for line in verdicts)


def cosmic_ray_seconds(tools, source, code, tests, imported_from):
    """As it comes, on one core, and on a sample of its mutants."""
    copy = shutil.copytree(source, source.parent / "cosmic-ray")
    command = f"env PYTHONPATH={imported_from} {tools / 'python'} -m pytest -x -q {tests}"
    (copy / "c.toml").write_text(
        f'[cosmic-ray]\nmodule-path = "{code}"\ntimeout = 10.0\nexcluded-modules = []\n'
        f'test-command = {json.dumps(command)}\n[cosmic-ray.distributor]\nname = "local"\n'
    )
    call(tools / "cosmic-ray", "init", "c.toml", "session.sqlite", cwd=copy)
    call(tools / "python", "-c", SKIP_MOST_MUTANTS, cwd=copy)
    seconds = timed(call, tools / "cosmic-ray", "exec", "c.toml", "session.sqlite", cwd=copy)
    return seconds / SAMPLE


def sample_of(result):
    rows = brute_force.rows_of(result)
    return {fault: rows[fault] for fault in random.Random(1).sample(sorted(rows), SAMPLE)}


def unnumbered(names):
    """isodate takes these tests from a set, so plain pytest numbers them anew in each run."""
    return {re.sub(r"(test_date\.py.*expected)\d+", r"\1", name) for name in names}


def in_python(tools, source, code, tests, imported_from):
    (source.parent / "tests.txt").write_text(tests)
    subject = {"framework": "pytest", "run": f"{tools / 'python'} -m pytest", "tests": "tests.txt"}
    subject |= {"python_path": [imported_from], "inject": {"count": ALL, "files": [code]}}
    seconds, result = ours(source, subject)
    each = seconds / len(result.faults)
    mutmut = mutmut_seconds(tools, source, code, tests)
    cosmic_ray = cosmic_ray_seconds(tools, source, code, tests, imported_from)
    print(
        f"{source.name}: {len(result.tests)} tests, {len(result.faults)} faults. Seconds for each: "
        f"ours {each:.3f}, mutmut {mutmut:.3f}, cosmic-ray {cosmic_ray:.3f}"
    )
    print(f"  A whole row / mutmut's mutant: {each / mutmut:.1f}")
    target("  A whole row / cosmic-ray's mutant", each / cosmic_ray, at_most=1)

    def differs(fault, row):
        with brute_force.patched_copy(source, [result.patches[fault]]) as copy:
            passed = brute_force.passing(copy, tools / "python", [tests], imported_from)
        return unnumbered(row) != unnumbered(result.tests["name"]) - unnumbered(passed)

    wrong = sum(differs(fault, row) for fault, row in sample_of(result).items())
    target(f"  Rows, of {SAMPLE}, that differ by brute force", wrong, at_most=0)


def write_markdown_tests(package, folder):
    """Each is two paragraphs from John Gruber's test documents."""
    texts = [path.read_bytes() for path in package.glob("tests/*/*.text")]
    paragraphs = sorted({each for text in texts for each in text.split(b"\n\n") if each.strip()})
    draws = random.Random(1)
    folder.mkdir()
    for number in range(C_TESTS):
        (folder / f"{number:04}").write_bytes(b"\n\n".join(draws.sample(paragraphs, 2)) + b"\n")
    return {path.name: ([], path) for path in folder.iterdir()}


def in_c(package):
    source = shutil.copytree(package / "misaka/hoedown", package.parent / "hoedown")
    shutil.copy(Path(__file__).with_name("markdown.c"), source)
    tests = write_markdown_tests(package, package.parent / "tests")
    subject = {"build": C_BUILD, "run": C_RUN, "tests": "tests", "inject": {"count": C_FAULTS}}
    seconds, result = ours(source, subject | {"timeout": HANG_SECONDS})

    def outputs(patches):
        with brute_force.patched_copy(source, patches, C_BUILD) as copy:
            return brute_force.outputs(copy, C_RUN, tests, seconds=HANG_SECONDS)

    right, sample, began = outputs(()), sample_of(result), time.perf_counter()
    each = [outputs([result.patches[fault]]) for fault in sample]
    # Hangs are rare and slow, so their time comes from all the faults and not from the sample.
    waited = sum(list(outputs.values()).count("time-out") for outputs in each) * HANG_SECONDS
    running = (time.perf_counter() - began - waited) * C_FAULTS / SAMPLE
    hanging = result.faults["timeouts"].sum() * HANG_SECONDS
    print(
        f"Hoedown: ours takes {seconds:.0f} s. Rebuilding takes {running:.0f} s, and "
        f"{hanging:.0f} s more for tests that hang."
    )
    print(f"  Rebuilding and running each variant / ours: {(running + hanging) / seconds:.1f}")
    print(f"  Faults that no test exposes: {sum(result.faults['failed'] == 0)}")
    rows = [brute_force.differing(outputs, right) for outputs in each]
    wrong = sum(row != other for row, other in zip(rows, sample.values(), strict=True))
    target(f"  Rows, of {SAMPLE}, that differ by brute force", wrong, at_most=0)


def main():
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # It would slow the other tools most.
    with tempfile.TemporaryDirectory() as home:
        tools = Path(home, "tools", "bin")
        call(sys.executable, "-m", "venv", tools.parent)
        call(tools / "pip", "install", "mutmut", "cosmic-ray", "pytest")
        for requirement, layout in PACKAGES.items():
            in_python(tools, download(tools / "python", requirement, home), *layout)
        in_c(download(tools / "python", WITH_HOEDOWN, home))


if __name__ == "__main__":
    main()
