import datetime as dt

import pytest

from faultbed import InputError
from tests.formats.failure_logs.helpers import first_advice, table
from tests.formats.failure_logs.languages import LANGUAGES

MOMENTS = [dt.datetime(2024, 3, 4, 9, 30) + dt.timedelta(hours=53 * n + n * n) for n in range(8)]
DAYS = [(moment - dt.datetime(2024, 3, 4)) / dt.timedelta(days=1) for moment in MOMENTS]


def spelt(pattern="%Y-%m-%d %H:%M", days_later=(0,)):
    shifts = (list(days_later) * len(MOMENTS))[: len(MOMENTS)]
    return [f"{m + dt.timedelta(days=n):{pattern}}" for m, n in zip(MOMENTS, shifts, strict=True)]


@pytest.mark.parametrize(
    ("header", "others"),
    [
        ("Création,Date de résolution", spelt(days_later=[3, 0])),
        ("Creada,Resuelta", ["", *spelt(days_later=[3])[1:]]),
        ("Erstellt,Beginn", spelt("%Y-%m-%d")),
        ("Erstellt,Beginn", spelt("%Y-%m-%d", [-2, 5])),
        ("Erstellt,Sprintbeginn", ["2024-03-01 08:00"] * 8),
        ("Created,Sprint began", spelt(days_later=[-9])),
    ],
)
def test_the_day_of_creation_is_found_in_either_order(read, header, others):
    backwards = ",".join(reversed(header.split(",")))
    for content in (table(header, spelt(), others), table(backwards, others, spelt())):
        data = read(content)
        assert (data.times.tolist(), data.warnings) == (pytest.approx(DAYS), ())


def test_a_planned_day_that_is_always_earlier_is_a_doubt(read):
    (warning,) = read(table("Beginn,Erstellt", spelt("%Y-%m-%d", [-2]), spelt())).warnings
    assert "--column Beginn or --column Erstellt" in warning


@pytest.mark.parametrize("slip", ["", "2024-13-45 09:00"])
def test_a_slip_in_the_day_of_creation_is_no_reason_to_take_a_later_date(read, slip):
    with pytest.raises(InputError, match="line 2: column Creada"):
        read(table("Creada,Resuelta", [slip, *spelt()[1:]], spelt(days_later=[3])))


@pytest.mark.parametrize(
    ("header", "clock"),
    [
        ("Datum,Uhrzeit", "%H:%M"),
        ("Datum,Uhrzeit", "%H:%M Uhr"),
        ("Date,Heure", "%Hh%M"),
        ("発生日,発生時刻", "%H時%M分"),
        ("Date,Time", '"%H:%M:%S,000"'),
        ("Created date,Created time", "%I:%M %p"),
        ("", "%H:%M:%S"),
    ],
)
def test_a_date_and_a_time_in_two_columns_are_one_moment(read, header, clock):
    assert read(table(header, spelt("%Y-%m-%d"), spelt(clock))).times == pytest.approx(DAYS)


def test_each_date_has_its_own_time_of_day(read):
    header = "Closed date,Closed time,Opened date,Opened time"
    columns = spelt("%Y-%m-%d", [9]), ["23:59"] * 8, spelt("%Y-%m-%d"), spelt("%H:%M")
    assert read(table(header, *columns)).times == pytest.approx(DAYS)


def test_a_duration_beside_a_date_is_no_time_of_day(read):
    assert read(table("Date,Downtime", spelt("%Y-%m-%d"), spelt("%H:%M"))).grouped


@pytest.mark.parametrize(("updated", "month"), [("25/03/2024", 2), ("03/25/2024", 1)])
def test_one_columns_order_of_day_and_month_settles_anothers(read, updated, month):
    assert read(f"Created,Updated\n01/02/2024,\n02/03/2024,{updated}\n").origin.month == month


def test_short_years_that_come_first_are_not_taken_for_days(read):
    content = table(
        "作成日,閲覧日", spelt("%y/%m/%d %H:%M"), [f"24/07/01 0{n}:00" for n in range(8)]
    )
    with pytest.raises(InputError, match="the day or the year first") as refusal:
        read(content)
    assert "--date-order ymd" in str(refusal.value)
    assert read(content, date_order="ymd").times == pytest.approx(DAYS)


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        (["5 lip 2024", "9 paź 2024"], dt.date(2024, 7, 5)),
        (["5 lip 2024", "9 kol 2024"], dt.date(2024, 6, 5)),
        (["5. 3. 2024", "19. 3. 2024"], dt.date(2024, 3, 5)),
        (["2024. 3. 5. 오후 2:05", "2024. 3. 9. 오전 9:00"], dt.date(2024, 3, 5)),
        (["3 fe\u0301vr. 2024", "9 mars 2024"], dt.date(2024, 2, 3)),
        (["janv. 2024", "févr. 2024"], dt.date(2024, 1, 1)),
    ],
)
def test_a_columns_words_together_tell_its_language(read, dates, first):
    assert read(table("Created", dates)).origin.date() == first


@pytest.mark.parametrize("name", LANGUAGES)
def test_every_month_and_weekday_of_a_language(read, name):
    days = [0.25 + 3.5 * step for step in range(105)] + list(range(400, 407))
    moments = [dt.datetime(2024, 1, 1) + dt.timedelta(days=day) for day in days]
    content = table(
        "Key;Created", range(len(days)), map(LANGUAGES[name].spell, moments), separator=";"
    )
    assert read(content).times == pytest.approx(days)


def test_a_missing_number_in_the_first_row_does_not_hide_the_separator(read):
    numbers, dates = ["N/A", *range(101, 108)], spelt("%d/%b/%y %I:%M %p")
    content = table("Titre,ID,Création,Mise à jour", ["Écran gris 1"] * 8, numbers, dates, dates)
    assert read(content).times == pytest.approx(DAYS)


def test_a_key_is_no_month(read):
    content = table("Key,Datum", [f"MAR-{1200 + n}" for n in range(8)], spelt())
    assert read(content).times == pytest.approx(DAYS)


def test_counts_that_are_read_as_dated_failures_are_not_lost_in_silence(read):
    content = "Date,Failures\n2024-03-04,5\n2024-03-04,2\n2024-03-05,7\n"
    with pytest.raises(InputError, match="--as dates") as refusal:
        read(content)
    assert "column Failures" in read(content, **first_advice(str(refusal.value))).warnings[0]
