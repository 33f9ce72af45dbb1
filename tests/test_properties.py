"""Whatever comes in, the answer is a result or an InputError. Examples are seeded."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import faultbed
from faultbed.examples import HOME
from faultbed.formats.report_counts import read_reports
from faultbed.jobs.simulate import KINDS
from faultbed.study.design.study_file import Design
from faultbed.support.settings import read_tables
from tests import soak

seeded = settings(derandomize=True, deadline=None, max_examples=100, database=None)
PLAIN = st.one_of(st.booleans(), st.integers(-2, 10**20), st.floats(), st.text(max_size=6))
VALUES = st.one_of(
    PLAIN, st.lists(PLAIN, max_size=3), st.dictionaries(st.text(max_size=3), PLAIN, max_size=2)
)
CELLS = [
    "time",
    "gap",
    "count",
    "opened",
    "closed",
    "date",
    "1",
    "2",
    "30",
    "1,5",
    "-1",
    "1e400",
    "nan",
    "2024-03-01",
    "3/4/24",
    "",
    '"',
    "é",
    "\0",
]


def keys_of(tables, prefix=""):
    for name, value in tables.items():
        yield prefix + name
        if isinstance(value, dict):
            yield from keys_of(value, f"{prefix}{name}.")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table.csv"


@seeded
@given(
    gaps=st.lists(st.integers(1, 10**6), min_size=2, max_size=30),
    separator=st.sampled_from(",;\t"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_a_log_reads_the_same_however_it_was_saved(file, gaps, separator, ending, encoding):
    rows = [f"gap{separator}résumé", *(f"{gap}{separator}très" for gap in gaps)]
    file.write_bytes(ending.join(rows).encode(encoding))
    assert faultbed.read_failures(file).times.tolist() == np.cumsum(gaps).tolist()


@seeded
@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=6),
    noise=st.binary(max_size=2),
)
def test_any_table_is_read_soundly_or_refused(file, rows, noise):
    file.write_bytes("\n".join(map(",".join, rows)).encode() + noise)
    with contextlib.suppress(faultbed.InputError):
        data = faultbed.read_failures(file)
        assert (np.diff([0, *data.times, data.end]) >= 0).all()
    with contextlib.suppress(faultbed.InputError):
        reports = read_reports(file)
        assert (reports.closed <= reports.opened).all()


@pytest.mark.parametrize("name", ["experiment", "study", "plan", *KINDS])
@seeded
@given(data=st.data())
def test_any_value_of_any_key_is_kept_or_refused(name, data):
    tables = read_tables(HOME / f"{name}.toml")
    change = {data.draw(st.sampled_from(list(keys_of(tables)))): data.draw(VALUES)}
    with contextlib.suppress(faultbed.InputError):
        if name == "study":
            assert next(iter(Design(tables, change).series())).campaign(1) == 1
        elif name == "plan":
            assert all(
                case["b0"] > 0 for case in faultbed.plan(tables, overrides=change).summary["cases"]
            )
        else:
            kind = KINDS.get(name, faultbed.Experiment)
            stored = kind.load(tables, change).as_dict()
            assert kind.load(stored).as_dict() == stored


@settings(seeded, max_examples=4)
@given(seed=st.integers(0, 2**63 - 1))
def test_any_program_runs_alike_plain_and_in_the_harness(seed):
    lines = soak.agreed_lines(seed)
    generated = soak.drawn(seed, "c")
    with generated.switched() as subject:
        runs = subject.run(generated.seeded, generated.graph_stream, range(soak.INPUTS))
    printed = [line.split()[-1] for line in lines]
    assert [int(word) for word in printed] == runs.output.tolist()
