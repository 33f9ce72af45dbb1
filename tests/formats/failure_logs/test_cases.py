"""Small files of the kinds that are easy to misread. The MTTFs were worked out independently."""

from pathlib import Path

import pytest

from faultbed import FaultbedWarning, InputError, fit, read_failures

CASES = Path(__file__).with_name("cases")


def check(data, failures, end, mttf):
    assert (data.failures, data.end) == (failures, pytest.approx(end, rel=1e-3))
    assert mttf is None or fit(data, "musa").mttf == pytest.approx(mttf, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "failures", "end", "mttf"),
    [
        ("casre-gaps.dat", 10, 534, 414.5),
        ("casre-counts.dat", 58, 320, 20.31),
        ("casre-severities.dat", 58, 320, 20.31),
        ("preamble.dat", 58, 8, 0.5078),
        ("detected.csv", 58, 8, 0.5078),
        ("dated-counts-other-name.csv", 58, 56, 3.555),
        ("compact-dates.csv", 58, 56, 3.555),
        ("calendar-date.csv", 16, 46, 82.97),
        ("end-row-word.csv", 8, 500, 10_315),
        ("end-row-censored.csv", 8, 500, 10_315),
        ("zone-names.csv", 6, 5.583, None),
        ("issues.json", 6, 51.42, None),
        ("decimal.parquet", 3, 9.25, None),
        ("list.parquet", 3, 9, None),
        ("hours-minutes.xlsx", 6, 70 * 3600, None),
        ("corner-hidden.xlsx", 19, 361, None),
        ("bugzilla-sql-dump.csv", 10, 26 + 487 / 1440, None),
        ("failures-header-times.csv", 10, 540, None),
        ("german-rfc-dates.csv", 10, 23 + 1385 / 1440, None),
        ("jira-french.csv", 10, 21 + 617 / 1440, None),
        ("jira-order-in-other-column.csv", 8, 6 + 1213 / 1440, None),
    ],
)
def test_a_file_with_one_sensible_reading_has_no_warning(name, failures, end, mttf):
    data = read_failures(CASES / name)
    check(data, failures, end, mttf)
    assert data.warnings == ()


@pytest.mark.parametrize(
    ("name", "flag", "failures", "end", "mttf"),
    [
        ("running-totals.csv", "--as cumulative", 58, 80, 5.078),
        ("running-totals-5.csv", "--as cumulative", 37, 5, 0.5856),
        ("day-numbers-sparse.csv", "--marks unit", 16, 46, 82.97),
        ("mixed-types.csv", "--all-rows", 7, 77.74, 165.7),
        ("two-systems.csv", "--by system", 8, 500, None),
        ("afl-plot_data.txt", "--column saved_crashes", 4, 720, None),
        ("defect-event-log.csv", "--key DEFECT_ID", 10, 37, None),
        ("jira-german.csv", "--where Vorgangstyp=Bug", 4, 27 + 333 / 1440, None),
        ("jira-labels.csv", "--where 'Issue Type=Bug'", 40, 196 + 990 / 1440, None),
        ("jira-spanish-months.csv", "Incidencia=Error", 4, 20 + 620 / 1440, None),
        ("jira-xray-test-types.csv", "--where 'Issue Type=Bug'", 6, 69 + 247 / 1440, None),
        ("log-date-and-time.csv", "--where Level=ERROR", 12, 0.884, None),
        ("redmine-japanese.csv", "トラッカー=バグ", 8, 24 + 913 / 1440, None),
    ],
)
def test_a_doubtful_file_has_a_warning_with_its_flag(name, flag, failures, end, mttf):
    with pytest.warns(FaultbedWarning, match=flag):
        data = read_failures(CASES / name)
    check(data, failures, end, mttf)
    assert all(flag in warning for warning in data.warnings)


@pytest.mark.parametrize(
    ("name", "options", "failures", "end", "mttf"),
    [
        ("day-numbers-sparse.csv", {"marks": "end"}, 16, 46, 831.8),
        ("two-systems.csv", {"where": {"system": "A"}}, 5, 500, 6081),
        ("mixed-types.csv", {"where": ["Issue Type=Bug", "Resolution=Fixed"]}, 7, 77.74, 165.7),
        ("mixed-types.csv", {"all_rows": True}, 13, 77.74, None),
        ("changed-only.csv", {"column": "Changed"}, 6, 28.63, None),
        ("afl-plot_data.txt", {"column": "saved_crashes"}, 4, 720, None),
        ("crow-amsaa-units.csv", {"where": "LRU=A"}, 6, 810, None),
        ("crow-amsaa-units.csv", {"where": "LRU=B"}, 4, 700.1, None),
        ("defect-event-log.csv", {"key": "DEFECT_ID"}, 10, 37, None),
        ("defect-event-log.csv", {"all_rows": True}, 30, 104, None),
        ("totals-one-row-late.csv", {"time_column": "rows"}, 20, 7, None),
    ],
)
def test_a_flag_settles_the_doubt(name, options, failures, end, mttf):
    data = read_failures(CASES / name, **options)
    check(data, failures, end, mttf)
    assert data.warnings == ()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("changed-only.csv", "opening date.*--column Changed"),
        ("formulas.xlsx", "save it again"),
        ("crow-amsaa-units.csv", "several histories.\n.*--by LRU"),
        ("per-module-totals.csv", "no history: it has one row for each value of column module"),
        ("totals-one-row-late.csv", "line 5: its date is before that on line 4"),
    ],
)
def test_a_file_that_lacks_the_data_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        read_failures(CASES / name)
