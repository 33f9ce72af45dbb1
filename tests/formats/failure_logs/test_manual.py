"""The layouts that the manual shows."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs" / "fitting.md"
SAMPLE = re.compile(r"^```(?:csv|json)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def test_each_layout_in_the_manual_is_read_with_no_warning(read):
    read_back = [read(sample) for sample in SAMPLE.findall(PAGE.read_text())]
    assert [data.warnings for data in read_back if data.warnings] == []
    assert [(data.failures, round(data.end, 2)) for data in read_back] == [
        *[(3, 146)] * 4,
        (2, 500),
        *[(3, 7.46)] * 2,
        (3, 1000),
        (32, 3),
        (32, 21),
        (32, 120),
        (32, 117),
        (32, 75),
    ]
