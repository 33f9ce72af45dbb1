"""The report of `fit`."""

from collections.abc import Sequence

from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting import Fit
from faultbed.report.document import Document, Table, counted, number


def fit_report(name: str, data: FailureData, fits: Sequence[Fit]) -> Document:
    rows = [
        (fit.model, fit.status,
         ", ".join(f"{key} = {number(value, 6)}" for key, value in fit.parameters.items()),
         number(fit.log_likelihood, 7), number(fit.mttf, 5))
        for fit in fits
    ]  # fmt: skip
    reasons = " ".join(f"{fit.model}: {fit.reason}." for fit in fits if fit.reason)
    columns = ["Model", "Status", "Parameters", "Log-likelihood", "MTTF"]
    summary = f"{counted(data.failures, 'failure')}, observed until {number(data.end, 7)}."
    return Document(name, [summary, Table(columns, rows, reasons, labels=3)])
