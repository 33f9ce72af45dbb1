"""Describes seeded faults in tables, sentences and warnings."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import pandas as pd
from pydantic import Field

from faultbed.harness.builds.command import BUILD_ADVICE
from faultbed.harness.checks.naming import named, share
from faultbed.harness.inputs.base import Inputs
from faultbed.injection.drawing import Fate
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.trials.selection import Selection
from faultbed.subjects.project.faults.description import ProjectDescription
from faultbed.subjects.protocol.faults import EDIT_COLUMNS
from faultbed.support.data_frames import frame_of
from faultbed.support.text import counted

REASONS = {
    Fate.UNREACHED: "made no difference to any code that a test runs",
    Fate.UNBUILT: "did not build",
    Fate.FAILS_IN_BUILD: "failed when the build ran them",
    Fate.TOO_SMALL: "failed too few tests",
    Fate.TOO_LARGE: "failed too many tests",
    Fate.BETWEEN_SIZES: "had a size between those that were still wanted",
    Fate.SET_ASIDE: "were set aside as too costly to settle",
    Fate.HANGS: "ran for too long on some input",
    Fate.FLAKY: "did not end in the same way twice",
    Fate.CROWDED: "shared a line with another fault",
}
SHOWN_ERROR = 300
FAULT_COLUMNS = ["fault", "file", "line", "function", "statement_type", "depth", "operator"]


class SeededDescription(ProjectDescription):
    """A seeded project, with how many faults were `drawn`, and `dropped` for each reason."""

    drawn: int
    dropped: dict[str, int] = Field({})

    def size(self) -> str:
        return f"Its faults were seeded, and it has {counted(self.tests, 'test')}."

    def origin(self) -> str:
        return tally(self.faults, self.dropped)

    def bias(self) -> str | None:
        if stopped := self.dropped.get(Fate.FAILS_IN_BUILD):
            return (
                f"That is no score for the tests, since it leaves out {counted(stopped, 'fault')} "
                "that failed when the build ran them."
            )
        if not (missed := self.dropped.get(Fate.TOO_SMALL)):
            return None
        return (
            f"That is no score for the tests, since subject.inject.size left out "
            f"{counted(missed, 'fault')} that failed too few of them."
        )


def tally(kept: int, dropped: Mapping[str, int]) -> str:
    drawn = kept + sum(dropped.values())
    story = f"{counted(drawn, 'fault')} {'was' if drawn == 1 else 'were'} drawn, and {kept:,} kept."
    reasons = [f"{dropped[fate]:,} {why}" for fate, why in REASONS.items() if dropped.get(fate)]
    if len(reasons) > 1:
        reasons[-2:] = [" and ".join(reasons[-2:])]
    return f"{story} Of the others, {', '.join(reasons)}." if reasons else story


def advice(kept: int, dropped: Mapping[str, int], tests: int) -> str:
    """Return advice on getting more faults, by the commonest reason for dropping them."""
    if dropped.get(Fate.FAILS_IN_BUILD, 0) > kept:
        return "Keep the tests out of subject.build."
    of_another_size = dropped.get(Fate.TOO_SMALL, 0) + dropped.get(Fate.TOO_LARGE, 0)
    if of_another_size > max(kept, dropped.get(Fate.UNREACHED, 0)):
        return f"Widen size, bearing in mind that one test is {1 / tests:.2g} of this suite."
    if dropped.get(Fate.UNREACHED, 0) > kept:
        return "Add tests that run more of the code or try its boundaries, or name other files."
    return "A statement holds at most one fault, so name more files."


def selection_warnings(selection: Selection) -> Iterator[str]:
    if stopped := selection.dropped.get(Fate.FAILS_IN_BUILD):
        yield (
            f"The build runs the tests or the program, and {counted(stopped, 'fault')} made it "
            "fail. No test could then be run, so only faults that get past the build are kept. "
            f"{BUILD_ADVICE}"
        )
    if selection.misjudged:
        yield (
            f"{counted(selection.misjudged, 'fault')} failed other tests behind a switch than as a "
            "real patch, so the patch is used. A test or the build may read the source as text, "
            "or a fault may have undefined behaviour. Variants with several faults still use some "
            "switches. To avoid them all, give this job's patches as subject.faults, in place of "
            "[subject.inject]."
        )


def unbuilt_warnings(errors: Iterable[str]) -> Iterator[str]:
    if error := next(iter(errors), None):
        yield (
            "Some faults build alone but not together. Variants that have them are taken to "
            f"fail every test. {' '.join(error.split())[:SHOWN_ERROR]}"
        )


def warning_of_patches(tests: Sequence[int], inputs: Inputs) -> str:
    return (
        f"{share(tests, inputs)} end differently when switches are written into the source, "
        "perhaps because they read it or time it. So every fault is run as a patch, which is "
        f"right but slow. Leave those tests out to regain the speed: {named(tests, inputs)}."
    )


def fault_table(faults: Mapping[int, SeededFault]) -> pd.DataFrame:
    rows = []
    for number, fault in faults.items():
        site = fault.site
        place = site.file.name, fault.lines[0], site.function_name
        rows.append((number, *place, site.type, site.depth, fault.operator))
    return frame_of(rows, FAULT_COLUMNS)


def edit_table(faults: Mapping[int, SeededFault]) -> pd.DataFrame:
    rows = [(n, *line) for n, fault in faults.items() for line in fault.changed_lines()]
    return frame_of(rows, list(EDIT_COLUMNS)).astype(EDIT_COLUMNS)


def listing(faults: Mapping[int, SeededFault]) -> str:
    text = ""
    for number, fault in faults.items():
        changed = fault.changed_lines()
        text += f"Fault {number}: {fault.file.name}, line {fault.lines[0]}: {fault.operator}\n"
        text += "".join(f"- {line.right}\n" for line in changed)
        text += "".join(f"+ {line.wrong}\n" for line in changed if line.wrong.strip())
    return text
