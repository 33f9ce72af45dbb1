"""The document that a notebook shows for each object, even one with no report of its own."""

import numpy as np

from faultbed.analysis.assessment.assess import Assessment
from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting.diagnostics import laplace_trend
from faultbed.analysis.fitting.fit import Fit
from faultbed.analysis.forecast.forecasts import Forecast
from faultbed.analysis.forecast.summary import summarise
from faultbed.debugging_graph.graph import Graph
from faultbed.report import describe, figures, has_report
from faultbed.report.document import Chart, Document, Lead
from faultbed.report.document.tables import TableBlock
from faultbed.report.document.wording import PARAMETER_DIGITS, number
from faultbed.report.figures.history import PlottedHistory
from faultbed.report.fits.forecast import fan_charts, forecast_sentences
from faultbed.report.programs.variants import BY_NUMBER, lattice_charts, level_chart, overview
from faultbed.results.fits import assessed, curve_table, fan_table
from faultbed.results.programs import ProgramResult, description_of, title_of
from faultbed.results.reported import TabularResult
from faultbed.support.display import Displayable
from faultbed.support.text import counted


def document_for(result: Displayable) -> Document:
    match result:
        case FailureData():
            return _data_document(result)
        case Fit():
            return _fit_document(result)
        case Forecast():
            return _forecast_document(result)
        case Graph():
            return _graph_document(result)
        case Assessment():
            return describe(assessed(result))
        case ProgramResult() | TabularResult() if has_report(result):
            return describe(result)
        case ProgramResult():
            return _program_document(result)
    return Document(repr(result), ["It has no report."])


def _data_document(data: FailureData) -> Document:
    answer = f"{counted(data.failures, 'failure')} came by time {number(data.end, 7)}."
    if not np.isnan((trend := laplace_trend(data)).statistic):
        answer += f" The Laplace test finds {trend.verdict}."
    if data.later:
        answer += f" The part that is held out has {data.later.failures:,} more."
    caption = "The steps count the failures. The flatter they become, the rarer failures are."
    history = PlottedHistory.from_data(data)
    chart = Chart("failures", caption, lambda axes: figures.fits.failures_so_far(axes, history))
    lead: list[Lead] = [answer, chart, *filter(None, [" ".join(data.notes)])]
    return Document("Failure data", lead, warnings=data.warnings)


def _fit_document(fit: Fit) -> Document:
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
    shown = PlottedHistory.from_data(data), curve_table(fit.model, fit.curve), [fit.model]
    chart = Chart("curves", caption, lambda axes: figures.fits.fitted_failures(axes, *shown))
    return Document(f"A fit of {fit.model}", [answer, chart, table], warnings=data.warnings)


def _forecast_document(forecast: Forecast) -> Document:
    summary = summarise(forecast, mission=None, target=None)
    history = PlottedHistory.from_data(forecast.data)
    charts = fan_charts("forecast", history, fan_table(forecast), summary)
    lead: list[Lead] = [" ".join(forecast_sentences(summary)), *charts]
    return Document("A forecast", lead, warnings=[*forecast.data.warnings, *summary.warnings])


def _graph_document(graph: Graph) -> Document:
    # A partial graph may not have measured the path of the faults' numbers.
    has_the_path = all(node in graph.nodes for node in graph.path(graph.faults))
    order = graph.faults if has_the_path else ()
    answer = f"{counted(len(graph.nodes), 'variant')} of {counted(len(graph.faults), 'fault')}."
    if 0 in graph.nodes and graph.top in graph.nodes:
        answer = overview(graph, unbuilt=(), faults=len(graph.faults))
    charts = [level_chart(graph, oracle, order, BY_NUMBER, ()) for oracle in graph.oracles]
    charts += lattice_charts(graph, order, ())
    return Document("A debugging graph", [answer, *(charts if graph.nodes else ())])


def _program_document(result: ProgramResult) -> Document:
    answer = description_of(result).size()
    if result.repaired:
        answer += f" This variant has {counted(len(result.repaired), 'repair')}."
    lead: list[Lead] = [answer]
    if "failed" in result.faults and result.faults["failed"].gt(0).any():
        faults = result.faults.assign(size=result.faults["failed"] / result.faults["inputs"])
        caption = "A dot is a fault, at the share of the inputs that it fails alone."
        lead.append(Chart("sizes", caption, lambda axes: figures.faults.sizes(axes, faults)))
    return Document(f"A program: {title_of(result)}", lead, warnings=result.warnings)
