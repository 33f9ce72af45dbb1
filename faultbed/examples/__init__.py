"""The files behind `faultbed init`."""

import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

from faultbed.errors import InputError, suggest

HOME = Path(__file__).parent


@dataclass(frozen=True)
class Example:
    file: str
    description: str
    command: str

    def command_for(self, path: Path) -> str:
        return "faultbed " + self.command.format(shlex.quote(str(path)))


EXAMPLES = {
    "experiment": Example(
        "experiment.toml",
        "The default experiment, with every key explained",
        "run {} --out results",
    ),
    "graph": Example(
        "graph.toml",
        "A graph of the size of Hoppa's: 10 faults, a million inputs",
        "graph {} --out results",
    ),
    "lic": Example(
        "lic.csv", "Hoppa's table 10: the launch interceptor along 13 repair orders", "paths {}"
    ),
    "sys1": Example(
        "sys1.csv", "John Musa's System 1: 136 failure times in CPU seconds", "fit {} --end 91208"
    ),
}


def write_example(name: str, folder: Path) -> Path:
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name}. {suggest(name, EXAMPLES)}")
    source, path = HOME / EXAMPLES[name].file, folder / EXAMPLES[name].file
    if path.exists():
        raise InputError(f"{path} already exists. Move it, or choose another folder with --out.")
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, path)
    return path
