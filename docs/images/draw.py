"""Draws the README's picture from the default experiment."""

from pathlib import Path

import faultbed
from faultbed.report.figures.campaign import predictions_and_truth
from faultbed.report.style import export

figure = predictions_and_truth(faultbed.run())
Path(__file__).with_name("predictions.png").write_bytes(export(figure, "png"))
