"""Everything that a user's program can depend on, a line each.

`python -m tests.release.surface` adds what is new to `surface.txt`. No line may ever leave it.
"""

import dataclasses
import inspect
from pathlib import Path

import typer

import faultbed
from faultbed.analysis.models import MODELS
from faultbed.analysis.planning import Plan
from faultbed.cli import app
from faultbed.examples import EXAMPLES
from faultbed.study.design import StudySpec
from faultbed.study.simulations import KINDS

PINNED = Path(__file__).with_name("surface.txt")


def parameters(name, function):
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        position = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
        if parameter.name not in ("self", "cls"):
            optional = "" if parameter.default is parameter.empty else ", optional"
            yield f"{name}({parameter.name}: {position}{optional})"


def python():
    for name in faultbed.__all__:
        thing = getattr(faultbed, name)
        yield from parameters(name, thing) if inspect.isfunction(thing) else [name]
        if dataclasses.is_dataclass(thing):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing))
        for base in getattr(thing, "__mro__", ()):
            for member in vars(base) if base.__module__.startswith("faultbed") else ():
                if not member.startswith(("_", "model_")):
                    value, label = getattr(thing, member, None), f"{name}.{member}"
                    is_method = inspect.isfunction(value) or inspect.ismethod(value)
                    yield from parameters(label, value) if is_method else [label]


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"faultbed {name} {flag}" for each in command.params for flag in each.opts)
    yield from (f"example {name}" for name in EXAMPLES)
    yield from (f"model {name} {' '.join(model.parameters)}" for name, model in MODELS.items())


def keys():
    for table in (faultbed.Experiment, StudySpec, Plan, *KINDS.values()):
        schema = table.model_json_schema()
        for name, each in {table.__name__: schema, **schema.get("$defs", {})}.items():
            yield from (f"key {name}.{key}" for key in each.get("properties", ()))


def surface():
    return {*python(), *commands(), *keys()}


def pinned():
    return set(PINNED.read_text().splitlines()) if PINNED.exists() else set()


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(surface() | pinned())))
