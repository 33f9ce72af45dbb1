"""What the release c2b0c4a added still opens, and its seeds still give the same results.

That release wrote everything in `c2b0c4a` but `projects`, and none of it is ever written again.
These commands were run in /tmp/example, a path that the two seeded results store:

    faultbed matrix projects/generated.toml --out matrix
    faultbed matrix projects/c.toml --out seeded-c
    faultbed matrix projects/python.toml --out seeded-python
    faultbed study projects/study.toml --out matrix-study
    faultbed train matrix-study --histories 1000 --out forecaster.npz
    faultbed fit projects/failures.csv --forecaster forecaster.npz --model musa --period 50 \
        --out fit-forecaster
    faultbed benchmark --out benchmark-1

Of the benchmark's data set, only the league is kept.
"""

import json
from pathlib import Path

import pandas as pd
import pytest

import faultbed
from faultbed.api import report_page

STORED = Path(__file__).with_name("c2b0c4a")
PROJECTS, RESULTS = STORED / "projects", STORED / "results"
PUBLISHED_LEAGUE = Path(faultbed.__file__).parent / "examples/benchmark-1/league.csv"
# Another processor may tip a fit or two.
LEAGUE_TOLERANCE = 0.005


def league_in(path):
    return pd.read_csv(path, index_col="model")


def assert_forecasts_as_the_release_did(forecaster, tolerance):
    stored = faultbed.load(RESULTS / "fit-forecaster").summary["forecast"]
    data = faultbed.read_failures(PROJECTS / "failures.csv")
    again = faultbed.forecast(data, period=stored["period"], forecaster=forecaster)
    assert again.horizon == stored["horizon"]
    assert again.further_failures._asdict() == stored["further_failures"]
    assert again.intensity._asdict() == pytest.approx(stored["intensity"], rel=tolerance)
    chance = stored["chance_of_no_failure"]
    assert again.chance_of_no_failure == pytest.approx(chance, rel=tolerance)


@pytest.mark.parametrize("folder", sorted(RESULTS.iterdir()), ids=lambda path: path.name)
def test_a_stored_result_opens_whole(folder):
    result = faultbed.load(folder)
    assert set(result.tables) == {path.stem for path in folder.glob("*.csv")}
    for name, table in result.tables.items():
        plain = pd.read_csv(folder / f"{name}.csv")
        assert (list(table.columns), len(table)) == (list(plain.columns), len(plain))
        numbers = plain.dropna(axis=1, how="all").select_dtypes("number").astype(float)
        pd.testing.assert_frame_equal(table[numbers.columns].astype(float), numbers)
    patches = {int(path.stem): path.read_bytes() for path in folder.glob("patches/*")}
    assert result.patches == patches


@pytest.mark.parametrize(
    "name",
    [
        "matrix",
        "seeded-c",
        "seeded-python",
        "fit-forecaster",
        pytest.param("matrix-study", marks=pytest.mark.slow),
    ],
)
def test_a_stored_result_has_a_report(name):
    assert "</html>" in report_page(faultbed.load(RESULTS / name))


@pytest.mark.parametrize(
    ("project", "name"),
    [
        ("generated", "matrix"),
        ("c", "seeded-c"),
        pytest.param("python", "seeded-python", marks=pytest.mark.slow),
    ],
)
def test_a_seed_still_gives_the_same_faults_patches_and_matrix(project, name):
    stored = faultbed.load(RESULTS / name)
    again = faultbed.measure_matrix(PROJECTS / f"{project}.toml", workers=1)
    assert again.patches == stored.patches
    for table in ("faults", "tests", "matrix"):
        expected = stored.tables[table]
        measured = again.tables[table][expected.columns]
        # A column that was read back may have another type, and so another mark for an empty cell.
        pd.testing.assert_frame_equal(measured, expected.astype(measured.dtypes))
    program = json.loads(json.dumps(again.summary["program"]))
    assert program.items() >= stored.summary["program"].items()


def test_the_matrix_study_verifies():
    verdicts = faultbed.verify(RESULTS / "matrix-study", workers=1)
    assert "campaigns.csv" in verdicts
    assert {name: said for name, said in verdicts.items() if said != "ok"} == {}


def test_the_forecaster_gives_the_same_forecasts():
    forecaster = faultbed.Forecaster.load(STORED / "forecaster.npz")
    assert_forecasts_as_the_release_did(forecaster, tolerance=1e-5)


@pytest.mark.slow
def test_a_seed_still_trains_the_same_forecaster():
    forecaster = faultbed.train_forecaster(RESULTS / "matrix-study", histories=1000)
    # Training is in single precision, and its rounding depends on the processor.
    assert_forecasts_as_the_release_did(forecaster, tolerance=0.01)


def test_the_published_league_is_the_one_that_the_release_measured():
    # The row of the combined forecast is not fixed, and the release had already changed it.
    published = league_in(PUBLISHED_LEAGUE).drop("combined")
    measured = league_in(STORED / "benchmark-1/league.csv").drop("combined")
    pd.testing.assert_frame_equal(measured[published.columns].round(3), published)


@pytest.mark.slow
def test_the_benchmark_still_gives_the_same_league(tmp_path):
    stored = league_in(STORED / "benchmark-1/league.csv")
    faultbed.run_benchmark([], tmp_path / "again")
    again = league_in(tmp_path / "again/league.csv")
    pd.testing.assert_frame_equal(again[stored.columns], stored, rtol=1e-3, atol=LEAGUE_TOLERANCE)
