"""Figures and the HTML page."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from faultbed.report.document import Document
from faultbed.results.reported import TabularResult
from faultbed.support.errors import InputError

if TYPE_CHECKING:
    from faultbed.results.storage import Result

# The module whose `document` function reports each kind of result.
_MODULES = {
    "run": "programs.campaign",
    "graph": "programs.campaign",
    "matrix": "programs.fault_matrix",
    "fit": "fits.overview",
    "paths": "programs.repair_orders",
    "study": "studies.overview",
    "simulate": "scenarios",
    "plan": "scenarios.planning",
}


def has_report(result: Result) -> bool:
    return result.kind in _MODULES


def describe(result: Result) -> Document:
    if not has_report(result):
        raise InputError(f"A result of `{result.kind}` has no report.")
    if type(result) is TabularResult:
        # This imports every kind of result, and a job's own result does not need it.
        from faultbed.results.storage import typed

        result = typed(result)
    module = importlib.import_module(f"{__name__}.{_MODULES[result.kind]}")
    document: Document = module.document(result)
    return document
