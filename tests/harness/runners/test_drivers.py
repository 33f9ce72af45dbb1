import numpy as np
import pytest

from faultbed.harness.runner import without
from faultbed.support.parallel import in_chunks
from tests.helpers import build, decisions, printed, program

TABLES = {
    "program": {"statements": 100, "functions": 5},
    "faults": {"count": 15, "exposure": {"low": 0.01, "high": 0.3}},
}


def answers(generated):
    variant, inputs = generated.seeded, range(5, 205)
    trials = np.array([(index, 1 + index % 15, index % 2) for index in inputs])
    with generated.switched() as subject:
        return [
            subject.run(variant, 9, inputs),
            repr(subject.seek({1: 0.01, 2: 0.01}, 9, inputs)),
            subject.split(variant, [1, 3, 5, 8], 9, inputs),
            subject.census(variant, 9, inputs),
            *subject.split_with_census(without(variant, [2, 4]), [1, 3, 5], 9, inputs, variant),
            subject.matrix(variant, 9, inputs),
            subject.encounters(15, 9, inputs),
            subject.force(variant, 9, trials),
            subject.tally(
                variant, range(1, 11), np.random.default_rng(0).random((70, 10)) < 0.5, 9, inputs
            ),
        ]


@pytest.mark.parametrize("seed", range(3))
def test_both_drivers_answer_alike_and_the_c_one_is_clean(seed, monkeypatch):
    # A report would end the driver, and turn the runs into crashes that Python does not have.
    monkeypatch.setenv(
        "CC", "gcc -Wall -Wextra -Werror -fsanitize=address,undefined -fno-sanitize-recover"
    )
    in_c, in_python = (answers(program(seed, language, **TABLES)) for language in ("c", "python"))
    for first, second in zip(in_c, in_python, strict=True):
        assert np.array_equal(first, second)


@pytest.mark.parametrize("language", ["c", "python"])
def test_one_pass_gives_the_leaves_and_what_each_fault_does_alone(language):
    generated, inputs = program(1, language, **TABLES), range(150)
    # Of the counted faults, four are known, eight are undiscovered and three are in no variant.
    counted, known = generated.seeded, [1, 3, 5, 8]
    variant = without(counted, [2, 9, 15])
    with generated.switched() as subject:
        leaves, census = subject.split_with_census(variant, known, 9, inputs, counted)
        assert np.array_equal(leaves, subject.split(variant, known, 9, inputs))
        assert np.array_equal(census, subject.census(counted, 9, inputs))
        failed = [len(subject.failing({n: counted[n]}, {}, 9, inputs)) for n in counted]
    assert census[:, 2].tolist() == failed
    assert all(failed[n - 1] for n in (1, 2, 4))


def test_the_harness_runs_what_the_plain_program_prints(tmp_path):
    generated = program(**TABLES)
    with generated.switched() as subject:
        runs = subject.run(generated.seeded, generated.graph_stream, range(500))
    lines = [f"{i} {'trap ' * int(runs.status[i])}{runs.output[i]}" for i in range(500)]
    assert lines == printed(build(generated.source(), tmp_path), 500)


@pytest.mark.parametrize("count", [1, 5, 100_001])
def test_chunks_cover_every_input_once_in_order(count):
    assert [index for chunk in in_chunks(list, count, 3) for index in chunk] == list(range(count))


@pytest.mark.parametrize("language", ["c", "python"])
@pytest.mark.parametrize("draw", [program, decisions])
def test_a_build_that_counts_no_statements_runs_alike(draw, language):
    generated, runs = draw(1, language, **TABLES), {}
    for form in ("switched", "uncounted"):
        with generated.switched(form=form) as subject:
            runs[form] = subject.run(generated.seeded, 9, range(200))
    assert not runs["switched"].disagree(runs["uncounted"]).any()
    assert runs["switched"].steps.all()
    assert not runs["uncounted"].steps.any()
