import subprocess
import tomllib
from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from faultbed import Experiment, InputError
from faultbed.generator.decision.boundaries import boundary_boxes
from faultbed.generator.decision.interpreter import interpret
from faultbed.generator.decision.program import draw_decision_program
from faultbed.generator.decision.value_limits import ValueLimits
from faultbed.generator.spec import ProgramSpec
from faultbed.generator.tree import blocks
from faultbed.support.random_streams import hashes
from tests.helpers import answers, build, decisions, printed

SHAPES = [
    {},
    {"inputs": 1, "input_range": [-50, 50], "operations": 2},
    {"inputs": 3, "input_range": [-(10**9), 10**9], "loop_length": [0, 2], "depth": 5},
    {"inputs": 20, "input_range": [0, 1], "special_cases": 1.0},
]


def graph_points(generated, count):
    words = hashes(generated.graph_stream, np.arange(count, dtype=np.uint64))
    return generated.tree.space.points(words)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    statements=st.integers(1, 200),
    functions=st.integers(1, 12),
    inputs=st.integers(1, 10),
    low=st.integers(-2000, 2000),
    width=st.integers(1, 3000),
)
def test_any_accepted_spec_is_met_within_the_limits(statements, functions, inputs, low, width):
    keys = {"statements": statements, "functions": functions, "inputs": inputs}
    try:
        spec = ProgramSpec(style="decision", input_range=[low, low + width], **keys)
    except ValueError:
        assume(False)
    tree = draw_decision_program(spec, statements)
    assert Counter(statement.type for statement in tree.statements()) == +Counter(spec.counts)
    limits = ValueLimits(tree.space, tree.most_iterations)
    assert all(limits.allow(statement, statement.expression) for statement in tree.statements())


@pytest.mark.parametrize("trigger", ["natural", "random"])
@pytest.mark.parametrize("shape", range(len(SHAPES)))
def test_c_and_python_print_the_same_and_sanitizers_are_silent(shape, trigger, tmp_path):
    generated = decisions(shape, "c", trigger, program=SHAPES[shape])
    python = build(generated.source(language="python"), tmp_path)
    c = build(generated.source(), tmp_path, "-O1", "-fsanitize=address,undefined")
    assert printed(c, 400) == printed(python, 400)
    points = graph_points(generated, 400)
    assert printed([*c, "--list"], 400) == printed([*python, "--list"], 400)
    assert printed([*c, "--list"], 400) == [" ".join(map(str, row)) for row in points.tolist()]
    assert list(answers(c, points)) == list(answers(python, points))
    if trigger == "natural":
        assert list(answers(c, points)) == [line.split(" ", 1)[1] for line in printed(c, 400)]


@pytest.mark.parametrize("shape", range(len(SHAPES)))
def test_the_interpreter_gives_what_the_compiled_program_prints(shape, tmp_path):
    generated = decisions(shape, program=SHAPES[shape], faults={"count": 0})
    points = graph_points(generated, 3000)
    outputs = answers(build(generated.source(), tmp_path), points).astype(np.int64)
    assert np.array_equal(outputs, interpret(generated.tree, points).values)
    assert len(set(outputs)) > 1


@pytest.mark.parametrize("language", ["c", "python"])
def test_a_bad_line_of_input_is_named_and_the_rest_are_run(language, tmp_path):
    generated = decisions(1, language, program={"inputs": 2}, faults={"count": 0})
    command = build(generated.source(), tmp_path)
    lines = "1 2\n1\n1 2 3\n1 1001\n1 2.5\n\n1 99999999999999999999\n\t+1  2\r\n1 2"
    done = subprocess.run([*command, "--inputs"], input=lines, capture_output=True, text=True)
    right = answers(command, [[1, 2]])[0]
    assert done.stdout.split() == [right, *["invalid"] * 6, right, right]
    assert done.stderr.startswith("line 2: expected 2 whole numbers from 0 to 1000\n")
    assert done.returncode == 2


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_coverage_grows_for_decades_and_no_input_leaves_its_box(seed):
    generated = decisions(seed, program={"statements": 500}, faults={"count": 0})
    coverage, stream = generated.probed(), generated.graph_stream
    with coverage.probed:
        shares = [coverage.share(coverage.totals(stream, range(10**n)), "branch") for n in range(7)]
        counts = coverage.each(stream, 20_000)
    assert shares[1] < shares[2] < shares[3] < shares[4] < shares[5] <= shares[6]
    assert shares[2] + 0.05 < shares[6] > 0.9
    points = graph_points(generated, 20_000)
    for block, reached in zip(blocks(generated.tree), counts.T > 0, strict=True):
        if reached.any():
            lows, highs = np.array(generated.tree.sites[block.statements[0].number].box.ranges).T
            assert np.all((lows <= points[reached]) & (points[reached] <= highs))


def test_a_threshold_has_a_boundary_value_on_each_side():
    tree = decisions(2, faults={"count": 0}).tree
    fixed = {
        (f"x{place + 1}", low)
        for box in boundary_boxes(tree)
        for place, (low, high) in enumerate(box.ranges)
        if low == high
    }
    below = {"<": -1, ">=": -1, "<=": 0, ">": 0}
    plain = [
        site.statement.expression
        for site in tree.sites.values()
        if site.box and site.statement.type == "branch"
        if site.statement.expression.operator in below
        and str(site.statement.expression.left)[0] == "x"
    ]
    assert plain
    for condition in plain:
        lower = condition.right + below[condition.operator]
        assert {(condition.left, lower), (condition.left, lower + 1)} <= fixed
    assert {("x1", 0), ("x8", 1000)} <= fixed


def test_the_header_is_enough_to_draw_the_program_again():
    source = decisions(7).source()
    tables = tomllib.loads(source[source.index("seed =") : source.index("Usage")])
    assert decisions(**tables).source() == source


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"program": {"inputs": 3}}, 'program.inputs: it needs program.style = "decision"'),
        ({"faults": {"trigger": "natural"}}, "faults.trigger: natural faults need program.style"),
        ({"testing": {"strategy": "boundary"}}, "testing.strategy: .* has numeric inputs"),
        ({"field": {"regions": [{"share": 1}]}}, "field.regions: .* has numeric inputs"),
    ],
)
def test_the_hash_style_refuses_what_it_cannot_do(tables, message):
    with pytest.raises(InputError, match=message):
        Experiment.load(tables)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"program": {"input_range": [5, 5]}}, "input_range: expected"),
        ({"program": {"input_range": [0, 1], "operations": 3, "functions": 9}}, "only 2 values"),
        (
            {"program": {"input_range": [0, 10**9], "loop_length": [0, 100], "statements": 900}},
            "could overflow",
        ),
        ({"faults": {"drift": 2}}, "faults.drift"),
        ({"faults": {"pairs": ["masking"]}}, "faults.pairs"),
        ({"faults": {"exposure": 0}}, "must fail some input"),
        ({"faults": {"kind": "trap", "count": 100}}, r"only \d+ of the 100 natural faults"),
        ({"testing": {"regions": [{"share": 1, "x9": [0, 5]}]}}, "x9: .* are x1 to x8"),
        ({"testing": {"regions": [{"share": 1, "y": [0, 5]}]}}, r"item 1\.y: unknown key"),
        ({"field": {"regions": [{"share": 1, "x1": [0, 5000]}]}}, "not inside program.input_r"),
        ({"field": {"regions": [{"share": 1, "x1": [9, 5]}]}}, "x1: expected"),
        ({"field": {"regions": [{"share": 0.5}]}}, "must sum to 1"),
    ],
)
def test_bad_settings_are_refused_by_name(tables, message):
    with pytest.raises(InputError, match=message):
        decisions(**tables)


@pytest.mark.slow
def test_a_large_program_can_be_drawn_and_seeded():
    generated = decisions(program={"statements": 30_000}, faults={"count": 2})
    assert generated.source().count("\n") > 30_000
    assert all(fault.size > 0 for fault in generated.supply.first(2))
