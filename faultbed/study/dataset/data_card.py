"""Writes the data card, which tells a stranger what a study's data set is."""

from collections.abc import Mapping

from faultbed.results.studies import StudySummary
from faultbed.study.dataset.schema import TableSpec
from faultbed.support.text import printable
from faultbed.support.version import __version__

CARD = "DATACARD.md"
INTRODUCTION = """\
# Data card

Synthetic software failure data: {campaigns:,} campaigns of testing and debugging, on
{origin}

`manifest.json` has the study's definition, its seeds, the tools' versions and each file's checksum.
`faultbed verify` on this folder makes the data again and compares it. To cite the data, give the
version of faultbed and the manifest's fingerprint, `{fingerprint}`.

Each table comes as Parquet and as CSV, and they join on `campaign`. An observable table holds
only what a real project could record, with the design of the study. In CSV, text that a
spreadsheet would run as a formula has an apostrophe put before it.
"""
GENERATED = f"""\
programs that faultbed {__version__} generated, seeded with faults, compiled and ran. It is not
data from any real project, and says nothing of how common such faults are."""
GIVEN = f"""\
a program or a test-by-fault matrix that was given to faultbed {__version__}. The order of the tests
and the outcomes of repairs were drawn at random. `programs` in the manifest says where each fault
is. Columns that only a generated program can fill are empty. So is coverage, unless faultbed seeded
the faults."""

CATALOGUED = f"""\
real programs from the catalogue of faultbed {__version__}. Their faults were seeded, and their
inputs come from faultbed's own drivers, so this is not the history of any real project. `programs`
in the manifest credits each program's authors, and says where each fault is."""


def data_card(specs: Mapping[str, TableSpec], summary: StudySummary, has_generated: bool) -> str:
    origins = [GENERATED] if has_generated else []
    origins += [GIVEN] if set(summary.subjects) - set(summary.catalogued) else []
    origins += [CATALOGUED] if summary.catalogued else []
    origin = "\n\nSome cells are instead on\n".join(origins)
    if summary.assumption:
        origin += f"\n\n{summary.assumption}"
    text = INTRODUCTION.format(
        campaigns=summary.campaigns, origin=origin, fingerprint=summary.fingerprint
    )
    for name, spec in specs.items():
        text += f"\n## `{name}` ({'observable' if spec.observable else 'truth'})\n\n"
        text += f"{spec.meaning}.\n\n| Column | Meaning |\n| --- | --- |\n"
        for column, (_, meaning) in spec.columns.items():
            # A factor's name may be the user's own, and must stay inside its cell.
            cell = printable(column).replace("\n", r"\n").replace("|", r"\|")
            text += f"| `{cell}` | {meaning} |\n"
    return text
