"""The files behind `faultbed init`."""

import os
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

from faultbed.support.disk import create_file, writing
from faultbed.support.errors import FaultbedError, InputError, suggest

HOME = Path(__file__).parent


@dataclass(frozen=True)
class Example:
    file: str
    description: str
    command: str

    def command_for(self, path: Path) -> str:
        return "faultbed " + self.command.format(shlex.quote(str(path)))


RUN, GRAPH = "run {} --out results", "graph {} --out results"
STUDY = "study {} --out results"
SIMULATE = "simulate {} --out results"
EXAMPLES = {
    "experiment": Example(
        "experiment.toml", "The default experiment, with its keys explained", RUN
    ),
    "notebook": Example("tour.ipynb", "A tour of faultbed, as a Jupyter notebook", ""),
    "natural": Example(
        "natural.toml", "Natural faults in a readable program, on a project's calendar", RUN
    ),
    "graph": Example(
        "graph.toml", "A graph of the size of Hoppa's: 10 faults, a million inputs", GRAPH
    ),
    "study": Example("study.toml", "A small factorial study", STUDY),
    "jm-holds": Example(
        "jm-holds.toml", "A study where Jelinski–Moranda's assumptions hold", STUDY
    ),
    "assumptions": Example("assumptions.toml", "A study that breaks them one at a time", STUDY),
    "field": Example("field.toml", "A study of the test profile against the field's", STUDY),
    "strategies": Example("strategies.toml", "A study of test strategies on natural faults", STUDY),
    "five-thousand": Example(
        "five-thousand.toml", "Tausworthe and Lyu's 5,000-statement experiment", STUDY
    ),
    "benchmark": Example(
        "benchmark-1",
        "The fixed benchmark, to read or vary",
        "study {}/study.toml --out results",
    ),
    "histories": Example("histories.toml", "Many labelled histories, drawn from matrices", STUDY),
    "lic": Example(
        "lic.csv", "Hoppa's table 10: the launch interceptor along 13 repair orders", "paths {}"
    ),
    "interceptor": Example(
        "interceptor",
        "A C program with ten faults, as patches and as switches",
        "graph {}/switches.toml --out results",
    ),
    "header": Example(
        "../harness/include/faultbed.h", "The header for marking faults in your own C", ""
    ),
    "events": Example("events.toml", "Events at a rate that depends on time and count", SIMULATE),
    "life-cycle": Example(
        "life-cycle.toml", "A project like Galileo's, from documents to tests", SIMULATE
    ),
    "debugging": Example("debugging.toml", "Repairs that take time, and when to release", SIMULATE),
    "testing": Example("testing.toml", "Ten components under test, with one repairer", SIMULATE),
    "operation": Example("operation.toml", "The same components in the field", SIMULATE),
    "comparison": Example(
        "comparison.toml", "A real campaign beside its rate-based counterpart", SIMULATE
    ),
    "plan": Example("plan.toml", "Defects and test time, before any testing", "plan {}"),
    "sys1": Example(
        "sys1.csv", "John Musa's System 1: 136 failure times in CPU seconds", "fit {} --end 91208"
    ),
}


def write_example(name: str, folder: Path) -> Path:
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name}. {suggest(name, EXAMPLES)}")
    source, path = HOME / EXAMPLES[name].file, folder / Path(EXAMPLES[name].file).name
    if os.path.lexists(path):
        raise InputError(f"{path} already exists. Move it, or choose another folder with --out.")
    if not source.is_dir():
        create_file(path, source.read_bytes())
        return path
    with writing(path):
        path.mkdir(parents=True)
    try:
        for file in filter(Path.is_file, source.rglob("*")):
            create_file(path / file.relative_to(source), file.read_bytes())
    except FaultbedError:
        shutil.rmtree(path)  # A part of an example would be in the way of the next try.
        raise
    return path
