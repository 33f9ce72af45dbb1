"""Every job works on any subject that keeps to the protocol."""

import ast
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import faultbed
from faultbed.api import report_page
from faultbed.harness.inputs.kinds.number_list import NumberList
from faultbed.harness.runner import Replay, Runner, Runs, RunStatus, key_and_inputs
from faultbed.jobs.faults_alone import warn_of_unbuilt, warn_of_unexposed
from faultbed.subjects import kinds
from faultbed.subjects.protocol.context import Setup
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.faults import Faults
from faultbed.subjects.protocol.subject import Subject

DIVISORS, TESTS = {1: 2, 2: 3, 3: 25}, 150
TABLES = {"subject": {"source": "divisors", "switches": "c", "function": "none"}}


class Divisors(Runner):
    """A fault fails the multiples of its divisor."""

    def run(self, variant, stream, inputs):
        tests = key_and_inputs(stream, inputs)[1][:, 0]
        wrong = sum((tests % DIVISORS[fault] == 0 for fault in variant), 0 * tests)
        return Runs(0 * tests, wrong, 0 * tests)

    def replay(self, variant, stream, index):
        (output,) = self.run(variant, stream, range(index, index + 1)).output
        return Replay(RunStatus.FINISHED, int(output), 0, tuple(variant))


class DivisorsDescription(Description):
    def title(self, seed):
        return "some divisors"

    def size(self):
        return "It has no code."


class DivisorFaults(Faults):
    seeded = dict.fromkeys(DIVISORS, 1.0)

    def source(self, repaired=()):
        return str(DIVISORS)

    def table(self, introduced=()):
        return pd.DataFrame({"fault": list(DIVISORS)})


class DivisorsSubject(Subject):
    def __init__(self, job):
        super().__init__(job)
        self.faults, self.runner = DivisorFaults(), Divisors()
        self.inputs = NumberList(np.arange(TESTS, dtype=np.uint64), graph_limit=TESTS)

    def describe(self):
        return DivisorsDescription(file="faults.txt", faults=len(DIVISORS))


@pytest.fixture
def divisors(monkeypatch):
    kind = SimpleNamespace(
        abilities=lambda _: frozenset(),
        description_type=lambda _: DivisorsDescription,
        open_subject=DivisorsSubject,
        pack=lambda *_: None,
    )
    monkeypatch.setattr(kinds, "_kind", lambda _: kind)


@pytest.mark.slow
def test_every_job_works_on_a_new_kind(divisors, tmp_path):
    tables = TABLES | {"testing": {"runs": 500}, "debugger": {"removed": 1}}
    result = faultbed.run(tables)
    assert list(result.faults["failed"]) == [75, 50, 6]
    assert result.graph.failures([3]) == 75 + 50 - 25
    assert list(faultbed.fail_set(result, [1, 2])) == list(range(0, TESTS, 25))
    assert "3 faults in some divisors" in report_page(result)
    study = faultbed.run_study(tables | {"study": {"replications": 2}}, tmp_path, workers=1)
    assert list(study.tables["campaigns_truth"]["initial_failure_probability"]) == [0.68] * 2
    with pytest.raises(faultbed.InputError, match="generate: it needs a program that is generated"):
        faultbed.generate(tables)


def test_nothing_above_the_subjects_looks_at_the_subject_table():
    package = Path(faultbed.__file__).parent
    readers = {
        path.relative_to(package).parts[0]
        for path in package.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and ast.unparse(node).endswith("experiment.subject")
    }
    assert readers == {"subjects"}


def test_warnings_about_several_faults_are_in_the_plural(divisors):
    with kinds.subject_of(faultbed.Experiment.load(TABLES), Setup()) as subject:
        subject.runner.build_error = lambda variant: "an error"
        for faults in ([2], [1, 3]):
            warn_of_unexposed(subject, faults)
            warn_of_unbuilt(subject, faults)
    assert [warning.partition(".")[0] for warning in subject.log.warnings] == [
        "No test exposes fault 2 when it is the only one",
        "Fault 2 cannot be built or tested when it is the only one, and has no count",
        "No test exposes faults 1, 3 when each is the only one",
        "Faults 1, 3 cannot be built or tested when each is the only one, and have no count",
    ]
