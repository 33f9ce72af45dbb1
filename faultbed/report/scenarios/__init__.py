"""The report of a rate-based scenario. Each kind has a `TITLE`, `conclusion` and `sections`."""

from faultbed.report.document import Details, Document, Listing, Section
from faultbed.report.scenarios import comparison, debugging, life_cycle, operation
from faultbed.report.scenarios import components as testing
from faultbed.report.scenarios import processes as events
from faultbed.results.simulations import SimulationResult
from faultbed.support.settings import to_toml_file

KINDS = {
    "events": events,
    "life-cycle": life_cycle,
    "debugging": debugging,
    "testing": testing,
    "operation": operation,
    "comparison": comparison,
}


def document(result: SimulationResult) -> Document:
    scenario = result.scenario
    kind = KINDS[scenario.kind]

    title = kind.TITLE if scenario.title is None else scenario.title

    def sections() -> list[Section]:
        text = to_toml_file(result.settings)
        method = Section("Method", [Details("The scenario", [Listing(text)])])
        return [*kind.sections(result), method]

    return Document(title, kind.conclusion(result), sections)
