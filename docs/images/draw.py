"""Draws the picture of the default experiment, and that of a forecast."""

from pathlib import Path

import faultbed
from faultbed.analysis.summaries import Label
from faultbed.report.figures import fan
from faultbed.report.figures.campaign import predictions_and_truth
from faultbed.report.style import export
from faultbed.results.fits import fit_result

HERE = Path(__file__).parent

(HERE / "predictions.png").write_bytes(export(predictions_and_truth(faultbed.run()), "png"))

sys1 = faultbed.read_failures(
    HERE.parents[1] / "faultbed/examples/sys1.csv", end=91208, until="60%"
)
(fitted,) = fit_result("sys1", {Label(): faultbed.assess(sys1, "musa")}).data_sets
(HERE / "forecast.png").write_bytes(export(fan.figure(fitted, fitted.summary.forecast), "png"))
