"""Lines of C a second, beside Csmith's."""

import shutil
import subprocess
import tempfile

from measuring import target, timed

import faultbed
from faultbed.subjects.generated.program import GeneratedProgram

SEEDS = range(1, 21)


def csmith(seed):
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.check_output(["csmith", "--seed", str(seed)], cwd=folder, text=True)


def ours(seed):
    """Drawing the program and its faults, and writing it out. Csmith's are about as long."""
    tables = {"seed": seed, "program": {"statements": 1000}}
    return GeneratedProgram(faultbed.Experiment.load(tables), "c").source()


def lines_a_second(generate):
    sources = []
    seconds = timed(lambda: sources.extend(map(generate, SEEDS)))
    lines = sum(source.count("\n") for source in sources)
    print(
        f"  {generate.__name__}: {lines / len(SEEDS):,.0f} lines a program, "
        f"{lines / seconds:,.0f} a second"
    )
    return lines / seconds


if __name__ == "__main__":
    if not shutil.which("csmith"):
        raise SystemExit("This benchmark needs Csmith: apt-get install csmith")
    ours(0)
    target(
        "our lines a second / Csmith's", lines_a_second(ours) / lines_a_second(csmith), at_least=10
    )
