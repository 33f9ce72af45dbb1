import re
import sys
import tomllib
from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from faultbed import InputError
from faultbed.generator.hash.program import draw_program
from faultbed.generator.spec import ProgramSpec
from faultbed.support.version import __version__
from tests.helpers import build, printed, program, within_sampling_error


def namespace_of(source):
    names = {"__name__": "generated"}
    exec(compile(source, "generated", "exec"), names)
    return names


def inputs(count):
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64).tolist()


def line_counts(source, count):
    """How often each line runs, as the interpreter sees it."""
    subject, counts = namespace_of(source)["subject"], Counter()

    def trace(frame, event, _):
        if event == "line" and frame.f_code.co_filename == "generated":
            counts[frame.f_lineno] += 1
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        for value in inputs(count):
            subject(value)
    finally:
        sys.settrace(previous)
    return counts


def statement_lines(source):
    pattern = re.compile(r" +(([abcd]) = \(\2 |if \([abcd] |for _ )")
    return [n for n, line in enumerate(source.splitlines(), start=1) if pattern.match(line)]


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    statements=st.integers(1, 300),
    functions=st.integers(1, 30),
    depth=st.integers(1, 5),
    weights=st.tuples(st.integers(1, 9), *[st.integers(0, 9)] * 3),
)
def test_any_accepted_spec_is_met_exactly(statements, functions, depth, weights):
    shares = [weight / sum(weights) for weight in weights]
    mix = dict(zip(("assignment", "branch", "loop", "call"), shares, strict=True))
    try:
        spec = ProgramSpec(statements=statements, functions=functions, depth=depth, mix=mix)
        tree = draw_program(spec, seed=statements)
    except ValueError:
        assume(False)
    drawn = list(tree.statements())
    assert len(drawn) == statements
    assert len(tree.functions) == functions
    assert all(function.body for function in tree.functions)
    assert max(statement.depth for statement in drawn) <= depth
    assert all(statement.body for statement in drawn if statement.type in ("branch", "loop"))
    counts = Counter(statement.type for statement in drawn)
    assert all(abs(counts[name] - share * statements) < 1 for name, share in mix.items())
    calls = [(s.function, s.expression.function) for s in drawn if s.type == "call"]
    assert all(int(caller[1:]) < int(callee[1:]) for caller, callee in calls)
    assert {callee for _, callee in calls} | set(tree.roots) == {f.name for f in tree.functions}


@pytest.mark.parametrize("seed", range(12))
def test_c_at_each_level_and_python_print_the_same_and_sanitizers_are_silent(seed, tmp_path):
    tables = {
        "program": {"statements": 150, "functions": 1 + seed % 6, "loop_length": [seed % 3, 3]},
        "faults": {"count": 30, "exposure": {"low": 1e-3, "high": 0.1}},
    }
    expected = printed(build(program(seed, "python", **tables).source(), tmp_path), 300, first=seed)
    assert 0 < sum("trap" in line for line in expected) < 300
    source = program(seed, **tables).source()
    for flags in (["-O0"], ["-O2"], ["-O1", "-fsanitize=address,undefined"]):
        assert printed(build(source, tmp_path, *flags), 300, first=seed) == expected


@pytest.mark.parametrize("seed", range(8))
def test_nearly_every_statement_runs(seed):
    source = program(seed, "python").source(repaired=range(1, 51))
    lines, counts = statement_lines(source), line_counts(source, 200)
    assert len(lines) == 500
    assert sum(line in counts for line in lines) >= 0.95 * 500


def test_counted_steps_are_the_statements_that_the_interpreter_runs():
    generated = program(3, "python", program={"statements": 200}, faults={"count": 0})
    source = generated.source()
    lines, counts = source.splitlines(), line_counts(source, 1)
    # The interpreter visits a loop's line again after each iteration, which its first line counts.
    loops = [n for n in statement_lines(source) if "for _" in lines[n - 1]]

    def entries(n):
        return counts[n] - entries(n + 1) if n in loops else counts[n]

    names = namespace_of(generated._write({}, 0, "traced").text)
    names["subject"](inputs(1)[0])
    assert names["steps"][0] == sum(entries(n) for n in statement_lines(source))


@pytest.mark.parametrize("seed", range(3))
def test_every_output_bit_varies_and_no_run_passes_the_bound(seed):
    generated = program(seed, faults={"kind": "value", "exposure": 0.5})
    with generated.switched() as subject:
        gold, faulty = (
            subject.run(variant, 1, range(20_000)) for variant in ({}, generated.seeded)
        )
    assert len(set(gold.output.tolist())) >= 19_995
    for bit in range(32):
        assert within_sampling_error(int((gold.output >> np.uint64(bit) & 1).sum()), 20_000, 0.5)
    assert max(gold.steps.max(), faulty.steps.max()) <= generated.tree.max_steps


@pytest.mark.parametrize("seed", range(4))
def test_no_variable_collapses(seed):
    names = namespace_of(program(seed, "python", faults={"count": 0}).source())
    fold, returned = names["fold"], defaultdict(dict)

    def spy(*variables):
        returned[sys._getframe(1).f_code.co_name][value] = variables
        return fold(*variables)

    names["fold"] = spy
    for value in inputs(100):
        names["subject"](value)
    del returned["subject"]
    assert len(returned) == 10
    for rows in returned.values():
        assert all(len(set(column)) == len(rows) for column in zip(*rows.values(), strict=True))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_every_statement_can_change_the_output(seed):
    generated = program(seed, faults={"count": 500, "kind": "value", "exposure": 1})
    with generated.switched() as subject:
        failed = subject.census(generated.seeded, 1, range(300))[:, 2]
    assert np.mean(failed > 0) >= 0.98


@pytest.mark.slow
def test_run_length_grows_in_step_with_size():
    small, large = (
        program(1, "python", program={"statements": size}, faults={"count": 0})
        for size in (500, 20_000)
    )
    with small.switched() as first, large.switched() as second:
        ratio = second.run({}, 1, range(30)).steps.mean() / first.run({}, 1, range(30)).steps.mean()
    assert 40 / 4 < ratio < 40 * 4


@pytest.mark.parametrize("language", ["c", "python"])
def test_the_header_is_enough_to_draw_the_program_again(language):
    source = program(7, language, program={"statements": 90}, faults={"density": 50}).source()
    assert f"faultbed {__version__}" in source
    tables = tomllib.loads(source[source.index("seed =") : source.index("Usage")])
    assert program(language=language, **tables).source() == source
    assert program(8, language, program={"statements": 90}).source()[-3000:] != source[-3000:]


def test_a_program_that_would_run_for_ages_is_refused():
    with pytest.raises(InputError, match=r"program\.loop_length: a run would execute"):
        program(program={"loop_length": [5000, 10_000]})
