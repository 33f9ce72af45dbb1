"""Turns a result into a document, and a document into a page, figures or a notebook's output."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from faultbed.report.document import Document
from faultbed.results.reported import TabularResult
from faultbed.support.errors import InputError

if TYPE_CHECKING:
    from faultbed.results.storage import Result

# The module whose `document` function reports each kind of result. It is imported on first use.
_MODULES = {
    "run": "faultbed.report.programs.campaign",
    "graph": "faultbed.report.programs.campaign",
    "matrix": "faultbed.report.programs.fault_matrix",
    "fit": "faultbed.report.fits.overview",
    "paths": "faultbed.report.programs.repair_orders",
    "study": "faultbed.report.studies.overview",
    "simulate": "faultbed.report.scenarios.kinds",
    "plan": "faultbed.report.scenarios.planning",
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
    module = importlib.import_module(_MODULES[result.kind])
    document: Document = module.document(result)
    return document
