"""Documents for the parts of a result, which have no report of their own but show in a notebook."""

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.diagnostics import laplace_trend
from faultbed.analysis.fitting.fit import Fit
from faultbed.analysis.forecast.forecasts import Forecast
from faultbed.analysis.forecast.summary import summarise
from faultbed.debugging_graph.graph import Graph
from faultbed.report import figures
from faultbed.report.document import PARAMETER_DIGITS, Chart, Document, Lead, TableBlock, number
from faultbed.report.figures.history import Fan, PlottedHistory
from faultbed.report.fits.forecast import fan_chart, forecast_sentences
from faultbed.report.programs.variants import BY_NUMBER, lattice_charts, level_chart, overview
from faultbed.results.fits import curve_table, fan_table
from faultbed.results.programs import ProgramResult, description_of, title_of
from faultbed.support.text import counted


def of_data(data: FailureData) -> Document:
    answer = f"{counted(data.failures, 'failure')} came by time {number(data.end, 7)}."
    if not np.isnan((trend := laplace_trend(data)).statistic):
        answer += f" The Laplace test finds {trend.verdict}."
    if data.later:
        answer += f" The part that is held out has {data.later.failures:,} more."
    caption = "The steps count the failures. The flatter they become, the rarer failures are."
    chart = Chart.one_panel(
        "failures",
        caption,
        lambda axes: figures.fits.failures_so_far(axes, PlottedHistory.of_data(data)),
    )
    lead: list[Lead] = [answer, chart, *filter(None, [" ".join(data.notes)])]
    return Document("Failure data", lead, warnings=data.warnings)


def of_fit(fit: Fit) -> Document:
    answer = f"The status is {fit.status}" + (f": {fit.reason}." if fit.reason else ".")
    if fit.mttf is not None and fit.median_wait is None:
        answer += f" The mean time to failure (MTTF) at the end of the data is {number(fit.mttf)}."
    if not fit.curve:
        return Document(f"A fit of {fit.model}", [answer])
    data = fit.curve.data
    estimates = fit.parameters | {"Faults left": fit.remaining}
    rows = [(name, number(value, PARAMETER_DIGITS)) for name, value in estimates.items()]
    table = TableBlock(["Quantity", "Estimate"], rows, "faultbed.assess gives their intervals.")
    caption = "The black steps are the data. Right of the upright line, the curve is a forecast."
    shown = PlottedHistory.of_data(data), curve_table(fit.model, fit.curve), [fit.model]
    chart = Chart.one_panel(
        "curves", caption, lambda axes: figures.fits.fitted_failures(axes, *shown)
    )
    return Document(f"A fit of {fit.model}", [answer, chart, table], warnings=data.warnings)


def of_forecast(forecast: Forecast) -> Document:
    summary = summarise(forecast, mission=None, target=None)
    lead: list[Lead] = [" ".join(forecast_sentences(summary))]
    if np.isfinite(summary.further_failures.median):
        fan = Fan.of(PlottedHistory.of_data(forecast.data), fan_table(forecast), summary)
        lead.append(fan_chart("forecast", fan))
    return Document("A forecast", lead, warnings=[*forecast.data.warnings, *summary.warnings])


def of_graph(graph: Graph) -> Document:
    """A partial graph may not have measured the path of the faults' numbers."""
    has_the_path = all(node in graph.nodes for node in graph.path(graph.faults))
    order = graph.faults if has_the_path else ()
    answer = f"{counted(len(graph.nodes), 'variant')} of {counted(len(graph.faults), 'fault')}."
    if 0 in graph.nodes and graph.top in graph.nodes:
        answer = overview(graph, unbuilt=(), faults=len(graph.faults))
    charts = [level_chart(graph, oracle, order, BY_NUMBER, ()) for oracle in graph.oracles]
    charts += lattice_charts(graph, order, ())
    return Document("A debugging graph", [answer, *(charts if graph.nodes else ())])


def of_program(result: ProgramResult) -> Document:
    answer = description_of(result).size()
    if result.repaired:
        answer += f" This variant has {counted(len(result.repaired), 'repair')}."
    lead: list[Lead] = [answer]
    if "failed" in result.faults and result.faults["failed"].gt(0).any():
        faults = result.faults.assign(size=result.faults["failed"] / result.faults["inputs"])
        caption = "A dot is a fault, at the share of the inputs that it fails alone."
        lead.append(
            Chart.one_panel("sizes", caption, lambda axes: figures.matrix.sizes(axes, faults))
        )
    return Document(f"A program: {title_of(result)}", lead, warnings=result.warnings)
