import pytest

from faultbed import InputError


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        (["1:30:00", "26:00:00", "70:00:30"], [5400, 93600, 252030]),
        (["1:30", "26:00", "70:15"], [5400, 93600, 252900]),
        (["01:30", "59:00", "1:10:00"], [90, 3540, 4200]),
        (["0", "90 min", "1d 2h"], [0, 5400, 93600]),
        (["PT1H30M", "P1DT2H", "P1W"], [5400, 93600, 604800]),
        (["0 days 01:30:00", "1 days 02:00:00", "2 days 00:00:00.5"], [5400, 93600, 172800.5]),
        (["1.5h", "26 h", "70 hours"], [1.5, 26, 70]),
    ],
)
def test_durations(read, cells, times):
    assert read("FT\n" + "\n".join(cells)).times.tolist() == times
    rows = [f"{n},{cell}" for n, cell in enumerate(cells, start=1)]
    assert read("FN,FT\n" + "\n".join(rows)).times.tolist() == times


def test_a_name_may_say_that_durations_start_with_minutes(read):
    assert read("TBF (mm:ss)\n1:30\n0:15\n").times.tolist() == [90, 105]


@pytest.mark.parametrize(
    "dates",
    [
        ["2024-03-01 09:00 PST", "2024-03-02 09:00 JST", "2024-03-02 13:00 CET"],
        ["Fri Mar 1 12:00:00 EST 2024", "Sat Mar 2 00:00:00 UTC 2024", "2 Mar 2024 7:00 AM ET"],
        ["2024-03-01 18:00 Europe/Berlin", "2024-03-02T09:00+09:00[Asia/Tokyo]", "2024-03-02T12Z"],
        ["Fri Mar 01 2024 18:00:00 GMT+0100 (Central European Time)", "20240302T000000Z",
         "2024-03-02 06:00 -0600 CST"],
        ["45352.7083333333", "45353", "45353.5"],
        ["202403011700", "202403020000", "202403021200"],
    ],
)  # fmt: skip
def test_one_moment_in_many_spellings(read, dates):
    assert read("Created\n" + "\n".join(dates)).times == pytest.approx([17 / 24, 1, 1.5])


def test_the_change_to_summer_time_is_counted(read):
    for winter, summer in (("CET", "CEST"), ("Europe/Paris", "Europe/Paris")):
        data = read(f"Created\n2024-03-30 12:00 {winter}\n2024-03-31 12:00 {summer}\n")
        assert data.spans[1] == pytest.approx(23 / 24)


def test_zones_in_a_column_of_their_own(read):
    data = read("Date,Time,Zone\n2024-03-01,09:00,PST\n2024-03-02,09:00,JST\n")
    assert data.times == pytest.approx([17 / 24, 1])


def test_dates_in_one_named_zone_stay_on_its_clock(read):
    assert read("Created\n2024-03-01 18:00 PST\n2024-03-02 06:00 PST\n").times.tolist() == [
        0.75,
        1.25,
    ]


@pytest.mark.parametrize(
    ("last", "message"), [("XYZ", "zone XYZ is not known.*\n.*--zone"), ("", "others have none")]
)
def test_a_zone_is_never_ignored(read, last, message):
    with pytest.raises(InputError, match=f"line 3: .*{message}"):
        read(f"Created\n2024-03-01 09:00 PST\n2024-03-02 09:00 {last}\n")
