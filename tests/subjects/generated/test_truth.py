import math
import tracemalloc

import numpy as np
import pytest

from faultbed.experiment import Experiment
from faultbed.harness.builds.compiler import Source
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runners.switched import SwitchedRunner
from faultbed.subjects.generated import natural_truth
from faultbed.subjects.generated.truth import Truth
from faultbed.subjects.kinds import subject_of
from faultbed.subjects.protocol.context import Setup
from faultbed.subjects.protocol.specs import TruthSpec
from faultbed.support.random_streams import hashes
from tests.helpers import in_decision_style, program

# Fault 1 traps and is reached 7 times. Faults 2 and 3 each flip the output, so they cancel.
KNOWN = """
#include "subject.h"
uint64_t subject(uint64_t input) {
    uint64_t flipped = 0;
    for (int i = 0; i < 7; i++) if (fault(1)) trap(1);
    for (int i = 0; i < 3; i++) flipped ^= fault(2);
    if (input % 4 == 0) flipped ^= fault(3);
    return flipped;
}
"""


@pytest.fixture(scope="module")
def truth():
    with SwitchedRunner.of_source(Source("c", KNOWN, 3)) as subject:
        yield Truth(subject, TruthSpec(trials=20_000), 1, traps=lambda fault: fault == 1)


@pytest.mark.parametrize("exposure", [1, 0.3, 1e-9])
def test_a_trap_is_exact_however_rare(truth, exposure):
    measured = truth.failure_probability({1: exposure})
    exact = 1 if exposure == 1 else -math.expm1(7 * math.log1p(-exposure))
    assert measured.value == pytest.approx(exact, rel=1e-12)
    assert measured.standard_error <= 1e-12 * exact


@pytest.mark.parametrize(("second", "third"), [(0.3, 0.5), (0.9, 1), (1, 0.2), (1e-9, 1e-8)])
def test_faults_that_cancel_match_the_closed_form(truth, second, third):
    odd = (1 - (1 - 2 * second) ** 3 * (1 - 2 * third / 4)) / 2
    measured = truth.failure_probability({2: second, 3: third})
    assert abs(measured.value - odd) < 4.5 * measured.standard_error < 0.06 * odd


def test_no_faults_never_fail(truth):
    assert truth.failure_probability({}) == (0, 0)


@pytest.mark.parametrize("seed", range(6))
def test_generated_programs_fail_as_often_as_the_truth_says(seed):
    faults = {
        "count": 10,
        "kind": "value" if seed % 2 else "mixed",
        "exposure": {"low": 1e-3, "high": 0.1},
    }
    generated, runs = (
        program(seed, program={"statements": 150, "functions": 6}, faults=faults),
        200_000,
    )
    with generated.switched() as subject:
        truth = Truth(subject, TruthSpec(trials=20_000), seed + 100)
        value, error = truth.failure_probability(generated.seeded)
        gold = subject.run({}, 5, range(runs))
        observed = subject.run(generated.seeded, 5, range(runs)).disagree(gold).mean()
    assert abs(observed - value) < 4.5 * math.sqrt(error**2 + value * (1 - value) / runs)


def test_counts_that_outgrow_a_byte_part_way_through_the_sample(monkeypatch):
    source = """
    #include "subject.h"
    uint64_t subject(uint64_t input) {
        for (int i = 0; i < (input % 50 ? 2 : 70000); i++) if (fault(1)) trap(1);
        return 0;
    }
    """
    monkeypatch.setattr("faultbed.subjects.generated.truth.COUNTS_AT_ONCE", 3)
    with SwitchedRunner.of_source(Source("c", source, 1)) as subject:
        counts = Truth(subject, TruthSpec(inputs=500), 1).encounters(1)
    inputs = hashes(1, np.arange(500, dtype=np.uint64))
    assert counts[0].tolist() == np.where(inputs % 50, 2, 70_000).tolist()


@pytest.mark.slow
def test_memory_is_little_more_than_a_byte_for_each_fault_and_input():
    faults, size = 400, 100_000
    generated = program(program={"statements": 400, "depth": 1}, faults={"count": faults})
    with generated.switched() as subject:
        tracemalloc.start()
        try:
            truth = Truth(subject, TruthSpec(inputs=size, trials=size), 1)
            assert truth.failure_probability(generated.seeded).is_resolved
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
    assert peak < 3 * faults * size


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["random", "adaptive"])
def test_a_natural_truth_is_the_same_however_little_is_kept(monkeypatch, strategy):
    tables = in_decision_style(truth={"inputs": 600, "trials": 100})
    with subject_of(Experiment.load(tables), Setup()) as subject:
        expected = subject.truth(subject.faults.seeded, Usage(strategy, candidates=3))
    for name in ("MOST_ROWS_KEPT", "CHUNKS_KEPT", "LARGEST_CHUNK"):
        monkeypatch.setattr(natural_truth, name, 17)
    with subject_of(Experiment.load(tables), Setup()) as subject:
        assert subject.truth(subject.faults.seeded, Usage(strategy, candidates=3)) == expected
