"""Repeats Hoppa's experiment on the catalogue's matrices, and scores her predictor.

python benchmarks/catalogue/hoppa.py FOLDER
"""

import sys
from pathlib import Path

from shared import save, show

import faultbed
from faultbed.catalogue.entries import program_names
from faultbed.examples import HOME
from faultbed.report import describe
from faultbed.study.summaries.intervals import margins

# As in her program, testing finds ten faults and leaves a few small ones.
FAULTS, DRAWS = 13, 8
COLUMNS = ["typical_error", "error", "error_margin", "bias", "no_estimate", "extra_runs_ratio"]


def experiment(out):
    cases = {n: {"subject": {"catalogue": n, "sample": FAULTS}} for n in program_names()}
    study = {"method": "matrix", "programs": DRAWS, "replications": 1, "cases": cases}
    study |= {"graph": True, "checkpoints": [0.01]}
    tables = {"testing": {"runs": 100_000}, "debugger": {"unchanged": 0.0}, "study": study}
    result = faultbed.run_study(tables, out)
    show(result.tables["graphs"].describe().T, "The graphs")
    effects = result.tables["graph_effects"].set_index(["path", "oracle", "window", "model"])
    show(effects, "Every combination")
    rows = result.tables["graph_scores"].merge(result.campaigns.drop(columns="status"))
    rows = rows.query("path == 'largest-first' and window == 0")
    rows = rows.assign(bias=rows["log10_ratio"].clip(-3, 3))
    by = ["model", "oracle", "stage"]
    stages = rows.groupby(by)[["bias"]].mean().assign(margin=margins(rows, by, "bias"))
    show(stages.unstack("stage"), "Bias at each stage")
    (chart,) = [chart for chart in describe(result).charts() if chart.name == "graph-effects"]
    save("real-graphs", chart.panels)


def predictor(out, ratio):
    changes = {"study.hoppa.inputs_ratio": ratio}
    result = faultbed.run_study(HOME / "catalogue.toml", out, overrides=changes)
    show(result.league.set_index("model")[[*COLUMNS, "coverage"]], f"With inputs_ratio = {ratio}")
    show(result.tables["hoppa_comparisons"])
    show(result.comparisons.query("quantity == 'mttf'"))


if __name__ == "__main__":
    experiment(Path(sys.argv[1], "graphs"))
    for inputs_ratio in (1, 10):
        predictor(Path(sys.argv[1], f"predictor-{inputs_ratio}"), inputs_ratio)
