import datetime
import math
import tomllib

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import faultbed
from faultbed.support.settings import to_toml, to_toml_file

SCALARS = st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=6
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.dictionaries(st.text(), VALUES, max_size=3))
@example({"limits": [math.inf, -math.inf, {"high": math.inf}]})
@example({"": {}, "a.b": [], "two words": [[]], "é": 1e300, "key = 0": "key = \t\\t\x7f\n"})
def test_settings_come_back_with_a_line_for_each_key(tables):
    text = to_toml_file(tables)
    assert tomllib.loads(text) == tables
    assert text.count("\n") == max(len(tables) - 1, 0)


def test_not_a_number_comes_back():
    assert math.isnan(tomllib.loads(to_toml_file({"x": math.nan}))["x"])


@pytest.mark.parametrize(
    ("value", "text"),
    [
        ({"low": 1e-5, "a b": [1, 2.0, True]}, '{ low = 1e-05, "a b" = [1, 2.0, true] }'),
        ((1, 4), "[1, 4]"),
        ({}, "{  }"),
        ('é\t"\\\x1b', r'"é\t\"\\\u001b"'),
        (datetime.date(2025, 1, 6), '"2025-01-06"'),
        (None, "null"),
    ],
)
def test_the_text_is_the_one_that_released_studies_store(value, text):
    assert to_toml(value) == text


def test_an_error_quotes_infinity_as_toml_spells_it():
    with pytest.raises(faultbed.InputError, match=r"faults\.drift: .*, not inf\."):
        faultbed.Experiment.load({"faults": {"drift": math.inf}})
