"""Draws the picture of the default experiment, and that of a forecast."""

from pathlib import Path

import faultbed
from faultbed.analysis.assessment.summaries import Label
from faultbed.report import describe
from faultbed.report.figures.rendering import export
from faultbed.results.fits import fit_result

HERE = Path(__file__).parent


def save(result, name):
    (chart,) = (chart for chart in describe(result).charts() if chart.name == name)
    (HERE / f"{name}.png").write_bytes(export(chart, "png"))


save(faultbed.run(), "truth")
sys1 = faultbed.read_failures(
    HERE.parents[1] / "faultbed/examples/sys1.csv", end=91208, until="60%"
)
save(fit_result("sys1", {Label(): faultbed.assess(sys1, "musa")}), "forecast")
