"""A batch of sampled campaigns, with the truth at every moment of each."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from faultbed.debugger.calendar import Calendar
from faultbed.debugger.campaign import MAX_FAILURES
from faultbed.debugger.phases import phase_at, plan_phases
from faultbed.debugger.sampled.program import MeasuredProgram
from faultbed.debugger.sampled.repair_queues import NEVER
from faultbed.debugger.sampled.sampler import AttemptArrays, FailureArrays, Sampler, rows_where
from faultbed.debugger.settings import CampaignSettings, runs_between_checks
from faultbed.harness.inputs.usage import Usage
from faultbed.support.arrays import Counts, Floats


class VersionArrays(NamedTuple):
    """Each campaign's program after run 0, and after each run at which something changed."""

    row: Counts
    run: Counts
    remaining: Counts
    tested: Floats
    in_the_field: Floats


class CampaignBatch:
    """Samples one campaign for each seed, and holds their logs as arrays.

    `arrived`, `found` and `removed` have a run, or `NEVER`, for each campaign and each fault.
    """

    def __init__(
        self, program: MeasuredProgram, experiment: CampaignSettings, seeds: Sequence[int]
    ) -> None:
        self.program, self.experiment, self.seeds = program, experiment, seeds
        self._phases, testing = plan_phases(experiment.testing), experiment.testing
        self.calendars: list[Calendar] = []
        if experiment.calendar:
            self.calendars = [Calendar.draw(experiment.calendar, testing.runs, s) for s in seeds]
        self.deliveries = [calendar.deliveries(program.faults) for calendar in self.calendars]
        self.arrived = self._arrivals()
        failures, attempts, self.ends = Sampler(program, experiment, seeds, self.arrived).run()
        self.versions = self._versions(self._earliest(rows_where(attempts, attempts.removed)))
        # What came before a stop does not depend on it, so the target can be looked for afterwards.
        on_target = self._runs_to_target(failures)
        self.ends = np.minimum(self.ends, on_target)
        failures = rows_where(failures, failures.run <= self.ends[failures.row])
        self.failures = rows_where(failures, failures.noticed)
        self.unnoticed = rows_where(failures, ~failures.noticed)
        self.attempts = rows_where(attempts, attempts.run <= self.ends[attempts.row])
        self.removed = self._earliest(rows_where(self.attempts, self.attempts.removed))
        self.found = self._earliest(self.failures)
        self.counts = np.bincount(self.failures.row, minlength=len(seeds))
        stops = {
            "failures": self.counts == testing.failures,
            "target": self.ends == on_target,
            "limit": self.counts == MAX_FAILURES,
        }
        self.stopped_by = np.select(list(stops.values()), list(stops), "runs")

    def version_at(self, rows: Counts, runs: Counts) -> Counts:
        """Return the index in `versions` of each campaign's program after a run."""
        return self._version_keys.searchsorted(self._keys(rows, runs), "right") - 1

    def failures_by(self, rows: Counts, runs: Counts) -> Counts:
        """Return how many failures each campaign had noticed by a run."""
        keys = self._keys(self.failures.row, self.failures.run)
        return keys.searchsorted(self._keys(rows, runs), "right") - self.firsts[rows]

    @cached_property
    def firsts(self) -> Counts:
        """The index in `failures` of each campaign's first failure."""
        return np.cumsum(self.counts) - self.counts

    def truth(self, row: int, runs: Counts, gone: Counts, usage: Usage | None = None) -> Floats:
        """Return a campaign's failure probability after each of some ascending runs.

        `gone` has the run at which each fault leaves the program.
        """
        arrived = self.arrived[row]
        changes = {phase.start for phase in self._phases}
        starts = sorted(changes.union(self.deliveries[row] if self.deliveries else ()))
        edges, parts = [*runs.searchsorted(starts).tolist(), len(runs)], []
        # Between two starts, faults only leave.
        for start, (first, last) in zip(starts, itertools.pairwise(edges), strict=True):
            lives = runs[first:last].searchsorted(gone) * (arrived <= start)
            matrix = self.program.matrices[usage or phase_at(self._phases, start).usage]
            parts.append(matrix.failure_probabilities(lives, last - first))
        return np.concatenate(parts)

    def _keys(self, rows: Counts, runs: Counts) -> Counts:
        return rows * (self.experiment.testing.runs + 1) + runs

    @cached_property
    def _version_keys(self) -> Counts:
        return self._keys(self.versions.row, self.versions.run)

    def _arrivals(self) -> Counts:
        arrivals = np.zeros((len(self.seeds), len(self.program.numbers)), np.int64)
        for row, deliveries in enumerate(self.deliveries):
            for run, faults in deliveries.items():
                arrivals[row, [self.program.places[fault] for fault in faults]] = run
        return arrivals

    def _earliest(self, log: FailureArrays | AttemptArrays) -> Counts:
        runs = np.full(self.arrived.shape, NEVER)
        np.minimum.at(runs, (log.row, log.fault), log.run)
        return runs

    def _versions(self, removed: Counts) -> VersionArrays:
        count, field = len(self.seeds), self.experiment.field.profiled_usage
        starts = np.tile([phase.start for phase in self._phases], (count, 1))
        changes = np.hstack([starts, removed, self.arrived if self.deliveries else starts])
        rows, places = np.nonzero(changes < NEVER)
        keys = np.unique(self._keys(rows, changes[rows, places]))
        rows, runs = np.divmod(keys, self.experiment.testing.runs + 1)
        remaining, tested, in_the_field = [], [], []
        is_as_in_the_field = all(phase.usage == field for phase in self._phases)
        arrivals, removals = np.sort(self.arrived), np.sort(removed)
        for row, its_runs in enumerate(np.split(runs, rows.searchsorted(range(1, count)))):
            came = arrivals[row].searchsorted(its_runs, "right")
            remaining.append(came - removals[row].searchsorted(its_runs, "right"))
            tested.append(self.truth(row, its_runs, removed[row]))
            if not is_as_in_the_field:
                in_the_field.append(self.truth(row, its_runs, removed[row], field))
        columns = map(np.concatenate, (remaining, tested, in_the_field or tested))
        return VersionArrays(rows, runs, *columns)

    def _runs_to_target(self, failures: FailureArrays) -> Counts:
        """Return the run at which each campaign is first seen to meet its target, or `NEVER`.

        The target is checked at each failure and at even steps, once all the code is there.
        """
        testing, reached = self.experiment.testing, np.full(len(self.seeds), NEVER)
        if not testing.target:
            return reached
        step = runs_between_checks(testing)
        steps = np.arange(step, testing.runs + 1, step)
        rows = np.append(np.repeat(np.arange(len(self.seeds)), len(steps)), failures.row)
        runs = np.append(np.tile(steps, len(self.seeds)), failures.run)
        is_whole = runs >= self.arrived.max(axis=1, initial=0)[rows]
        is_met = is_whole & (self.versions.tested[self.version_at(rows, runs)] <= testing.target)
        np.minimum.at(reached, rows[is_met], runs[is_met])
        return reached
