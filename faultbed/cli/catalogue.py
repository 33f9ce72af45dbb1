"""The command that lists the catalogue's real programs."""

from faultbed.cli.options import Json
from faultbed.support.text import to_json

COLUMNS = {
    "name": "Name",
    "language": "Language",
    "kind": "Kind",
    "version": "Version",
    "licence": "Licence",
    "lines": "Lines",
    "faults": "Faults",
    "inputs": "Inputs",
}
TEXT_COLUMNS = 5
USE = (
    'To use one, write catalogue = "NAME" under [subject]. `faultbed init catalogue` writes a '
    "study of them all. Lines are those of the files that have faults."
)


def catalogue(json: Json = False) -> None:
    """List the real programs that come with measured faults."""
    from faultbed.catalogue.entries import entry_of, program_names
    from faultbed.catalogue.measurements import measurements_of
    from faultbed.cli.terminal import show
    from faultbed.report.document import Document
    from faultbed.report.document.tables import TableBlock

    programs = [
        entry_of(name).as_dict() | measurements_of(name).settings.as_dict()
        for name in program_names()
    ]
    if json:
        print(to_json({"programs": programs}), end="")
        return
    rows = [[program[key] for key in COLUMNS] for program in programs]
    table = TableBlock(list(COLUMNS.values()), rows, USE, labels=TEXT_COLUMNS)
    show(Document("The catalogue", [table]))
