"""Predicts the next MTTF along a path, and compares it with the measured one (Hoppa, §6.1.3)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, get_args

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.batch import fit_many
from faultbed.analysis.fitting.fit import FitStatus, fit
from faultbed.analysis.models import CORE, find_model
from faultbed.analysis.models.base import Model, Moment
from faultbed.analysis.models.nhpp import Nhpp
from faultbed.analysis.numerics import scalar
from faultbed.support.errors import InputError, suggest

Convention = Literal["standard", "hoppa1995"]
Prediction = tuple[str, int, str, float]
Past = tuple[float, ...]
LogMttf = tuple[str, float]
"""A fit's status, and the log10 of the MTTF that it predicts."""
COLUMNS = ["model", "stage", "status", "log10_ratio"]


class Predictor:
    """Predicts each stage from the MTTFs of all earlier stages, or of the last `window` of them.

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
        # Under the thesis's convention, a Poisson model's prediction depends on more than the past.
        is_thesis = convention == "hoppa1995"
        self._standard = [m for m in self.models if not (is_thesis and isinstance(m, Nhpp))]
        self._cache: dict[Past, dict[str, LogMttf]] = defaultdict(dict)

    def along(
        self, seen: Sequence[float], measured: Sequence[float] | None = None
    ) -> list[Prediction]:
        """Return the predictions from the failure rates `seen`, as ratios to those `measured`.

        A rate of 0 is an MTTF that was too long to measure: it is neither used nor compared with.
        """
        shown, basis = _mttfs(seen), _mttfs(seen if measured is None else measured)
        stages = [(stage, self._predict(past, shown[stage])) for stage, past in self._pasts(shown)]
        rows = []
        for model in self.models:
            for stage, by_model in stages:
                status, log_mttf = by_model[model.name]
                rows.append((model.name, stage, status, log_mttf - math.log10(basis[stage])))
        return rows

    def prepare(self, paths: Iterable[Sequence[float]]) -> None:
        """Fit many paths' failure rates at once, and cache the predictions for `along`."""
        pasts = {past: None for seen in paths for _, past in self._pasts(_mttfs(seen))}
        new = [past for past in pasts if past not in self._cache and not math.isnan(sum(past))]
        histories = [np.add.accumulate(past) for past in new]
        for model in self._standard:
            fits = fit_many(histories, model)
            statuses, log_mttfs = fits["status"].tolist(), np.log10(fits["mttf"]).tolist()
            for past, status, log_mttf in zip(new, statuses, log_mttfs, strict=True):
                self._cache[past][model.name] = status, log_mttf

    def _pasts(self, shown: Sequence[float]) -> Iterator[tuple[int, Past]]:
        """Yield each stage that can be predicted, with the MTTFs that it is predicted from."""
        for stage in range(self.window or 2, len(shown)):
            yield stage, tuple(shown[stage - self.window if self.window else 0 : stage])

    def _predict(self, past: Past, coming: float) -> dict[str, LogMttf]:
        if math.isnan(sum(past)):
            return {model.name: (FitStatus.NOT_APPLICABLE.value, math.nan) for model in self.models}
        if past not in self._cache:
            data = FailureData.from_gaps(past)
            for model in self._standard:
                estimate = fit(data, model)
                log_mttf = math.log10(estimate.mttf or math.nan)
                self._cache[past][model.name] = estimate.status.value, log_mttf
        others = [model for model in self.models if model not in self._standard]
        return self._cache[past] | {m.name: _as_in_the_thesis(m, past, coming) for m in others}


def _mttfs(rates: Sequence[float]) -> list[float]:
    return [1 / rate if rate else math.nan for rate in rates]


def _as_in_the_thesis(model: Model, past: Past, coming: float) -> LogMttf:
    # The last MTTF ends the test even where an earlier one is longer, so nothing is checked.
    estimate = fit(FailureData(np.sort(past), past[-1]), model)
    if not estimate.curve:
        return estimate.status.value, math.nan
    log_intensity = scalar(estimate.curve.log_intensity(Moment(0, 0, coming)))
    return estimate.status.value, -log_intensity / math.log(10)
