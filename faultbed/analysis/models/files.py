"""Models that are named on the command line or in a study file."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from faultbed.analysis.models import find_model
from faultbed.analysis.models.base import Model
from faultbed.errors import InputError
from faultbed.text import read_text


@dataclass
class ModelFiles:
    """Reads Python files from a folder, and keeps their text, so that a study can be repeated."""

    folder: Path = field(default_factory=Path)
    sources: dict[str, str] = field(default_factory=dict)

    def load(self, name: str) -> Model:
        file, _, variable = name.rpartition(":")
        if file not in self.sources:
            self.sources[file] = read_text(self.folder / file)
        names: dict[str, Any] = {"__name__": "faultbed_model"}
        try:
            exec(compile(self.sources[file], file, "exec"), names)
        except Exception as error:
            raise InputError(f"model {name}: running {file} raised {error!r}.") from None
        if not isinstance(model := names.get(variable), Model):
            raise InputError(
                f"model {name}: {variable} is not a model. Make it with faultbed.nhpp_model."
            )
        return model


def load_models(names: Iterable[str], files: ModelFiles | None = None) -> list[Model]:
    """A name, or FILE.py:VARIABLE for a model of the user's own. That file is run."""
    files = files or ModelFiles()
    return [files.load(name) if ".py:" in name else find_model(name) for name in names]
