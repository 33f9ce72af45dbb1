import json

import pandas as pd
import pytest

from faultbed import InputError

OPENED = ["2024-03-05T18:00:00Z", "2024-03-02T12:00:00Z", "2024-03-01T06:00:00Z"]
LATER = "2024-06-01T00:00:00Z"
GH = [
    {"closedAt": LATER, "createdAt": day, "labels": [{"name": "bug"}], "number": 9 - n}
    for n, day in enumerate(OPENED)
]
REST = [
    {"id": n, "milestone": {"created_at": LATER}, "user": {"login": "a"}, "created_at": day}
    for n, day in enumerate(OPENED)
]
JIRA = [
    {"key": f"K-{n}", "fields": {"issuetype": {"name": "Bug"}, "updated": LATER, "created": day}}
    for n, day in enumerate(OPENED)
]
FRAME = pd.DataFrame({"title": list("abc"), "created": pd.to_datetime(OPENED)})


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(GH, indent=2),
        json.dumps(REST[:2]) + json.dumps(REST[2:]) + "[]",
        "\r\n".join(map(json.dumps, GH)),
        json.dumps({"startAt": 0, "total": 3, "issues": JIRA}),
        json.dumps({"issues": JIRA[:1]}) + "\n" + json.dumps({"issues": JIRA[1:]}),
        json.dumps({"bugs": [{"creation_time": day, "last_change_time": LATER} for day in OPENED]}),
        json.dumps({"data": {"repository": {"issues": {"edges": [{"node": n} for n in GH]}}}}),
        json.dumps({"defect_log": GH, "exported": LATER}),
        json.dumps({"created": OPENED, "title": list("abc")}),
        json.dumps(OPENED),
        *(
            FRAME.to_json(orient=orient, date_format="iso")
            for orient in ("records", "columns", "split", "table", "index")
        ),
    ],
    ids=lambda text: text[:25],
)
def test_exports_as_their_programs_write_them(read, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        assert read(text.encode(encoding)).times.tolist() == [0.25, 1.5, 4.75]


def test_plain_numbers(read):
    assert read("[3, 30, 113]", form="gaps").times.tolist() == [3, 33, 146]
    assert read('{"name": "A", "gaps": [3, 30, 113]}').times.tolist() == [3, 33, 146]


def test_a_title_in_brackets_is_not_json(read):
    assert read("[Release 4]\nFT\n3\n9\n").failures == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"FT": 1}\n{"FT": 2\n{"FT": 3}', "line 3: this is not valid JSON"),
        ('[{"FT": 1}, {"note": "x"}, {"FT": null}]', "row 2: column FT is empty"),
        ('[{"FT": 1}, 2]', "row 2: it is not an object"),
        ("[" * 100_000, "nested too deeply"),
        (json.dumps([{f"k{n}": 1} for n in range(20_000)]), "past the limit"),
    ],
    ids=range(5),
)
def test_what_is_wrong_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
