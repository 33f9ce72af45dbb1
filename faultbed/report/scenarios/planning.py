"""The report of `plan`."""

from collections.abc import Iterator

from faultbed.analysis.planning import PlanCase
from faultbed.report import figures
from faultbed.report.document import Chart, Document, Lead, Section
from faultbed.report.document.tables import Column, TableBlock
from faultbed.report.document.wording import number, quantity, span
from faultbed.results.simulations import PlanResult


def document(result: PlanResult) -> Document:
    summary, plan = result.record, result.plan
    title = "A test plan" if plan.title is None else plan.title
    lead: list[Lead] = [" ".join(_answers(result))]
    if summary.density:
        factors = " × ".join(f"{name} {factor:g}" for name, factor in summary.factors.items())
        lead.append(f"The density of defects is the baseline × {factors}.")
    if not summary.cases:
        return Document(title, lead)
    lead += [_defects_chart(result), _cases_table(result)]
    return Document(title, lead, lambda: [Section("The failure rate", [_rate_chart(result)])])


def _answers(result: PlanResult) -> Iterator[str]:
    summary, target = result.record, result.plan.target
    cases = summary.cases
    if summary.density:
        yield f"Expect {quantity(span(summary.density), 'defect')} in a thousand lines."
    else:
        defects = quantity(span(case.b0 for case in cases), "defect")
        yield f"Expect {defects} at the start of testing."
    if target.density:
        times = quantity(span(case.time_to_density for case in cases), "CPU second")
        yield (
            f"It takes {times} of testing to bring that down to {target.density:g} in "
            "a thousand lines."
        )
    if target.intensity:
        times = quantity(span(case.time_to_intensity for case in cases), "CPU second")
        failures = quantity(f"{target.intensity:g}", "failure")
        yield f"It takes {times} to reach {failures} a second."


def _cases_table(result: PlanResult) -> TableBlock:
    target = result.plan.target
    columns: list[Column[PlanCase]] = [
        ("Case", lambda case: case.case),
        ("Defects (b0)", lambda case: number(case.b0, 4)),
        ("b1 (/s)", lambda case: number(case.b1, 4)),
    ]
    if target.density:
        columns.append(("To the density (s)", lambda case: number(case.time_to_density, 5)))
        columns.append(("… 95% sure (s)", lambda case: number(case.time_to_density_95, 5)))
    if target.intensity:
        columns.append(("To the intensity (s)", lambda case: number(case.time_to_intensity, 5)))
    caption = (
        "After t CPU seconds of testing, b0 exp(−b1 t) defects are expected to be left. Times "
        "count from the start of testing."
    )
    return TableBlock.from_items(result.record.cases, columns, caption)


def _defects_chart(result: PlanResult) -> Chart:
    density, program = result.plan.target.density, result.plan.program
    target = density * program.kloc if density and program else None
    caption = (
        "Each line is the number of defects expected to be left after so much testing. Its band "
        "holds the number left in 95% of projects, if the plan's figures are right."
    )
    shown = result.curves.rename(columns={"defects": "mean"}), "Defects left", target
    return Chart("plan", caption, lambda axes: figures.scenarios.plan(axes, *shown))


def _rate_chart(result: PlanResult) -> Chart:
    caption = "Each line is the failure rate expected after so much testing."
    if target := result.plan.target.intensity:
        caption += " Testing can stop where it crosses the dotted line."
    curves = result.curves[["case", "time"]].assign(mean=result.curves["intensity"])
    shown = curves, "Failures a second", target
    return Chart("rate", caption, lambda axes: figures.scenarios.plan(axes, *shown))
