"""However a history is written down, it is read back the same, or else the user is told."""

import datetime as dt
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from faultbed import InputError, read_failures
from tests.formats.failure_logs.languages import LANGUAGES, export
from tests.formats.failure_logs.writing import (
    FILES,
    LAYOUTS,
    NAMINGS,
    History,
    Spelling,
    Written,
    files_for,
)

ORDINARY = History(
    gaps=[4, 9, 6, 21, 14, 38, 55, 47],
    quiet_end=60,
    counts=[14, 11, 12, 7, 5, 6, 2, 1],
    hours=[40, 38, 45, 40, 20, 41, 40, 35],
)
FLAG = re.compile(r"--[a-z]")


@st.composite
def histories(draw):
    """Small values are common, since they make the coincidences that mislead."""
    rows = draw(st.integers(3, 14))

    def column(least):
        most = draw(st.sampled_from([3, 12, 400]))
        return draw(st.lists(st.integers(least, most), min_size=rows, max_size=rows))

    gaps, counts, hours = column(0), column(0), column(1)
    gaps[0] += 1
    counts[-1] += 1  # Nothing could tell running totals that never rise from steady counts.
    return History(gaps, draw(st.integers(1, 500)), counts, hours)


spellings = st.builds(
    Spelling,
    naming=st.sampled_from(list(NAMINGS)),
    mirrored=st.booleans(),
    prose=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "the code page"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("written")


def read_back(folder, name, written, spelling):
    if spelling.encoding == "the code page":
        spelling = spelling._replace(encoding=written.code_page)
    (folder / name).write_bytes(FILES[name](written, spelling))
    return read_failures(folder / name)


def is_same(data, meant):
    if (data.grouped, data.failures) != (meant.grouped, meant.failures):
        return False
    ours, theirs = (np.concatenate([*each.cumulative, [each.end]]) for each in (data, meant))
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-9, atol=1e-5)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_ordinary_history_is_read_from_every_kind_of_file_with_no_warning(folder, layout):
    written = LAYOUTS[layout](ORDINARY)
    for name in files_for(layout):
        data = read_back(folder, name, written, Spelling())
        assert is_same(data, written.meant), name
        assert bool(data.warnings) == (layout == "totals named as counts"), name


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=50, deadline=None, derandomize=True, database=None)
@given(history=histories(), spelling=spellings, choice=st.data())
def test_any_history_is_read_back_the_same_or_a_flag_is_named(
    folder, layout, history, spelling, choice
):
    written = LAYOUTS[layout](history)
    name = choice.draw(st.sampled_from(files_for(layout)))
    try:
        data = read_back(folder, name, written, spelling)
    except InputError as refusal:
        said = [str(refusal)]
    else:
        if is_same(data, written.meant):
            return
        said = data.warnings
    assert any(map(FLAG.search, said)), said


@pytest.mark.slow
@pytest.mark.parametrize("name", LANGUAGES)
@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    first=st.datetimes(dt.datetime(2015, 1, 1), dt.datetime(2030, 1, 1)),
    reports=st.lists(st.tuples(st.integers(0, 500_000), st.booleans()), min_size=4, max_size=30),
    spelling=spellings,
    file=st.sampled_from(list(FILES)),
)
def test_an_export_in_any_language_gives_the_days_of_its_bugs(
    folder, name, first, reports, spelling, file
):
    language, noon = LANGUAGES[name], first.replace(hour=12, minute=0, second=0, microsecond=0)
    reports = [(0, True), *reports]
    moments = [noon + dt.timedelta(minutes=minutes) for minutes, _ in reports]
    types = [language.bug if is_bug else language.other_work for _, is_bug in reports]
    columns = export(language, moments, types, dt.timedelta(hours=30))
    data = read_back(folder, file, Written(columns, None, code_page=language.code_page), spelling)
    days = sorted(0.5 + minutes / 1440 for minutes, is_bug in reports if is_bug)
    assert (data.origin.date(), data.times.tolist()) == (noon.date(), pytest.approx(days))
    assert len(data.warnings) == (language.other_work in types)
