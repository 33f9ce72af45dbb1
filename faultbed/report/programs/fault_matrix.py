"""The report of `matrix`."""

import math
from collections.abc import Iterator

from faultbed.debugging_graph.coincidence import Coincidence
from faultbed.debugging_graph.overlap import DRAWN_TESTS, DRAWS, EXCESS, LEVEL
from faultbed.experiment import Experiment
from faultbed.report import figures
from faultbed.report.document import Block, Chart, Document, Lead, Section, folded_table
from faultbed.report.document.tables import TableBlock
from faultbed.report.document.wording import UNKNOWN, number
from faultbed.report.programs.campaign import settings_of
from faultbed.report.programs.fault_diffs import changes_tried, seeded_faults
from faultbed.results.matrices import MatrixResult, MatrixSummary
from faultbed.subjects.kinds import read_description
from faultbed.support.text import counted

# With fewer joint failures than this expected, their count is far from normal.
FEWEST_EXPECTED = 5
USUAL_Z = 2
SIZES = (
    "A fault's size is the share of the tests that it fails. The measures leave out the faults "
    "that fail none."
)
MEASURES = (
    f"A pair overlaps if it fails together at least {EXCESS} times as often as independence gives, "
    f"with p < {LEVEL}. Joint ÷ product compares the joint failures of all pairs with those under "
    "independence. Concentration is the variance of the number of faults that fail a test, over "
    "its value under independence. The last column is the range in six of the Siemens programs "
    "(Hutchins and others, 1994), whose faults were written by people."
)


def document(result: MatrixResult) -> Document:
    summary = result.record
    experiment = Experiment.load(summary.experiment)
    program = read_description(experiment, summary.program)

    def sections() -> Iterator[Section]:
        if summary.exposed:
            yield Section("The faults' sizes", [_sizes(result)])
        yield Section("The seeded faults", seeded_faults(result.faults, result.patches))
        yield Section("The changes that were tried", changes_tried(program))
        yield Section("The code that the tests reach", _reach(result))
        tables: list[Block] = [
            program.size(),
            folded_table("The faults", result.faults, "faults.csv"),
            folded_table("The tests", result.tests, "tests.csv"),
            settings_of(experiment),
        ]
        yield Section("The faults and the tests", tables)

    title = f"Test-by-fault matrix: {counted(summary.faults, 'fault')} in "
    lead: list[Lead] = [_answer(result, program.bias())]
    if summary.exposed:
        lead += [_picture(result), SIZES, _measures(summary)]
    if summary.exposed and summary.coincident:
        lead += _as_versions(summary.coincident, summary.tests)
    lead += filter(None, [program.origin()])
    return Document(title + program.title(experiment.seed), lead, sections, summary.warnings)


def _answer(result: MatrixResult, bias: str | None) -> str:
    summary, failing = result.record, result.matrix["test"].nunique()
    answer = (
        f"Each fault was taken alone, on {counted(summary.tests, 'test')}. The tests expose "
        f"{summary.exposed:,} of the {counted(summary.faults, 'fault')}, and some fault fails "
        f"{failing:,} of the tests."
    )
    if bias:
        return f"{answer} {bias}"
    if summary.exposed:
        answer += f" A typical exposed fault fails {_percent(summary.median_size)} of the tests."
    return answer


def _reach(result: MatrixResult) -> Iterator[Block]:
    if (sites := result.tables.get("sites")) is None:
        return
    missed = sites[sites["inputs_reached"] == 0]
    yield (
        f"{counted(int(sites['inputs'].max()), 'test')} reached {len(sites) - len(missed):,} of "
        f"the {counted(len(sites), 'statement')} that could hold a fault. sites.csv lists the "
        "statements, and reach.csv says which tests reach each."
    )
    if len(missed):
        shown = missed[["file", "line", "function", "statement_type"]]
        yield folded_table("The statements that none reached", shown, "these in sites.csv")


def _measures(summary: MatrixSummary) -> TableBlock:
    overlaps = [summary.overlap, *filter(None, [summary.overlap_in_draws])]
    unused = [""] * (len(overlaps) - 1)
    rows: list[list[object]] = [
        ["Median size", _percent(summary.median_size), *unused, "", "0.9% to 6.8%"],
        ["SD of log10 size", summary.sd_log10_size, *unused, "", "0.5 to 0.6"],
        [
            "Overlapping pairs",
            *(_percent(o.overlapping_pairs) for o in overlaps),
            "under 1%",
            "11% to 34%",
        ],
        ["Joint ÷ product", *(o.joint_over_product for o in overlaps), 1, "2.4 to 7.1"],
        ["Concentration", *(o.concentration for o in overlaps), 1, "1.3 to 4.8"],
    ]
    drawn = [f"On {DRAWN_TESTS:,} tests" for _ in unused]
    note = f" Its overlap is the mean over {DRAWS} draws of up to {DRAWN_TESTS:,} tests."
    columns = ["Measure", "Here", *drawn, "If independent", "Siemens faults"]
    return TableBlock(columns, rows, MEASURES + note)


def _as_versions(coincident: Coincidence, tests: int) -> list[str]:
    if math.isnan(coincident.z):
        return []
    text = (
        f"Take the faults as {coincident.versions:,} versions of the program. Two or "
        f"more fail together on {counted(coincident.observed, 'test')}, where independent versions "
        f"would on {number(coincident.expected)}. Knight and Leveson's z is "
        f"{number(coincident.z)}, and chance seldom takes it beyond ±{USUAL_Z}."
    )
    if coincident.z < -USUAL_Z:
        text += " Overlap can lower it too, by gathering many versions' failures on a few tests."
    if coincident.expected < FEWEST_EXPECTED:
        text += " With so few expected, z is only a rough guide."
    if not math.isnan(voted := coincident.mean_failures_two_of_three):
        text += (
            f" On average, one version fails {_percent(coincident.mean_failures / tests)} of the "
            f"tests, and a vote of two out of three fails {_percent(voted / tests)}."
        )
    return [text]


def _percent(share: float) -> str:
    return UNKNOWN if math.isnan(share) else f"{number(100 * share)}%"


def _picture(result: MatrixResult) -> Chart:
    caption = (
        "A row is a fault that fails some test, and it is blue at each test that it fails. The "
        "tests are not in the order of their numbers. They are grouped by the largest fault that "
        "fails them, so blue beneath blue shows faults that fail together."
    )
    return Chart("matrix", caption, lambda axes: figures.faults.matrix(axes, result))


def _sizes(result: MatrixResult) -> Chart:
    caption = (
        "A dot for each fault that fails some test, on a logarithmic scale. If the faults were of "
        "equal size, as several models assume, the dots would be level."
    )
    return Chart("sizes", caption, lambda axes: figures.faults.sizes(axes, result.faults))
