"""Puts one data set's models in order, and picks the one to lead with."""

import math

from faultbed.analysis.assessment.summaries import ModelRow
from faultbed.analysis.backtest.combined import COMBINED, NONE_LEFT
from faultbed.analysis.models import MODELS
from faultbed.analysis.models.base import Family
from faultbed.results.fits import DataSetFit


class Ranking:
    """The models, best first: by their backtest if any, and else by their fit within a family."""

    def __init__(self, data_set: DataSetFit) -> None:
        self.data_set, self.summary = data_set, data_set.summary
        self.models = {model.model: model for model in self.summary.models}
        self.ranked = sorted(data_set.fits, key=self._order)
        self.fitted = [row for row in self.ranked if not math.isnan(row.log_likelihood)]

    @property
    def best(self) -> ModelRow | None:
        """The model to lead with. One that leaves no fault comes last, since no test shows that."""
        if self.summary.backtest:
            return next(row for row in self.ranked if row.model == COMBINED)
        with_mttf = [row for row in self.fitted if row.status != "exhausted"]
        return min(with_mttf, key=self._drawbacks, default=None)

    @property
    def forecasters(self) -> list[ModelRow]:
        """The models that forecast the held-out data, by how likely they made it."""
        rows = [row for row in self.ranked if not math.isnan(row.holdout_error)]
        return sorted(rows, key=lambda row: _lowest_first(-row.holdout_log_score))

    def family(self, row: ModelRow) -> Family:
        """Return a model's family. A user's own model is a Poisson process."""
        return MODELS[row.model].family if row.model in MODELS else Family.POISSON

    def fit_key(self, row: ModelRow) -> list[float]:
        return _lowest_first(row.aic, -row.log_likelihood)

    def leaves_no_fault(self, row: ModelRow) -> bool:
        return row.status == "exhausted" or row.estimate("remaining").value < NONE_LEFT

    def _drawbacks(self, row: ModelRow) -> tuple[bool, bool, bool]:
        model = self.models[row.model]
        # Its likelihood is that of a limit, but its forecasts are those of a constant rate.
        falls_back = not model.parameters
        return self.leaves_no_fault(row), falls_back, model.median_wait is not None

    def _order(self, row: ModelRow) -> tuple[object, ...]:
        if self.summary.backtest:
            return tuple(_lowest_first(-row.log_score))
        is_of_gaps, has_no_fit = self.family(row) is Family.GAPS, math.isnan(row.log_likelihood)
        return is_of_gaps, has_no_fit, self._drawbacks(row)[:2], self.fit_key(row)


def _lowest_first(*keys: float) -> list[float]:
    return [math.inf if math.isnan(key) else key for key in keys]
