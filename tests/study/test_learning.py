from pathlib import Path

import numpy as np
import pytest

import faultbed as api
from tests.study.helpers import quick_study


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    tables = {
        "program": {"statements": 40},
        "faults": {"exposure": 0.01},
        "testing": {"runs": 200},
        "graph": {"inputs": 1000},
        "study": quick_study(vary={"faults.count": [5, 10]})["study"],
    }
    api.run_study(tables, out, workers=1)
    return out


def test_the_parts_share_no_program_though_cells_do(folder):
    seeds = api.load(folder).campaigns.set_index("campaign")["program_seed"]
    splits = set()
    for seed in range(6):
        train, test = api.learning_set(folder, seed=seed)
        assert (len(train), len(test)) == (54, 18)
        assert not set(seeds[train.campaign]) & set(seeds[test.campaign])
        splits.add(test.program[0])
    assert len(splits) > 1


def test_each_row_has_the_past_and_the_truth_at_its_checkpoint(folder):
    result = api.load(folder)
    rows, _ = api.learning_set(folder, test_share=0, bins=4)
    assert np.array_equal(api.learning_set(result, test_share=0, bins=4).train.counts, rows.counts)
    for row, point in enumerate(result.checkpoints.itertuples()):
        runs = result.failures.query(f"campaign == {point.campaign}")["run"].to_numpy(float)
        past = runs[runs <= point.run]
        assert rows.data(row).times.tolist() == past.tolist()
        assert rows.counts[row].tolist() == np.histogram(past - 0.5, 4, (0, point.run))[0].tolist()
        assert (rows.intensity[row], rows.remaining[row]) == (
            point.true_intensity,
            point.true_remaining,
        )
        further = np.sum(runs <= 2 * point.run) - len(past) if point.checkpoint < 1 else np.nan
        np.testing.assert_equal(rows.further_failures[row], further)
    can_fail = rows.intensity > 0
    assert rows.mttf[can_fail] == pytest.approx(1 / rows.intensity[can_fail])
    assert np.isinf(rows.mttf[~can_fail]).all()


def test_one_real_program_is_not_split_whatever_its_faults(tmp_path):
    with pytest.raises(api.InputError, match="only one program"):
        api.learning_set(api.run_study(quick_study(), tmp_path, workers=1))


def test_a_study_from_the_first_release():
    rows, _ = api.learning_set(Path(__file__).parents[1] / "release/format-1/study", test_share=0)
    assert (len(rows), np.isnan(rows.further_failures).all()) == (2, True)
