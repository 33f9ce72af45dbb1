import math

import pytest

from faultbed.harness.compiler import Source
from faultbed.harness.switched import SwitchedRunner
from faultbed.harness.truth import Truth, TruthSpec
from tests.helpers import program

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
