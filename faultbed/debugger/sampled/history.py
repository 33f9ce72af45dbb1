"""Presents one campaign of a batch as a `CampaignHistory`."""

from collections.abc import Collection

import numpy as np

from faultbed.analysis.failure_probability import Measurement
from faultbed.debugger.campaign import Attempt, Campaign, Failure, Version
from faultbed.debugger.history import CampaignHistory
from faultbed.debugger.phases import phase_at, plan_phases
from faultbed.debugger.repair import Repair
from faultbed.debugger.sampled.batch import CampaignBatch
from faultbed.debugger.sampled.sampler import rows_where
from faultbed.debugger.settings import CampaignSettings
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runner import Outcome, RunStatus, without

OUTCOMES = [Outcome.WRONG_OUTPUT if s is RunStatus.FINISHED else Outcome[s.name] for s in RunStatus]


class SampledHistory(CampaignHistory):
    """A sampled campaign. Its truth is exact, since it is a share of the matrix's tests."""

    def __init__(self, batch: CampaignBatch, row: int, experiment: CampaignSettings) -> None:
        self._batch, self._row, self.experiment = batch, row, experiment
        self.calendar = batch.calendars[row] if batch.calendars else None
        self._numbers, end = batch.program.numbers, int(batch.ends[row])
        places = np.flatnonzero((batch.versions.row == row) & (batch.versions.run <= end))
        self._places = dict(zip(batch.versions.run[places].tolist(), places.tolist(), strict=True))
        unnoticed = rows_where(batch.unnoticed, batch.unnoticed.row == row)
        missed = zip(self._numbers[unnoticed.fault].tolist(), unnoticed.run.tolist(), strict=True)
        self.campaign = Campaign(
            self._versions(),
            self._failures(),
            self._attempts(),
            runs=end,
            unnoticed=len(unnoticed.run),
            first_unnoticed=dict(reversed(list(missed))),
            stopped_by=str(batch.stopped_by[row]),
        )

    def truth(self, version: Version, usage: Usage | None = None) -> Measurement:
        if usage is None:
            return _exactly(self._batch.versions.tested[self._places[version.run]])
        return _exactly(self._batch.program.failure_probability(version.variant, usage))

    def truth_without(self, version: Version, faults: Collection[int]) -> Measurement:
        left = without(version.variant, faults)
        return _exactly(self._batch.program.failure_probability(left, version.phase.usage))

    def _versions(self) -> list[Version]:
        batch, row, versions = self._batch, self._row, []
        deliveries = batch.deliveries[row] if batch.deliveries else None
        phases = plan_phases(self.experiment.testing, deliveries=deliveries)
        for run in self._places:
            present = self._numbers[(batch.arrived[row] <= run) & (run < batch.removed[row])]
            versions.append(
                Version(run, dict.fromkeys(present.tolist(), 1.0), phase_at(phases, run))
            )
        return versions

    def _failures(self) -> list[Failure]:
        log = rows_where(self._batch.failures, self._batch.failures.row == self._row)
        columns = log.run, log.status, self._numbers[log.fault], log.repeat
        return [
            Failure(run, 0, OUTCOMES[status], fault, repeat)
            for run, status, fault, repeat in zip(*(c.tolist() for c in columns), strict=True)
        ]

    def _attempts(self) -> list[Attempt]:
        log = rows_where(self._batch.attempts, self._batch.attempts.row == self._row)
        columns = log.run, log.failure, self._numbers[log.fault], log.removed
        return [
            Attempt(run, failure, fault, Repair.REMOVED if removed else Repair.UNCHANGED, None)
            for run, failure, fault, removed in zip(*(c.tolist() for c in columns), strict=True)
        ]


def _exactly(probability: float) -> Measurement:
    return Measurement(float(probability), 0).in_brief()
