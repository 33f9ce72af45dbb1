"""A campaign and its truth, as tables."""

from collections.abc import Sequence

import pandas as pd

from faultbed.debugger.campaign import Campaign
from faultbed.debugger.repair import Repair
from faultbed.harness.truth import Probability
from faultbed.study.results import CampaignSummary

FAILURE_COLUMNS = {
    "failure": "int64",
    "run": "int64",
    "statements": "int64",
    "end_run": "int64",
    "outcome": "str",
    "fault": "int64",
    "repair": "str",
    "new_fault": "Int64",
    "faults_remaining": "int64",
    "failure_probability": "float64",
    "failure_probability_se": "float64",
}
HISTORY_COLUMNS = ("introduced_run", "found_run", "removed_run")


def failure_log(campaign: Campaign, truths: Sequence[Probability]) -> pd.DataFrame:
    """`truths` has an item for each of the campaign's variants."""
    rows = [
        (number, f.run, f.statements, campaign.runs, f.outcome.value, f.fault, f.repair.value,
         f.new_fault, len(campaign.variants[f.after]), *_rounded(truths[f.after]))
        for number, f in enumerate(campaign.failures, start=1)
    ]  # fmt: skip
    return pd.DataFrame(rows, columns=list(FAILURE_COLUMNS)).astype(FAILURE_COLUMNS)


def with_history(faults: pd.DataFrame, log: pd.DataFrame) -> pd.DataFrame:
    """The fault table, with what became of each fault in testing."""
    numbers, removals = faults["fault"], log[log["repair"] == Repair.REMOVED]
    firsts = (
        log.groupby("new_fault")["run"].min(),
        log.groupby("fault")["run"].min(),
        removals.groupby("fault")["run"].min(),
    )
    history = {
        name: numbers.map(first).astype("Int64")
        for name, first in zip(HISTORY_COLUMNS, firsts, strict=True)
    }
    failures = numbers.map(log["fault"].value_counts()).fillna(0).astype("int64")
    return faults.assign(failures_in_testing=failures, **history)


def summarise(campaign: Campaign, truths: Sequence[Probability]) -> CampaignSummary:
    final = _rounded(truths[-1])
    return CampaignSummary(
        runs=campaign.runs,
        statements=campaign.statements,
        failures=len(campaign.failures),
        faults_found=len({failure.fault for failure in campaign.failures}),
        faults_introduced=campaign.introduced,
        faults_remaining=len(campaign.variants[-1]),
        initial_failure_probability=_rounded(truths[0]).value,
        failure_probability=final.value,
        failure_probability_se=final.standard_error,
        cut_short=campaign.cut_short,
    )


def _rounded(truth: Probability) -> Probability:
    # The digits dropped are far below the sampling error, and differ between maths libraries.
    return Probability(float(f"{truth.value:.6g}"), float(f"{truth.standard_error:.3g}"))
