"""Predicts the next MTTF along a path, and compares it with the measured one (Hoppa, §6.1.3)."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.batch import fit_many
from faultbed.analysis.fitting.fit import fit
from faultbed.analysis.models import find_model
from faultbed.analysis.models.base import Model, Moment
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.numerics import scalar
from faultbed.debugging_graph.graph import Graph, Oracle
from faultbed.debugging_graph.undiscovered_faults import corrected
from faultbed.support.errors import InputError, suggest

Convention = Literal["standard", "hoppa1995"]
Past = tuple[float, ...]
LogMttf = tuple[str, float]
"""A fit's status, and the log10 of the MTTF that it predicts."""
PAIRINGS = (
    "gold/gold",
    "surrogate/surrogate",
    "surrogate/gold",
    "corrected/gold",
    "corrected/corrected",
)


class PathRates(NamedTuple):
    """The failure rate at each stage of a path: as models are `shown` it, and as `measured`.

    A rate of 0 is an MTTF that was too long to measure: it is neither used nor compared with.
    """

    shown: Sequence[float]
    measured: Sequence[float]


@dataclass(frozen=True)
class PairedRates:
    """The failure rates along a path, under a `pairing` of sources: "fitted to/scored against".

    "corrected" is the surrogate, with the rate of `unseen` faults added.
    """

    graph: Graph
    pairing: str
    unseen: float = 0

    def __post_init__(self) -> None:
        if self.pairing not in PAIRINGS:
            raise InputError(
                f"oracles: there is no {self.pairing}. {suggest(self.pairing, PAIRINGS)}"
            )

    @property
    def oracle(self) -> Oracle:
        """The oracle of the rates that models are fitted to, which also ranks the faults."""
        return "gold" if self.pairing == "gold/gold" else "surrogate"

    def along(self, order: Sequence[int]) -> PathRates:
        """Return the rates to fit to and the rates to score against, at each step of an order."""
        nodes, (shown, basis) = self.graph.path(order), self.pairing.split("/")
        return PathRates(self._rates_at(nodes, shown), self._rates_at(nodes, basis))

    def _rates_at(self, nodes: Sequence[int], source: str) -> list[float]:
        oracle: Oracle = "gold" if source == "gold" else "surrogate"
        rates = self.graph.counts_at(nodes, oracle) / self.graph.inputs
        return list(map(float, corrected(rates, self.unseen) if source == "corrected" else rates))


class Predictor:
    """Predicts each stage from the MTTFs of all earlier stages, or of the last `window` of them.

    The standard convention takes the MTTFs as times between failures, and the prediction as 1 / the
    fitted intensity at their end. For Poisson models, the thesis's tables take them as cumulative
    times instead, and evaluate the intensity at the very MTTF to be predicted.
    """

    def __init__(
        self, models: Sequence[str | Model], window: int | None, convention: Convention
    ) -> None:
        if convention not in get_args(Convention):
            raise InputError(
                f"convention: there is no {convention}. {suggest(convention, get_args(Convention))}"
            )
        if window is not None and window < 2:
            raise InputError(f"window: a model needs at least 2 stages, not {window}.")
        self.models = [find_model(model) for model in models]
        self.window, self.convention = window, convention

    def predict(self, paths: Mapping[Any, PathRates]) -> pd.DataFrame:
        """Tabulate each model's prediction of each stage of the paths, as a ratio to the truth."""
        stages = {name: list(self._stages(rates)) for name, rates in paths.items()}
        pasts = list({past: None for each in stages.values() for _, past, _, _ in each})
        standard = {
            model.name: _from_gaps(model, pasts)
            for model in self.models
            if self.convention == "standard" or not isinstance(model, Nhpp)
        }
        rows = []
        for path, model in itertools.product(paths, self.models):
            for stage, past, coming, truth in stages[path]:
                if model.name in standard:
                    status, log_mttf = standard[model.name][past]
                else:
                    status, log_mttf = _as_in_the_thesis(model, past, coming)
                rows.append((model.name, path, stage, status, log_mttf - math.log10(truth)))
        table = pd.DataFrame(rows, columns=["model", "path", "stage", "status", "log10_ratio"])
        return table.astype({"stage": np.int64, "log10_ratio": float})

    def _stages(self, rates: PathRates) -> Iterator[tuple[int, Past, float, float]]:
        """Yield each stage to predict, the MTTFs before it, and its own as shown and as measured.

        A past that has an unmeasured MTTF is left empty, so that no model applies to it.
        """
        shown, measured = ([1 / rate if rate else math.nan for rate in each] for each in rates)
        for stage in range(self.window or 2, len(shown)):
            past = tuple(shown[stage - self.window if self.window else 0 : stage])
            yield stage, () if math.isnan(sum(past)) else past, shown[stage], measured[stage]


def _from_gaps(model: Model, pasts: Sequence[Past]) -> dict[Past, LogMttf]:
    fits = fit_many([np.add.accumulate(past) for past in pasts], model)
    predictions = zip(fits["status"].tolist(), np.log10(fits["mttf"]).tolist(), strict=True)
    return dict(zip(pasts, predictions, strict=True))


def _as_in_the_thesis(model: Model, past: Past, coming: float) -> LogMttf:
    # The last MTTF ends the test even where an earlier one is longer, so nothing is checked.
    estimate = fit(FailureData(np.sort(past), past[-1] if past else 0), model)
    if not estimate.curve:
        return estimate.status.value, math.nan
    log_intensity = scalar(estimate.curve.log_intensity(Moment(0, 0, coming)))
    return estimate.status.value, -log_intensity / math.log(10)
