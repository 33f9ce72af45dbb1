"""What every later release must keep. The folders in `format-1` are never written again."""

from pathlib import Path

import pandas as pd
import pytest

import faultbed
from faultbed.api import report_page
from faultbed.study.tabular import TabularResult
from tests.release.surface import pinned, surface

STORED = Path(__file__).with_name("format-1")


def test_nothing_has_left_the_interface():
    assert pinned() - surface() == set()


def test_all_that_is_offered_is_pinned_and_listed():
    assert surface() - pinned() == set(), "If it is meant, run python -m tests.release.surface"
    listed = (Path(__file__).parents[2] / "docs" / "python.md").read_text()
    assert [name for name in faultbed.__all__ if f"`{name}" not in listed] == []


@pytest.mark.parametrize("folder", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_a_stored_result_opens_whole(folder):
    result = faultbed.load(folder)
    tables = result.tables if isinstance(result, TabularResult) else {"faults": result.faults}
    for name, table in tables.items():
        plain = pd.read_csv(folder / f"{name}.csv")
        assert list(table.columns) == list(plain.columns)
        numbers = plain.dropna(axis=1, how="all").select_dtypes("number").astype(float)
        pd.testing.assert_frame_equal(table[numbers.columns].astype(float), numbers)
    if result.kind != "generate":
        assert "</html>" in report_page(result)


def test_a_seed_still_gives_the_same_program_and_failures():
    stored = faultbed.load(STORED / "run")
    again = faultbed.run(stored.experiment)
    assert (
        again.source.partition("experiment:")[2] == stored.source.partition("experiment:")[2] != ""
    )
    pd.testing.assert_frame_equal(again.failures, stored.failures, check_dtype=False)
    pd.testing.assert_frame_equal(again.graph.to_frame(), stored.graph.to_frame())
