import pytest

from tests.formats.failure_logs.helpers import GAPS, MONDAYS, ROWS, TIMES, first_advice, table

KEYS = [f"APP-{row}" for row in ROWS]


def cycle(*values):
    return (list(values) * len(ROWS))[: len(ROWS)]


def export(header, *columns):
    return table(f"Key,Created,{header}", KEYS, MONDAYS, *columns)


@pytest.mark.parametrize(
    ("content", "failures"),
    [
        (export("Issue Type", cycle("\uff22ug", "Test Plan", "Sub-bug", "Risk")), 4),
        (export("Work Item Type", cycle("UAT Defect", "Crash", "Test Suite", "Epic")), 4),
        (export("Soort", cycle("Fout", "Taak")), 4),
        (export("Labels", cycle("kind/bug;ui", "ui", "", "bug;duplicate")), 2),
        (export("Typ,Lösung", cycle("Fehler"), cycle("Fertig", "Fertig", "Fertig", "Duplikat")), 6),
        (export("Tracker,Statut", cycle("Anomalie"), cycle("Fermé", "Rejeté")), 4),
        (export("Niveau", cycle("INFO", "ERROR", "FATAL", "FINE")), 4),
        (export("Type,Labels", cycle("Bug", "Task"), cycle("docs", "bug", "invalid", "bug")), 4),
    ],
)
def test_only_the_bugs_are_kept_and_the_advice_keeps_the_same(read, content, failures):
    data = read(content)
    (warning,) = data.warnings
    settled = read(content, **first_advice(warning))
    assert (data.failures, settled.failures, settled.warnings) == (failures, failures, ())


@pytest.mark.parametrize(
    "content",
    [
        export("Type,Labels", cycle("Bug"), cycle("support", "documentation", "bug", "")),
        export("Tracker,Category", cycle("Bug"), cycle("Documentation", "Error")),
        export("Defect type", cycle("Error", "Omission")),
        export("Symptom", cycle("error", "hang", "bad layout")),
        export("Component", cycle("Error handling", "Search")),
        export("Priority", cycle("Critical", "Minor")),
        export("Remark", ["bug", *[""] * 7]),
        export("Tester ID,Parent", cycle(4, 7), cycle("APP-90", "APP-91")),
        table("Gap,Fault ID", GAPS, cycle(3, 1, 3)),
    ],
)
def test_rows_that_are_all_failures_are_all_kept_in_silence(read, content):
    data = read(content)
    assert (data.failures, data.warnings) == (8, ())


def test_a_column_that_divides_the_rows_is_described(read):
    notes = read(export("Art,Summary", cycle("Virka", "Virka", "Tehtävä", "Virka"), KEYS)).notes
    assert [note for note in notes if "rows by" in note] == [
        "The rows by column Art: 6 Virka, 2 Tehtävä."
    ]


@pytest.mark.parametrize("options", [{}, {"form": "dates"}, {"column": "When"}])
@pytest.mark.parametrize("name", ["bug_id", "Issue key", "Bug", "ID de ticket"])
def test_a_report_with_several_rows_counts_once_by_its_earliest(read, name, options):
    changes = table(f"id,{name},When", ROWS, [71, 90, 85, 71, 85, 90, 85, 71], MONDAYS[::-1])
    data = read(changes, **options)
    assert data.intervals.ends[data.intervals.counts > 0].tolist() == [1, 8, 15]
    (warning,) = data.warnings
    assert read(changes, **options, **first_advice(warning)).warnings == ()


@pytest.mark.parametrize("name", ["Vorgang", "Vorgangs-ID", "Host ID"])
def test_an_identifier_that_may_be_of_something_else_is_only_doubted(read, name):
    changes = table(f"{name},Datum", cycle("AB-1", "AB-2", "AB-7"), MONDAYS)
    data = read(changes)
    assert (data.failures, read(changes, **first_advice(data.warnings[0])).failures) == (8, 3)


def test_a_first_column_that_repeats_may_be_an_identifier_in_any_language(read):
    changes = table(
        "障害番号,日付", [401, 402, 401, 403, 404, 405, 402, 406], [MONDAYS[0], *MONDAYS[:7]]
    )
    assert read(changes, **first_advice(read(changes).warnings[0])).failures == 6


def test_a_row_with_no_identifier_does_not_hide_the_repeats(read):
    assert read(table("Bug ID,Date", [71, 90, "", 71, 85, 90, 85, 71], MONDAYS)).failures == 4


def test_numbers_that_start_again_are_no_repeats(read):
    assert read(table("Seq,Date", ROWS[:4] * 2, MONDAYS)).failures == 8


def test_an_identifier_repeats_on_a_clock_of_numbers_too(read):
    data = read(table("Defect ID,Time", [5, 5, 9, 5, 12, 9, 12, 12], TIMES))
    assert (data.times.tolist(), data.end) == ([4, 19, 54], 194)
