"""Says how a study was run, in sentences that are true of all its cells."""

from faultbed.results.studies import StudyResult, StudySummary
from faultbed.support.text import counted, quoted


def how_it_was_run(result: StudyResult) -> str:
    summary = result.record
    has_generated = not summary.subjects or (
        "cells" in result.tables and bool(result.cells["subject"].hasnans)
    )
    sentences = [
        _size(summary, has_generated),
        _origin(summary, has_generated),
        summary.assumption,
        _units(summary, has_generated),
    ]
    if summary.summed_up and summary.summed_up < summary.replications:
        first = counted(summary.summed_up, "campaign")
        sentences.append(
            f"This report, and the tables behind it, take the first {first} on each program."
        )
    if summary.failed:
        sentences.append(
            f"The results leave out {counted(summary.failed, 'campaign')} that failed."
        )
    return " ".join(filter(None, sentences))


def _size(summary: StudySummary, has_generated: bool) -> str:
    counts = [counted(summary.samples, "sample")] if summary.samples else []
    if summary.combinations > 1 or not summary.samples:
        counts.append(counted(summary.combinations, "cell"))
    are_draws = summary.programs > 1 and not has_generated
    counts.append(
        f"{summary.programs:,} draws of faults"
        if are_draws
        else counted(summary.programs, "program")
    )
    return " × ".join([*counts, counted(summary.replications, "replication")]) + "."


def _origin(summary: StudySummary, has_generated: bool) -> str | None:
    if not summary.subjects:
        return None
    names = quoted(summary.subjects)
    if has_generated:
        origin = f"Some programs are generated, and the others are from {names}."
        if summary.programs > 1:
            origin += " For a real one, each “program” above is another draw of its faults."
    elif len(summary.subjects) > 1:
        origin = f"The cells are of {names}."
    else:
        origin = f"The program is {'' if summary.catalogued else 'your own, '}from {names}."
    if summary.catalogued:
        origin += " The catalogue's code is real, but faultbed made its faults and its inputs."
    return origin


def _units(summary: StudySummary, has_generated: bool) -> str | None:
    """Say what the intervals count, and so what they do not speak of."""
    if summary.real_programs is None and len(summary.subjects) > 1:
        return (
            "An earlier release scored this study. Its intervals do not count the real programs, "
            "so they say nothing of other programs. Run it with --overwrite to count them."
        )
    if (summary.real_programs or 0) > 1:
        generated = ", and each generated one" if has_generated else ""
        return (
            f"Intervals and tests over all the cells count the {summary.real_programs} real "
            f"programs{generated}. An interval for one real program holds for that program alone."
        )
    if summary.subjects and not has_generated:
        return "With one program, the intervals say nothing of other programs."
    if (summary.different_programs or summary.programs) == 1:
        each = " in each cell" if summary.subjects else ""
        return f"With one program{each}, the intervals say nothing of other programs."
    if summary.subjects:
        return (
            "The intervals count the generated programs and the draws of faults, so they say "
            "nothing of other real programs."
        )
    return "The intervals count programs, since campaigns on one program are alike."
