"""A subject written by hand, with a fault for each way of failing."""

import tempfile

import numpy as np
import pytest

from faultbed import FaultbedError, InputError
from faultbed.harness.builds.compiler import Source
from faultbed.harness.runner import Outcome, RunStatus
from faultbed.harness.runners.switched import SwitchedRunner
from tests.helpers import processes_in

C = r"""
#include <stdio.h>
#include <stdlib.h>
#include "subject.h"
uint64_t subject(uint64_t input) {
    step(3);
    puts("noise");
    if (fault(1)) return input + 1;
    if (fault(2)) trap(2);
    if (fault(3)) *(volatile int *)(uintptr_t)(input & 8) = 1;
    if (fault(4)) for (volatile int forever = 1; forever;) {}
    if (fault(5)) exit(0);
    return input;
}
"""
PYTHON = """
import ctypes, os
from faultbed_driver import fault, steps, trap
def subject(value):
    steps[0] += 3
    print("noise", flush=True)
    if fault(1): return value + 1
    if fault(2): trap(2)
    if fault(3): ctypes.string_at(0) if value % 2 else [][0]
    while fault(4):
        while True: pass
    if fault(5): os._exit(0)
    return value
"""
SOURCES = [Source("c", C, 5), Source("python", PYTHON, 5)]


@pytest.fixture(params=SOURCES, ids=lambda source: source.language)
def subject(request):
    with SwitchedRunner.of_source(request.param, timeout=0.4) as subject:
        yield subject


def test_the_five_outcomes_are_told_apart(subject):
    gold = subject.replay({}, 1, 0)
    outcomes = [subject.replay({fault: 1}, 1, 0).judge(gold) for fault in (1, 2, 3, 4, 5)]
    assert outcomes == ["wrong_output", "trap", "crash", "timeout", "crash"]
    assert subject.replay({1: 0}, 1, 0).judge(gold) is Outcome.PASS
    assert subject.replay({2: 1}, 1, 0) == (RunStatus.TRAP, 2, 3, (2,))
    assert subject.replay({3: 1}, 1, 0).fired == (3,)


@pytest.mark.parametrize(("fault", "exposure"), [(3, 0.2), (4, 0.03), (5, 0.2)])
def test_a_crash_or_hang_costs_one_input(subject, fault, exposure):
    gold, runs = (subject.run(variant, 1, range(60)) for variant in ({}, {fault: exposure}))
    lost = runs.status != RunStatus.FINISHED
    assert 0 < lost.sum() < 30
    assert np.array_equal(runs.output[~lost], gold.output[~lost])


def test_splitting_sees_the_switches_of_a_run_that_crashed(subject):
    variant = {1: 0.3, 3: 0.4}
    leaves = subject.split(variant, [1, 3], 1, range(40))
    crashes = subject.run({3: 0.4}, 1, range(40)).status == RunStatus.CRASH
    only_3 = (leaves.present == 0b10) & (leaves.consulted & np.uint64(0b10) > 0)
    assert leaves.input[only_3].tolist() == np.flatnonzero(crashes).tolist()


def test_a_trap_is_a_real_signal():
    divide = """
    #include "subject.h"
    #include <signal.h>
    uint64_t subject(uint64_t input) { signal(SIGFPE, SIG_DFL); return fault(1) ? trap(1) : input; }
    """
    with SwitchedRunner.of_source(Source("c", divide, 1)) as subject:
        assert subject.replay({1: 1}, 1, 0).status is RunStatus.CRASH


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (Source("c", "oops", 0), "compiler .* failed(.|\n)*error"),
        (Source("python", "oops", 0), "NameError"),
    ],
)
def test_a_broken_subject_is_reported_in_its_own_words(source, message):
    with SwitchedRunner.of_source(source) as subject, pytest.raises(FaultbedError, match=message):
        subject.run({}, 1, range(1))


def test_a_fault_that_the_subject_lacks_is_refused(subject):
    with pytest.raises(InputError, match="no fault 6"):
        subject.run({6: 1}, 1, range(1))


def test_closing_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with SwitchedRunner.of_source(SOURCES[0]) as subject:
        subject.run({}, 1, range(1))
        assert processes_in(tmp_path)
    assert not processes_in(tmp_path)
    assert not list(tmp_path.iterdir())
