"""Measures the coverage of a test suite, in a build with a probe at each site."""

import contextlib

import numpy as np

from faultbed.harness.runner import Stream, tests_at
from faultbed.injection.coverage import SiteCoverage, probes_in
from faultbed.injection.trials.survey import ReachSurvey, UnexpectedResultError
from faultbed.injection.trials.trials import TrialSetup
from faultbed.support.arrays import Flags
from faultbed.support.progress import Progress


def coverage_of_suite(setup: TrialSetup, progress: Progress) -> SiteCoverage | None:
    """Return None if tests share a process, or if the probes change how any of them ends."""
    oracle, builder, probes = setup.oracle, setup.builder, probes_in(setup.sources)
    if oracle.suite.runs_whole or not (probes and setup.uses_switches):
        return None
    advance = progress.stage("Finding the statements that each test reaches", len(setup.tests))
    settled = oracle.switched_seconds, builder.runs_the_program
    survey = ReachSurvey(builder, oracle, probes)
    try:
        with contextlib.closing(survey.build):
            survey.run(setup.tests, setup.workers, advance)
    except UnexpectedResultError:
        return None
    finally:
        # What this build showed holds for no build that has faults.
        switched_seconds, builder.runs_the_program = settled
        oracle.allow_for_switches(switched_seconds)
    probes = [probe for probe in probes if probe in survey.reach]
    by_test = np.zeros((len(probes), max(setup.tests) + 1), np.bool_)
    for row, probe in zip(by_test, probes, strict=True):
        row[list(survey.reach[probe].tests)] = True

    def reaches(stream: Stream, inputs: range, isolated: bool) -> Flags:
        return by_test[:, tests_at(stream, inputs)]

    return SiteCoverage(probes, reaches) if probes else None
