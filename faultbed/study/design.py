"""The study file: an experiment, and the factors to vary in it."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from faultbed.errors import InputError
from faultbed.experiment import Experiment, StudySpec
from faultbed.seeding import stream_key
from faultbed.settings import Described, Tables, read_tables, to_toml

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
        seed = (
            base.seed if self.program == 1 else stream_key(base.seed, "program", self.program) >> 16
        )
        testing = base.testing.model_copy(
            update={"seed": stream_key(base.testing_seed, self.program, self.replication) >> 16}
        )
        return base.model_copy(update={"seed": seed, "testing": testing})


class Design:
    """Every cell is checked when the design is made, so a mistake in the last one costs no time."""

    def __init__(
        self, source: Described = None, overrides: Mapping[str, object] | None = None
    ) -> None:
        self.tables: Tables = read_tables(source, overrides)
        experiment = Experiment.load(source, overrides)
        if experiment.subject:
            raise InputError(
                "subject: a study varies generated programs. Use `run` or `graph` for your own."
            )
        self.spec = experiment.study or StudySpec()
        where = f"{source}: " if isinstance(source, str | Path) else ""
        factors = _dotted(self.spec.vary)
        for key, values in factors.items():
            if (
                not isinstance(values, list)
                or not values
                or len(set(map(to_toml, values))) < len(values)
            ):
                raise InputError(f"{where}study.vary: {key} needs a list of different values.")
            if key.startswith("study"):
                raise InputError(f"{where}study.vary: {key} cannot be varied.")
            if key.startswith("graph"):
                raise InputError(f"{where}study.vary: {key} has no effect. A study has no graph.")
            if key in (overrides or {}):
                raise InputError(f"{key}: it is in study.vary, so setting it has no effect.")
        cases = self.spec.cases or {"": {}}
        count = len(cases) * math.prod(map(len, factors.values()))
        self.size = count * self.spec.programs * self.spec.replications
        for number, limit, what in (
            (count, MAX_CELLS, "cells"),
            (self.size, MAX_CAMPAIGNS, "campaigns"),
        ):
            if number > limit:
                raise InputError(
                    f"{where}study: {number:,} {what} are past the limit of {limit:,}."
                )
        self.factors = ["case"] * bool(self.spec.cases) + list(factors)
        base = {name: table for name, table in self.tables.items() if name != "study"}
        base["truth"] = TRUTH | base.get("truth", {})
        self.cells: list[Cell] = []
        for case, *values in itertools.product(cases, *factors.values()):
            changes = dict(zip(factors, values, strict=True))
            levels = {"case": case} | {
                k: v if isinstance(v, str) else to_toml(v) for k, v in changes.items()
            }
            levels = {factor: levels[factor] for factor in self.factors}
            try:
                experiment = Experiment.load(base, _by_table(cases[case]) | changes)
            except InputError as error:
                cell = ", ".join(f"{factor} = {level}" for factor, level in levels.items())
                raise InputError(f"{where}in the cell with {cell}: {error}") from None
            self.cells.append(Cell(len(self.cells) + 1, levels, experiment))

    def plans(self) -> Iterator[PlannedCampaign]:
        """Program by program, so that neighbours share a build. Campaigns are numbered by cell."""
        programs, replications = self.spec.programs, self.spec.replications
        for program, cell, replication in itertools.product(
            range(programs), self.cells, range(replications)
        ):
            campaign = ((cell.number - 1) * programs + program) * replications + replication + 1
            yield PlannedCampaign(campaign, cell, program + 1, replication + 1)


def _dotted(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads faults.count = [...] as a table in a table, unless the key is quoted."""
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        flat |= (
            _dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def _by_table(case: Mapping[str, Any]) -> dict[str, Any]:
    """A case's keys as table.key. A value that is itself a table replaces the old one whole."""
    flat: dict[str, Any] = {}
    for key, value in case.items():
        whole = "." in key or not isinstance(value, dict)
        flat |= {key: value} if whole else {f"{key}.{name}": item for name, item in value.items()}
    return flat
