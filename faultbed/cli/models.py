"""Models named on the command line."""

import runpy
from collections.abc import Iterable
from pathlib import Path

from faultbed.analysis.models import find_model
from faultbed.analysis.models.base import Model
from faultbed.errors import InputError


def load_models(names: Iterable[str]) -> list[Model]:
    """A name, or FILE.py:VARIABLE for a model of the user's own. That file is run."""
    return [_from_file(name) if ".py:" in name else find_model(name) for name in names]


def _from_file(name: str) -> Model:
    path, _, variable = name.rpartition(":")
    if not Path(path).is_file():
        raise InputError(f"--model {name}: there is no file {path}.")
    model = runpy.run_path(path).get(variable)
    if not isinstance(model, Model):
        raise InputError(
            f"--model {name}: {variable} is not a model. Make it with faultbed.nhpp_model."
        )
    return model
