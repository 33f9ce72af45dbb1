"""One model fitted to many data sets, as in a simulation study."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.fit import ENDLESS_MTTF, fit
from faultbed.analysis.models import find_model
from faultbed.analysis.models.base import Model
from faultbed.analysis.models.curve import Curve, quiet
from faultbed.analysis.models.musa import Musa
from faultbed.support.arrays import Floats, Values
from faultbed.support.errors import InputError

ANSWERS = ("log_likelihood", "intensity", "mttf", "remaining")


@quiet
def fit_many(
    histories: Iterable[FailureData | ArrayLike], model: str | Model, *, end: float | None = None
) -> pd.DataFrame:
    """Fit one model to many failure histories, by maximum likelihood.

    This suits a simulation study. The model `musa` fits all the histories of failure times at once,
    which is far quicker than calling `fit` for each. Other models fit them in turn.

    Parameters
    ----------
    histories : iterable of FailureData or array_like
        The histories. An array holds failure times in order, counted from the start of testing.
    model : str or Model
        The name of a model, or a model from `nhpp_model`.
    end : float, optional
        When testing stopped, for every history that is an array. By default, each stopped at its
        last failure.

    Returns
    -------
    pandas.DataFrame
        A row for each history, in order. The columns are `status`, the model's parameters,
        `log_likelihood`, `intensity`, `mttf` and `remaining`, which mean what they do in a `Fit`.
        Whatever is unknown is NaN.

    Raises
    ------
    InputError
        If the model is unknown, or if an array is not a valid history. The message gives that
        history's number.

    Examples
    --------
    >>> import faultbed
    >>> table = faultbed.fit_many([[1, 2, 4, 20], [5, 8, 9, 10]], "musa")
    >>> table["status"].tolist()
    ['ok', 'no_growth']
    """
    model, items = find_model(model), list(histories)
    names = [*model.parameters, *ANSWERS]
    numbers = np.full((len(items), len(names)), np.nan)
    statuses = np.full(len(items), "ok", dtype=object)
    if isinstance(model, Musa) and items:
        numbers = _fit_musa_at_once(model, items, end)
    for row in np.flatnonzero(np.isnan(numbers[:, 0])).tolist():
        item = items[row]
        try:
            data = item if isinstance(item, FailureData) else FailureData.from_times(item, end=end)
        except InputError as error:
            raise InputError(f"history {row + 1}, {error}") from None
        estimate = fit(data, model)
        found = estimate.parameters | estimate.as_dict()
        statuses[row] = str(estimate.status)
        numbers[row] = np.array([found.get(name) for name in names], dtype=np.float64)
    table = pd.DataFrame(numbers, columns=names)
    table.insert(0, "status", statuses)
    return table


def _fit_musa_at_once(
    model: Musa, items: list[FailureData | ArrayLike], end: float | None
) -> Floats:
    """NaN for any history that is out of the ordinary, which `fit` then takes on."""
    from scipy.optimize.elementwise import find_root

    counts, means, ends = _summaries(items, end)
    # Near 0.5 the closed form below cancels; there is next to no growth there anyway.
    usual = (counts > 1) & (means > 0) & (means < 0.495)
    means = np.where(usual, means, 0.25)
    bracket: Any = (0.01, 2 / means)
    solved = find_root(_excess, bracket, args=(means,))
    unit = Curve(model, counts, [solved.x], FailureData(np.zeros(0), 1.0))
    total, intensity = unit.parameters["b0"], unit.intensity / ends
    log_likelihood = counts * (np.log(total * solved.x / ends) - solved.x * means - 1)
    columns = [total, solved.x / ends, log_likelihood, intensity, 1 / intensity, unit.remaining]
    usual &= solved.success & (unit.intensity * ENDLESS_MTTF >= 1)
    return np.where(usual[:, None], np.column_stack(columns), np.nan)


def _excess(decay: Values, mean: Values) -> Values:
    return 1 / decay - 1 / np.expm1(decay) - mean


def _summaries(items: list[FailureData | ArrayLike], end: float | None) -> Floats:
    """Each history's number of failures, their mean share of the test, and its end."""
    arrays = [item.times if isinstance(item, FailureData) else item for item in items]
    try:
        counts = np.array([len(array) for array in arrays])  # type: ignore[arg-type]
        times = np.concatenate([*arrays, [0]], dtype=np.float64)
    except (TypeError, ValueError):
        return np.full((3, len(items)), np.nan)
    firsts = np.cumsum(counts) - counts
    lasts = times[firsts + counts - 1]
    given = [
        (np.nan if item.grouped else item.end) if isinstance(item, FailureData) else end
        for item in items
    ]
    ends = np.where([stop is None for stop in given], lasts, np.array(given, dtype=np.float64))
    backwards = np.append(False, times[1:] < times[:-1])
    backwards[firsts] = backwards[-1] = False
    valid = ~np.logical_or.reduceat(backwards, firsts) & (times[firsts] >= 0) & (lasts <= ends)
    means = np.add.reduceat(times, firsts) / counts / ends
    return np.stack([counts, np.where(valid, means, np.nan), ends])
