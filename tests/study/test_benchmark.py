import hashlib
import json
import re
from pathlib import Path

import pandas as pd
import pytest

import faultbed as api
from faultbed.study.benchmark import FOLDER, benchmark_design
from tests.helpers import faultbed

MANUAL = Path(__file__).parents[2] / "docs/estimators.md"


def test_a_published_benchmark_never_changes():
    contents = b"".join(path.read_bytes() for path in sorted(FOLDER.iterdir()))
    assert hashlib.sha256(contents).hexdigest()[:16] == "21e04158af9272fc"


def test_it_spans_both_triggers_both_styles_and_a_real_program():
    experiments = [cell.experiment for cell in benchmark_design([]).cells]
    kinds = {(e.program.style, e.faults.trigger) for e in experiments if not e.subject}
    assert kinds == {("hash", "random"), ("decision", "random"), ("decision", "natural")}
    assert sum(bool(experiment.subject) for experiment in experiments) == 1


@pytest.mark.slow
def test_the_manuals_estimator_is_scored_as_the_manual_says(tmp_path):
    page = MANUAL.read_text()
    code = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    command = re.search(r"^faultbed (benchmark .*)$", page, re.MULTILINE)[1]
    assert len([line for line in code.splitlines() if line]) <= 10
    (tmp_path / "mine.py").write_text(code)
    summary = json.loads(faultbed(*command.split(), "--json", cwd=tmp_path, cold=True).stdout)
    assert summary["benchmark"] == {"version": 1, "entrants": ["last-third"], "warnings": []}
    league = api.load(tmp_path / command.split()[-1]).league.set_index("model")
    assert league["no_estimate"]["last-third"] == 0
    assert f"| `last-third` | {league['typical_error']['last-third']:.2f} |" in page
    fixed = pd.read_csv(FOLDER / "league.csv").query("model != 'combined'")
    for row in fixed.dropna(subset="forecast_error").itertuples():
        assert f"| `{row.model}` | {league['typical_error'][row.model]:.2f} |" in page
