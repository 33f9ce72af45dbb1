"""The results of `generate`, `graph` and `run`, each of which extends the one before."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.fit import Fit, fit
from faultbed.analysis.models import CORE
from faultbed.debugging_graph.graph import Graph
from faultbed.debugging_graph.partial import PartialGraph
from faultbed.debugging_graph.undiscovered_faults import Undiscovered, undiscovered
from faultbed.experiment import Experiment
from faultbed.subjects.kinds import read_description
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.faults import Patches
from faultbed.support.display import Displayable
from faultbed.support.text import counted

MOST_STAGES = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class ProgramResult(Displayable):
    """One variant of a program and the table of its faults, as `generate` returns them.

    Attributes
    ----------
    experiment : Experiment
        The settings, with every default filled in.
    program : dict
        The program in brief: its language, its file's name, its size and its mix of statements.
    source : str
        The variant's source. For your own program, it is a list of the faults.
    faults : pandas.DataFrame
        A row for each fault, as in `faults.csv`.
    repaired : tuple of int
        The faults that are left out of `source`.
    edits : pandas.DataFrame or None
        For the decision style and for seeded faults, each line that a fault changes.
    patches : mapping of int to bytes
        For faults that were seeded into your own program, the patch of each by its number.
    warnings : tuple of str
        A sentence for each warning about the result.

    Examples
    --------
    >>> import faultbed
    >>> result = faultbed.generate({"faults": {"count": 3}}, repaired=[2], measure=False)
    >>> result.faults["fault"].tolist(), result.repaired
    ([1, 2, 3], (2,))
    """

    kind: ClassVar[str] = "generate"

    experiment: Experiment
    program: dict[str, Any]
    source: str = field(repr=False)
    faults: pd.DataFrame = field(repr=False)
    repaired: tuple[int, ...] = ()
    edits: pd.DataFrame | None = field(default=None, repr=False)
    patches: Patches = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<ProgramResult: {title_of(self)}>"

    def summary(self) -> dict[str, Any]:
        """Give the result in brief.

        Returns
        -------
        dict
            The content of `summary.json`.
        """
        return {
            "experiment": self.experiment.as_dict(),
            "program": self.program,
            "repaired": self.repaired,
            "warnings": self.warnings,
        }


def description_of(result: ProgramResult) -> Description:
    """Return `result.program` as a record. The field was released as a plain mapping."""
    return read_description(result.experiment, result.program)


def title_of(result: ProgramResult) -> str:
    """Return a title such as "10 faults in 500 statements of C (seed 1)"."""
    program = description_of(result)
    return f"{counted(program.faults, 'fault')} in {program.title(result.experiment.seed)}"


@dataclass(frozen=True, kw_only=True, eq=False)
class GraphResult(ProgramResult):
    """A measured debugging graph, as `measure_graph` returns it.

    It also has every attribute of a `ProgramResult`.

    Attributes
    ----------
    graph : DebuggingGraph or PartialGraph
        The number of failures of each variant.
    order : tuple of int
        The graph's faults in the order found, or by number where there was no testing.
    interactions : pandas.DataFrame or None
        The pairs of faults that hide or strengthen each other. A partial graph has None.
    harmful_repairs : pandas.DataFrame or None
        The repairs that lower reliability in some variant. A partial graph has None.
    incidents : pandas.DataFrame or None
        For your own program, each variant's `timeouts` and `build_error`.
    failing_inputs : pandas.DataFrame or None
        For the decision style, some inputs on which each of the graph's faults fails alone.
    cpu_seconds : dict of str to float
        The time spent in the program's processes, by stage. No result depends on it.

    Examples
    --------
    >>> import faultbed
    >>> small = {"program": {"statements": 60}, "faults": {"count": 4, "exposure": 0.05}}
    >>> small["graph"] = {"inputs": 1000}
    >>> result = faultbed.measure_graph(small)
    >>> result.order, len(result.graph.nodes)
    ((1, 2, 3, 4), 16)
    >>> result.graph.failures(repaired=result.order)
    0
    """

    kind: ClassVar[str] = "graph"

    graph: Graph = field(repr=False)
    order: tuple[int, ...]
    interactions: pd.DataFrame | None = field(default=None, repr=False)
    harmful_repairs: pd.DataFrame | None = field(default=None, repr=False)
    incidents: pd.DataFrame | None = field(default=None, repr=False)
    failing_inputs: pd.DataFrame | None = field(default=None, repr=False)
    cpu_seconds: dict[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<GraphResult: {title_of(self)}, {counted(len(self.graph.nodes), 'variant')}>"

    @property
    def undiscovered(self) -> Undiscovered:
        """Estimates of what the surrogate oracle misses, made without the gold one."""
        return undiscovered(self.graph)

    @cached_property
    def unbuilt(self) -> frozenset[int]:
        """The nodes of the variants that did not build."""
        if self.incidents is None:
            return frozenset()
        labels = self.incidents.dropna(subset="build_error")["repaired"]
        return frozenset(self.graph.node(map(int, label.split())) for label in labels)

    def summary(self) -> dict[str, Any]:
        graph = self.graph
        # With empty counts, graph.csv may not show which oracles there are.
        oracles = {"oracles": graph.oracles} if graph.top in self.unbuilt else {}
        return super().summary() | {
            "graph": {
                "faults": graph.faults,
                "order": self.order,
                "partial": isinstance(graph, PartialGraph),
                "variants": len(graph.nodes),
                "undiscovered": self.undiscovered._asdict(),
                "inputs": graph.inputs,
                **oracles,
            },
        }


@dataclass(frozen=True)
class CampaignSummary:
    """How testing went, and the truth at its end. Every probability is for one run.

    Attributes
    ----------
    runs, statements : int
        How many runs testing made, and how many statements they executed.
    failures, failures_unnoticed : int
        The failures that were noticed and logged, and those that were not.
    faults_found, faults_introduced, faults_remaining : int
        The faults that failures were blamed on, that bad repairs brought in, and that are left.
    initial_failure_probability, failure_probability : float
        The true chance that a run fails, before testing and at its end.
    failure_probability_se : float
        The standard error of the one at the end.
    field_failure_probability : float
        The same chance at the end, on the inputs of the field.
    initial_failure_probability_upper, failure_probability_upper : float or None
        One-sided 95% bounds. A result that was stored without them has None.
    field_failure_probability_upper : float or None
        The same for the field.
    stopped_by : str
        The rule that ended testing.
    cut_short : str or None
        Why testing stopped early, if it did.
    """

    runs: int
    statements: int
    failures: int
    faults_found: int
    faults_introduced: int
    faults_remaining: int
    initial_failure_probability: float
    failure_probability: float
    failure_probability_se: float
    field_failure_probability: float
    failures_unnoticed: int
    stopped_by: str
    cut_short: str | None
    initial_failure_probability_upper: float | None = None
    failure_probability_upper: float | None = None
    field_failure_probability_upper: float | None = None

    @property
    def mttf(self) -> float:
        """The true mean time to failure at the end, in runs."""
        return 1 / self.failure_probability if self.failure_probability else np.inf


@dataclass(frozen=True, kw_only=True, eq=False)
class RunResult(GraphResult):
    """A whole experiment, as `run` returns it: the failures, the truth and the models' fits.

    It also has every attribute of a `GraphResult`.

    Attributes
    ----------
    campaign : CampaignSummary
        How testing went. `campaign.mttf` is the true mean time to failure at its end.
    failures : pandas.DataFrame
        A row for each failure, as in `failures.csv`.
    truth : pandas.DataFrame
        The true failure probability after each change to the program, as in `truth.csv`.
    coverage : pandas.DataFrame
        How much of the program the tests had covered as they went on, as in `coverage.csv`.
    days : pandas.DataFrame or None
        With a calendar, the failures and the effort of each working day.

    Examples
    --------
    >>> import faultbed
    >>> small = {"program": {"statements": 60}, "faults": {"count": 4, "exposure": 0.05}}
    >>> small["graph"] = {"inputs": 1000}
    >>> result = faultbed.run(small | {"testing": {"runs": 200}})
    >>> len(result.failures) == result.campaign.failures
    True
    >>> list(result.fits)
    ['jm', 'gde', 'musa', 'log-poisson']
    """

    kind: ClassVar[str] = "run"

    campaign: CampaignSummary
    failures: pd.DataFrame = field(repr=False)
    truth: pd.DataFrame = field(repr=False)
    coverage: pd.DataFrame = field(repr=False)
    days: pd.DataFrame | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        failures, runs = self.campaign.failures, self.campaign.runs
        testing = f"{counted(failures, 'failure')} in {counted(runs, 'run')}"
        return f"<RunResult: {title_of(self)}, {testing}>"

    @property
    def undiscovered(self) -> Undiscovered:
        """Estimates of what the surrogate oracle misses, which also use how long testing took."""
        if not self.order or len(self.order) < self.experiment.graph.faults:
            return undiscovered(self.graph, self.campaign.runs)
        runs = self.failures["run"][self.failures["fault"] == self.order[-1]].min()
        return undiscovered(self.graph, int(runs), self.order[-1])

    @cached_property
    def data(self) -> FailureData:
        """The times of the failures, which are all that the models are shown."""
        return FailureData.from_times(self.failures["run"], end=self.campaign.runs)

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """Each of the four core models as fitted at the end of testing, by its name."""
        return {model: fit(self.data, model) for model in CORE}

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """Each model refitted after each failure, and at the end, beside the truth at that time.

        A long log is sampled at 200 evenly spaced failures.
        """
        count, log = len(self.failures), self.failures
        stages = np.unique(np.linspace(1, count, min(count, MOST_STAGES)).round().astype(int))
        moments = [
            (self.data.first(n), log["failure_probability"][n - 1], log["faults_remaining"][n - 1])
            for n in stages
        ]
        if not count or self.data.end > self.data.times[-1]:
            truth = self.campaign
            moments.append((self.data, truth.failure_probability, truth.faults_remaining))
        rows = []
        for model, (data, probability, remaining) in itertools.product(CORE, moments):
            estimate = fit(data, model)
            stage = model, data.failures, int(data.end), str(estimate.status)
            rows.append((*stage, estimate.intensity, probability, estimate.remaining, remaining))
        columns = ["model", "failures", "run", "status", "intensity", "true_failure_probability"]
        table = pd.DataFrame(rows, columns=[*columns, "remaining", "true_faults_remaining"])
        return table.astype({"intensity": float, "remaining": float})

    def summary(self) -> dict[str, Any]:
        return super().summary() | {
            "campaign": vars(self.campaign),
            "truth": {"mttf": self.campaign.mttf, "remaining": self.campaign.faults_remaining},
            "models": [estimate.as_dict() for estimate in self.fits.values()],
        }
