"""The report of a plan."""

from faultbed.report.document import Chart, Document, Section, Table, number
from faultbed.report.figures import simulation as figures
from faultbed.results.reported import TabularResult

HEADINGS = {
    "case": "Case",
    "b0": "Defects (b0)",
    "b1": "b1 (/s)",
    "time_to_density": "To the density (s)",
    "time_to_density_95": "… 95% sure (s)",
    "time_to_intensity": "To the intensity (s)",
}


def document(result: TabularResult) -> Document:
    summary, plan = result.summary, result.summary["plan"]
    lead: list[str | Table] = []
    if "density" in summary:
        density = " to ".join(dict.fromkeys(map(number, summary["density"])))
        factors = " × ".join(f"{name} {factor:g}" for name, factor in summary["factors"].items())
        lead.append(f"Expect {density} defects in a thousand lines: the baseline × {factors}.")
    if cases := summary["cases"]:
        rows = [
            [number(value, 5 if "time" in key else 4) for key, value in case.items()]
            for case in cases
        ]
        caption = (
            "After t CPU seconds of testing, b0 exp(−b1 t) defects are expected to be left. Times "
            "count from the start of testing."
        )
        lead.append(Table([HEADINGS[key] for key in cases[0]], rows, caption))

    def sections() -> list[Section]:
        target = plan["target"]
        defects = target["density"] * plan["program"]["kloc"] if "density" in target else None
        chart = Chart(
            "plan",
            "The band holds the number left in 95% of projects, if b0 and b1 are right.",
            lambda: figures.plan(result.tables["curves"], defects, target.get("intensity")),
        )
        return [Section("As testing goes on", [chart])] if cases else []

    return Document(plan.get("title", "A test plan"), lead, sections)
