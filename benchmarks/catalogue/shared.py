"""What the scripts behind docs/findings.md share."""

from pathlib import Path

import numpy as np
from scipy import stats

from faultbed.report.document import Chart
from faultbed.report.figures.rendering import export

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def show(table, title=""):
    print(f"\n{title}", table.round(3).to_string(), sep="\n", flush=True)


def interval(values):
    """The mean of a figure for each program, with half of Student's 95% interval."""
    values = np.asarray(values, float)
    margin = stats.sem(values) * stats.t.ppf(0.975, len(values) - 1)
    return f"{values.mean():.3f} ± {margin:.3f}"


def save(name, draw):
    (IMAGES / f"{name}.png").write_bytes(export(Chart(name, "", panels=draw), "png"))
