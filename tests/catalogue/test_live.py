"""The real programs themselves. These tests download two of them from the package index."""

import pytest

import faultbed
from faultbed.catalogue.download import CACHE_VARIABLE
from tests.catalogue.rows import differences

pytestmark = pytest.mark.slow
LIVE = {"catalogue": "jellyfish", "live": True, "sample": 12}
SMALL = {"subject": LIVE, "graph": {"inputs": 2000, "faults": 4}, "testing": {"runs": 1500}}


@pytest.fixture(autouse=True, scope="module")
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(CACHE_VARIABLE, str(tmp_path_factory.mktemp("downloads")))
        yield


@pytest.mark.parametrize("name", ["http-parser", "jellyfish"])
def test_shipped_rows_are_the_real_programs(name):
    assert differences(name, 200, 5, live_inputs=20_000) == ([], [])


def test_a_live_run_takes_bad_repairs_and_replays_a_witness(tmp_path):
    result = faultbed.run(SMALL | {"debugger": {"introduced": 0.5}})
    shipped = faultbed.measure_graph({"subject": LIVE | {"live": False}}).faults
    seeded = result.faults[: len(shipped)]
    assert seeded[["fault", "witness"]].equals(shipped[["fault", "witness"]])
    assert (result.faults["fault"][len(shipped) :] > shipped["fault"].max()).any()
    assert result.faults["fault"].is_unique
    faultbed.save(result, tmp_path / "out")
    replayed = faultbed.replay_witness(faultbed.load(tmp_path / "out"), int(shipped["fault"][0]))
    assert replayed["outcome"].tolist().count("pass") == len(replayed) - 1


def test_a_program_and_its_matrix_are_one_program_in_a_study(tmp_path):
    study = {"programs": 2, "replications": 1, "models": ["gde"]}
    study["vary"] = {"subject.live": [True, False]}
    result = faultbed.run_study(SMALL | {"study": study}, tmp_path / "out", workers=2)
    assert (result.record.failed, result.record.real_programs) == (0, 1)
    assert "In the cells of “jellyfish”, no program was run" in result.record.assumption
    faults = result.faults.query("introduced_run.isna()").groupby("campaign")["fault"].agg(list)
    assert faults[1] == faults[3] != faults[2] == faults[4]
