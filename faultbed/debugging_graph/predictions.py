"""Predictions of the next MTTF along a path, against the measured one (Hoppa, §6.1.3)."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, get_args

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.fit import fit
from faultbed.analysis.fitting.quick_fits import quick_fits
from faultbed.analysis.models import CORE, find_model
from faultbed.analysis.models.base import Model, Moment
from faultbed.analysis.models.curve import scalar
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.optimization.search import FitStatus
from faultbed.support.errors import InputError, suggest

Convention = Literal["standard", "hoppa1995"]
Prediction = tuple[str, int, str, float]
COLUMNS = ["model", "stage", "status", "log10_ratio"]
# Enough for the stages of the longest path.
HISTORIES_KEPT = 512


class Predictor:
    """Stage s is predicted from the MTTFs of stages 0 to s - 1, or from the last `window` of them.

    The standard convention takes the MTTFs as times between failures, and the prediction as 1 / the
    fitted intensity at their end. For Poisson models, the thesis's tables take them as cumulative
    times instead, and evaluate the intensity at the very MTTF to be predicted.
    """

    def __init__(
        self,
        models: Sequence[str | Model] = CORE,
        window: int | None = None,
        convention: Convention = "standard",
    ) -> None:
        if convention not in get_args(Convention):
            raise InputError(
                f"convention: there is no {convention}. {suggest(convention, get_args(Convention))}"
            )
        if window is not None and window < 2:
            raise InputError(f"window: a model needs at least 2 stages, not {window}.")
        self.models = [find_model(model) for model in models]
        self.window, self.convention = window, convention
        self._known: dict[tuple[object, ...], tuple[FitStatus, float]] = {}
        # The models share each history, and with it whatever is worked out from the data alone.
        self._data_of = functools.lru_cache(HISTORIES_KEPT)(FailureData.from_gaps)

    def along(
        self, seen: Sequence[float], measured: Sequence[float] | None = None
    ) -> list[Prediction]:
        """From the failure rates that the models are shown, and those that they are held to.

        A rate of 0 is an MTTF that was too long to measure: it is neither used nor compared with.
        """
        shown, basis = _mttfs(seen), _mttfs(seen if measured is None else measured)
        rows = []
        for model in self.models:
            for stage, past in self._pasts(shown):
                status, log_mttf = self._predict(model, past, shown[stage])
                rows.append((model.name, stage, str(status), log_mttf - math.log10(basis[stage])))
        return rows

    def prepare(self, paths: Iterable[Sequence[float]]) -> None:
        """Make the plain fits for many paths' failure rates at once, which `along` then has."""
        pasts = {past: None for seen in paths for _, past in self._pasts(_mttfs(seen))}
        whole = [past for past in pasts if not any(map(math.isnan, past))]
        for model in self.models:
            for past, answer in zip(whole, quick_fits(whole, model), strict=True):
                if answer:
                    prediction = answer.status, math.log10(answer.mttf)
                    self._known.setdefault((model.name, past), prediction)

    def _pasts(self, shown: Sequence[float]) -> Iterator[tuple[int, tuple[float, ...]]]:
        """Each stage that can be predicted, with the MTTFs that it is predicted from."""
        for stage in range(self.window or 2, len(shown)):
            yield stage, tuple(shown[stage - self.window if self.window else 0 : stage])

    def _predict(
        self, model: Model, past: tuple[float, ...], coming: float
    ) -> tuple[FitStatus, float]:
        if any(map(math.isnan, past)):
            return FitStatus.NOT_APPLICABLE, math.nan
        if self.convention == "hoppa1995" and isinstance(model, Nhpp):
            return _as_in_the_thesis(model, past, coming)
        if (key := (model.name, past)) not in self._known:
            estimate = fit(self._data_of(past), model)
            self._known[key] = estimate.status, math.log10(estimate.mttf or math.nan)
        return self._known[key]


def _mttfs(rates: Sequence[float]) -> list[float]:
    return [1 / rate if rate else math.nan for rate in rates]


def _as_in_the_thesis(
    model: Model, past: tuple[float, ...], coming: float
) -> tuple[FitStatus, float]:
    # The last MTTF ends the test even where an earlier one is longer, so nothing is checked.
    estimate = fit(FailureData(np.sort(past), past[-1]), model)
    if not estimate.curve:
        return estimate.status, math.nan
    log_intensity = scalar(estimate.curve.log_intensity(Moment(0, 0, coming)))
    return estimate.status, -log_intensity / math.log(10)
