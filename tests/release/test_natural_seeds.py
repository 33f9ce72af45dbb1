"""A seed with natural faults keeps its program and its log, whatever the libraries' versions."""

from pathlib import Path

import pandas as pd

import faultbed

STORED = Path(__file__).with_name("format-1") / "run-natural"


def test_a_seed_still_gives_the_same_natural_faults_and_days():
    stored = faultbed.load(STORED)
    again = faultbed.run(stored.experiment)
    assert again.source.partition("Usage:")[2] == stored.source.partition("Usage:")[2] != ""
    for name in ("faults", "edits", "failures", "days"):
        table = getattr(stored, name)
        pd.testing.assert_frame_equal(getattr(again, name)[table.columns], table, check_dtype=False)
