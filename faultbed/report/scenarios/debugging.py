"""The report of a scenario of the kind `debugging`."""

from collections.abc import Iterator, Mapping

from faultbed.report import figures
from faultbed.report.document import Chart, Document, Lead, Section
from faultbed.report.document.tables import TableBlock
from faultbed.report.document.wording import number
from faultbed.report.scenarios.profiles import at_end_table, profile_chart
from faultbed.results.simulations import SimulationResult
from faultbed.simulation.release import BestRelease, RolledBack
from faultbed.simulation.scenarios.debugging import DebuggingFindings
from faultbed.support.text import counted


def debugging_report(result: SimulationResult) -> Document:
    return Document("Explicit debugging", list(_conclusion(result)), lambda: _sections(result))


def _conclusion(result: SimulationResult) -> Iterator[Lead]:
    summary = result.findings(DebuggingFindings)
    best = summary.best_release
    at_the_end = f"At time {result.scenario.end:,g}, {_roll_back(summary)}"
    if best:
        yield _when_to_release(best)
        yield _cost_chart(result, best)
        yield at_the_end
    else:
        yield at_the_end
        yield _rate_chart(result)
    if seen := summary.observed:
        fitted = ", ".join(f"{name} {number(value)}" for name, value in seen.fit.parameters.items())
        were = "was" if seen.opened == 1 else "were"
        yield (
            f"By time {seen.time:g}, {counted(seen.opened, 'report')} {were} opened and "
            f"{seen.closed:,} closed. At that time, {_roll_back(seen)}"
        )
        yield (
            f"Detection follows {seen.fit.model} ({fitted or seen.fit.reason}), and "
            f"the repair rate is {number(seen.repair_rate)}. The bands take these as exact."
        )
        yield from seen.notes
    yield at_end_table(result)
    if best:
        rows = [[name, _release_time(row), row.cost] for name, row in best.items()]
        caption = "Equations 5 and 6 of Gokhale, Lyu and Trivedi (1998)."
        yield TableBlock(["With repair", "Best release time", "Expected cost"], rows, caption)


def _when_to_release(best: Mapping[str, BestRelease]) -> str:
    instant, explicit = (_release_time(best[name]) for name in ("instant", "explicit"))
    answer = (
        f"It costs least to release at time {explicit}. With instant, perfect repair it would "
        f"be {instant}."
    )
    if any(row.before_peak for row in best.values()):
        answer += (
            " Do not rely on that: the failure rate is still to rise then, and the cost model "
            "takes it to stay as it is at release."
        )
    return answer


def _release_time(best: BestRelease) -> str:
    return number(best.time, 4) + (" or later" if best.at_end else "")


def _roll_back(row: RolledBack) -> str:
    return (
        f"the failure rate looks like {number(row.perceived_rate)}. Counting the faults not yet "
        f"removed, it is {number(row.adjusted_rate)}, as it looked at time "
        f"{number(row.rolled_back_time, 4)}."
    )


def _cost_chart(result: SimulationResult, best: Mapping[str, BestRelease]) -> Chart:
    caption = (
        "Each line is the total cost to expect if the product is released at that time, and its "
        "dot marks the least cost. With explicit repair, a repair takes time and may go wrong."
    )
    release, unit = result.release, result.scenario.unit
    return Chart("costs", caption, lambda axes: figures.scenarios.costs(axes, release, best, unit))


def _rate_chart(result: SimulationResult) -> Chart:
    caption = (
        "The perceived rate supposes that each fault is removed when it is detected. The adjusted "
        "rate counts the faults not yet removed. The gap between them is the cost of slow repair."
    )
    release, unit = result.release, result.scenario.unit
    return Chart(
        "rates", caption, lambda axes: figures.scenarios.failure_rates(axes, release, unit)
    )


def _sections(result: SimulationResult) -> Iterator[Section]:
    yield Section("Detection and repair", [profile_chart(result, "faults", "Faults")])
    if result.findings(DebuggingFindings).best_release:
        yield Section("The failure rate", [_rate_chart(result)])
