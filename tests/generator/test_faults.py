import numpy as np
import pytest
from scipy import stats

import faultbed
from faultbed.generator.hash.mutations import MUTATIONS
from tests.helpers import build, printed, program, within_sampling_error


def faults(count, seed=1, **keys):
    return program(seed, faults={"count": count, **keys}).supply.first(count)


def test_density_is_per_thousand_statements():
    assert len(program(program={"statements": 2000}, faults={"density": 6.5}).seeded) == 13


@pytest.mark.slow
def test_weights_decide_where_faults_go():
    assert {f.statement.type for f in faults(40, weights={"assignment": 0, "call": 0})} == {
        "branch",
        "loop",
    }
    weights = {"assignment": 1, "branch": 3, "loop": 0, "call": 0}
    firsts = [faults(1, seed, weights=weights)[0].statement.type for seed in range(150)]
    assert within_sampling_error(firsts.count("branch"), 150, 0.5)


def test_exposures_are_fixed_listed_or_drawn():
    assert {fault.exposure for fault in faults(5, exposure=0.25)} == {0.25}
    assert [fault.exposure for fault in faults(3, exposure=[0.5, 1e-9, 1])] == [0.5, 1e-9, 1]
    for name, reference in (
        ("loguniform", stats.loguniform(1e-5, 0.1)),
        ("uniform", stats.uniform(1e-5, 0.1)),
    ):
        drawn = faults(500, exposure={"distribution": name, "low": 1e-5, "high": 0.1})
        assert stats.kstest([fault.exposure for fault in drawn], reference.cdf).pvalue > 1e-3


def test_every_operator_is_used_and_changes_its_statement():
    drawn = faults(500, kind="value")
    assert len({fault.statement.number for fault in drawn}) == 500
    assert all(fault.wrong != fault.statement.expression for fault in drawn)
    operators = {
        (kind, m.__name__.replace("_", " ")) for kind in MUTATIONS for m in MUTATIONS[kind]
    }
    assert {(fault.statement.type, fault.mutation) for fault in drawn} == operators


def test_more_faults_keep_the_earlier_ones():
    assert faults(40)[:10] == faults(10)


@pytest.mark.parametrize("language", ["c", "python"])
def test_lines_name_the_fault_in_every_variant(language):
    tables = {"program": {"language": language}}
    faulty = faultbed.generate(tables, measure=False)
    repaired = faultbed.generate(tables, repaired=[1, 3], measure=False)
    before, after = faulty.source.splitlines(), repaired.source.splitlines()
    for row in faulty.faults.itertuples():
        line = before[row.line - 1]
        assert f"fault({row.fault})" in line
        assert (after[row.line - 1] == line) == (row.fault not in (1, 3))
        assert len(line) - len(line.lstrip()) == 4 * (row.depth + 1)
        heads = [text for text in before[: row.line] if text.startswith(("def ", "static word"))]
        assert f" {row.function}(" in heads[-1]


@pytest.mark.parametrize("seed", range(4))
def test_faults_fire_at_their_exposure_and_fail_as_the_plain_program_does(seed, tmp_path):
    tables = {
        "seed": seed,
        "program": {"statements": 150},
        "faults": {"count": 20, "exposure": {"low": 1e-3, "high": 0.5}},
        "graph": {"inputs": 20_000},
    }
    table = faultbed.generate(tables).faults
    for row in table.itertuples():
        assert within_sampling_error(row.fired, row.reached, row.exposure)
        assert row.failed <= row.inputs_fired <= min(row.fired, row.inputs_reached)
        assert row.kind == "value" or row.failed == row.fired

    generated = program(**tables)
    gold, alone = (
        np.array(printed(build(generated.source(range(first, 21)), tmp_path), 20_000))
        for first in (1, 2)
    )
    assert np.sum(gold != alone) == table["failed"][0]


def test_repairs_in_a_string_are_not_taken_for_all():
    tables = {"program": {"language": "python", "statements": 30}}
    assert faultbed.generate(tables, repaired="all", measure=False).repaired == (1, 2, 3)
    with pytest.raises(faultbed.InputError, match="expected a list of fault numbers"):
        faultbed.generate(tables, repaired="1,3", measure=False)
