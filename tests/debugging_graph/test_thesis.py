"""The prediction tables of Hoppa (1995). The files in data/ hold its numbers as printed."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from faultbed import InputError, analyse_paths
from faultbed.debugging_graph import named_orders as paths
from faultbed.examples import HOME
from faultbed.formats.reliability_paths import read_paths

DATA, LIC = Path(__file__).parent / "data", HOME / "lic.csv"
MISPRINTS = {"-4.683": "-4.683e-3", "-6.854-4": "-6.854e-4", "-5.47-3": "-5.47e-3"}


def predictions(**options):
    return analyse_paths(LIC, **options).tables["predictions"]


def differs(ours, printed):
    return ~(abs(ours - printed) <= np.maximum(2e-4, 0.005 * abs(printed)))


def test_tables_11_to_14():
    printed = pd.read_csv(DATA / "tables_11_to_14.csv", dtype={"path": str})
    both = printed.merge(predictions(convention="hoppa1995"), on=["model", "path", "stage"])
    assert len(both) == 332
    assert not differs(both["log10_ratio_y"], both["log10_ratio_x"]).any()


def test_tables_20_to_23():
    printed = pd.read_csv(DATA / "tables_20_to_23.csv", dtype={"path": str, "printed": str})
    windows = [predictions(convention="hoppa1995", window=w).assign(window=w) for w in range(2, 11)]
    both = printed.merge(pd.concat(windows))
    others = both[differs(both["log10_ratio"], both["printed"].replace(MISPRINTS).astype(float))]
    assert len(both) == 535
    assert set(others["model"]) == {"log-poisson"}
    cells = {
        ("1", 2, 2),
        ("13", 2, 2),
        ("13", 2, 6),
        *(("11", window, 9) for window in range(2, 10)),
    }
    assert set(zip(others["path"], others["window"], others["stage"], strict=True)) == cells


def test_the_thesis_convention_looks_ahead_and_the_standard_one_does_not():
    def mean_errors(convention):
        rows = predictions(convention=convention, paths=["1", "3", "5"]).query("stage >= 5")
        return rows["log10_ratio"].abs().groupby(rows["model"]).mean()

    assert mean_errors("hoppa1995")["log-poisson"] == pytest.approx(0.08, abs=0.005)
    assert mean_errors("standard")[["log-poisson", "musa", "gde"]].tolist() == pytest.approx(
        [0.58, 0.77, 0.90], abs=0.005
    )

    def predicted_mttf(last, convention):
        table = pd.DataFrame({"stage": range(5), "reliability": [0.4, 0.95, 0.99, 0.999, last]})
        ratios = analyse_paths(table, models=["log-poisson"], convention=convention).tables[
            "predictions"
        ]
        return 10 ** ratios["log10_ratio"].iloc[-1] / (1 - last)

    assert predicted_mttf(0.9999, "standard") == pytest.approx(predicted_mttf(0.999, "standard"))
    assert predicted_mttf(0.9999, "hoppa1995") > 5 * predicted_mttf(0.999, "hoppa1995")


def test_the_rules_of_table_9_give_the_orders_of_table_10():
    stages = read_paths(LIC)[0].query("stage > 0")
    order = {int(path): list(map(int, rows["repair"])) for path, rows in stages.groupby("path")}
    first, last = order[1], order[3]
    built = {5: paths.half_and_half(first, last), 6: paths.half_and_half(first[::-1], last[::-1])}
    for name, numbers in {
        "smallest-first": (2, 4),
        "alternate-largest": (7, 9),
        "alternate-smallest": (8, 10),
        "mixed": (11, 12),
    }.items():
        built |= dict(zip(numbers, map(paths.BY_RANKING[name], (first, last)), strict=True))
    assert built == {number: order[number] for number in built}


@pytest.mark.parametrize("values", ["50 90 99.5", "50% 90% 99.5%", "0.5 0.9 0.995"])
def test_percentages_are_recognised(values, tmp_path):
    rows = [f"A,{stage},,{value}" for stage, value in enumerate(values.split())]
    (tmp_path / "p.csv").write_text("\n".join(["Path,Stage,Repair,Reliability", *rows[::-1]]))
    assert read_paths(tmp_path / "p.csv")[0]["reliability"].tolist() == pytest.approx(
        [0.5, 0.9, 0.995]
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,.5 1,.6 3,.7", "line 4: path 1 has no stage 2"),
        ("1,.5 2,.6 3,.7", "line 2: path 1 has no stage 0"),
        ("0,.5 1,.6 1,.7", "line 4: path 1 has stage 1 twice"),
        ("0,.5 1,1.2 2,.7", "line 3: the reliability 1.2 is not between 0 and 1"),
        ("0,50 1,120 2,70", "line 3: the reliability 120 is not between 0 and 100"),
        ("0,-.5 1,.6 2,.7", "line 2: the reliability -0.5"),
        ("0,50 1,.9 2,99", "line 3: 0.9 looks like a fraction"),
        ("0,.5 1,.6", "ends before stage 2"),
    ],
)
def test_a_bad_path_file_gets_the_line(rows, message, tmp_path):
    (tmp_path / "p.csv").write_text("\n".join(["stage,reliability", *rows.split()]))
    with pytest.raises(InputError, match=message):
        read_paths(tmp_path / "p.csv")


def test_a_variant_that_never_failed_is_neither_perfect_nor_used():
    table = pd.DataFrame({"stage": range(5), "reliability": [0.5, 0.9, 0.99, 1, 0.9999]})
    rows = analyse_paths(table, models=["gde"]).tables["predictions"]
    assert rows["status"].tolist() == ["ok", "ok", "not_applicable"]
    assert rows["log10_ratio"].isna().tolist() == [False, True, True]
