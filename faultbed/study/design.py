"""The study file: an experiment, and the factors to vary in it."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from faultbed.errors import InputError
from faultbed.experiment import FACTOR_NEEDS, Experiment, StudySpec, lacking
from faultbed.seeding import stream_key
from faultbed.settings import Described, Tables, read_tables, to_toml
from faultbed.subjects.kinds import can

MAX_CELLS = 1_000
MAX_CAMPAIGNS = 1_000_000
# A study averages over many campaigns, so each one's truth can be rougher.
TRUTH = {"inputs": 4_000, "trials": 100}


@dataclass(frozen=True)
class Cell:
    """One combination of factors. `levels` has the label of each."""

    number: int
    levels: dict[str, str]
    experiment: Experiment


@dataclass(frozen=True)
class PlannedCampaign:
    """One campaign. Its seeds do not depend on its cell, so cells share their random numbers."""

    campaign: int
    cell: Cell
    program: int
    replication: int

    @property
    def experiment(self) -> Experiment:
        base = self.cell.experiment
        seed = base.seed if self.program == 1 else _seed(base.seed, "program", self.program)
        testing_seed = _seed(base.testing_seed, self.program, self.replication)
        testing = base.testing.model_copy(update={"seed": testing_seed})
        return base.model_copy(update={"seed": seed, "testing": testing})


class Design:
    """Every cell is checked when the design is made, so a mistake in the last one costs no time."""

    def __init__(
        self, source: Described = None, overrides: Mapping[str, object] | None = None
    ) -> None:
        self.tables: Tables = read_tables(source, overrides)
        experiment = Experiment.load(source, overrides)
        if "subject" in self.tables:
            # The manifest must say where the program is, from any working directory.
            folder = Path(self.tables["subject"].get("folder", "")).resolve()
            self.tables["subject"]["folder"] = str(folder)
        self.spec = experiment.study or StudySpec()
        factors, cases = _dotted(self.spec.vary), self.spec.cases or {"": {}}
        self.factors = ["case", *factors] if self.spec.cases else list(factors)
        self.cells: list[Cell] = []
        try:
            for key, values in factors.items():
                _check_factor(key, values, overrides or {})
            cells = len(cases) * math.prod(map(len, factors.values()))
            self.size = cells * self.spec.programs * self.spec.replications
            _check_limit(cells, MAX_CELLS, "cells")
            _check_limit(self.size, MAX_CAMPAIGNS, "campaigns")
            for case, *values in itertools.product(cases, *factors.values()):
                self._add_cell(case, dict(zip(factors, values, strict=True)))
        except InputError as error:
            where = f"{source}: " if isinstance(source, str | Path) else ""
            raise InputError(f"{where}{error}") from None

    def _add_cell(self, case: str, varied: Tables) -> None:
        levels = {"case": case} if self.spec.cases else {}
        levels |= {key: v if isinstance(v, str) else to_toml(v) for key, v in varied.items()}
        base = {name: table for name, table in self.tables.items() if name != "study"}
        base["truth"] = TRUTH | base.get("truth", {})
        changes = _by_table(self.spec.cases.get(case, {})) | varied
        try:
            experiment = Experiment.load(base, changes)
            self._check_changes(changes, experiment)
        except InputError as error:
            cell = ", ".join(f"{factor} = {level}" for factor, level in levels.items())
            raise InputError(f"in the cell with {cell}: {error}") from None
        self.cells.append(Cell(len(self.cells) + 1, levels, experiment))

    def _check_changes(self, changes: Tables, experiment: Experiment) -> None:
        for key, value in changes.items():
            if value and key in FACTOR_NEEDS and not can(experiment, FACTOR_NEEDS[key]):
                raise InputError(f"{key}: {lacking(FACTOR_NEEDS[key])}")
            moves = key in ("subject", "subject.folder")
            if moves or (key.startswith("subject.") and "subject" not in self.tables):
                raise InputError(
                    f"{key}: a cell can change only single keys of the file's [subject], and not "
                    "its folder."
                )

    def plans(self) -> Iterator[PlannedCampaign]:
        """Program by program, so that neighbours share a build. Campaigns are numbered by cell."""
        programs, replications = self.spec.programs, self.spec.replications
        for program, cell, replication in itertools.product(
            range(programs), self.cells, range(replications)
        ):
            campaign = ((cell.number - 1) * programs + program) * replications + replication + 1
            yield PlannedCampaign(campaign, cell, program + 1, replication + 1)


def _seed(seed: int, *name: str | int) -> int:
    """48 bits, which a spreadsheet or a JSON reader keeps exactly."""
    return stream_key(seed, *name) >> 16


def _check_factor(key: str, values: object, overrides: Mapping[str, object]) -> None:
    if not isinstance(values, list) or not values or len(set(map(to_toml, values))) < len(values):
        raise InputError(f"study.vary: {key} needs a list of different values.")
    if key.startswith("study"):
        raise InputError(f"study.vary: {key} cannot be varied.")
    if key.startswith("graph"):
        raise InputError(f"study.vary: {key} has no effect. A study has no graph.")
    if key in overrides:
        raise InputError(f"{key}: it is in study.vary, so setting it has no effect.")


def _check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"study: {count:,} {what} are past the limit of {limit:,}.")


def _dotted(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads faults.count = [...] as a table in a table, unless the key is quoted."""
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        dotted = prefix + key
        flat |= _dotted(value, f"{dotted}.") if isinstance(value, dict) else {dotted: value}
    return flat


def _by_table(case: Mapping[str, Any]) -> dict[str, Any]:
    """A case's keys as table.key. A value that is itself a table replaces the old one whole."""
    flat: dict[str, Any] = {}
    for key, value in case.items():
        whole = "." in key or not isinstance(value, dict)
        flat |= {key: value} if whole else {f"{key}.{name}": item for name, item in value.items()}
    return flat
