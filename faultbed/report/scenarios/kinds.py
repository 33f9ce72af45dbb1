"""Chooses the report for each kind of scenario, and adds what they all share."""

from faultbed.report.document import Details, Document, Listing, Section
from faultbed.report.scenarios import comparison, components, debugging, processes
from faultbed.results.simulations import SimulationResult
from faultbed.support.settings import to_toml_file

REPORTS = {
    "events": processes.events_report,
    "life-cycle": processes.life_cycle_report,
    "debugging": debugging.debugging_report,
    "testing": components.testing_report,
    "operation": components.operation_report,
    "comparison": comparison.comparison_report,
}


def document(result: SimulationResult) -> Document:
    report = REPORTS[result.scenario.kind](result)
    title = report.title if result.scenario.title is None else result.scenario.title

    def sections() -> list[Section]:
        settings = Details("The scenario", [Listing(to_toml_file(result.settings))])
        return [*report.sections(), Section("Method", [settings])]

    return Document(title, report.lead, sections)
