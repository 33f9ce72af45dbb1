import csv
import io

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from faultbed.results.csv_files import checksum, column_types, read_table, to_csv

AWKWARD = st.sampled_from([*"\r\n\t\0\x1a\x85\u2028 ,;\"'=+-@\\#故", "\r\n", "NA", "007"])
TEXTS = st.lists(AWKWARD | st.characters(codec="utf-8"), min_size=1, max_size=5).map("".join)


def read_back(text, types, folder):
    (folder / "table.csv").write_bytes(text.encode())
    return read_table(folder / "table.csv", checksum(text), types)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(heading=TEXTS, cells=st.lists(TEXTS, min_size=1, max_size=4))
@example(heading="name", cells=["a\r=1+1", "ends\r", "\r", "a\r\nb"])
@example(heading="=name", cells=["007"])
@example(heading="name", cells=[" ", "=a\0b", "=a\0c", "'=a\0b"])
def test_any_text_comes_back_and_no_cell_is_a_formula(heading, cells, tmp_path_factory):
    heading = heading.replace("\ufeff", "mark")
    table = pd.DataFrame({heading: cells})
    text = to_csv(table)
    found = read_back(text, column_types(table), tmp_path_factory.getbasetemp())
    assert found.to_dict("list") == {heading: cells}

    rows = list(csv.reader(io.StringIO(text, newline="")))
    for (written,), cell in zip(rows, [heading, *cells], strict=True):
        assert written in (cell, "'" + cell)
        assert not written.startswith(tuple("=+-@\t\r"))


def test_a_checksum_of_the_bytes_holds_though_a_cell_has_a_line_end(tmp_path):
    table = pd.DataFrame({"name": ["a\r\nb"]})
    (path := tmp_path / "table.csv").write_bytes(to_csv(table).encode())
    back = read_table(path, checksum(path.read_bytes()), column_types(table))
    assert back["name"].tolist() == ["a\r\nb"]


def test_only_the_cells_that_need_it_are_quoted():
    table = pd.DataFrame({"name": ["a", "b\rc", 'd"\r\n', None], "size": [0.1, -2.0, None, 1e-7]})
    assert to_csv(table) == 'name,size\na,0.1\n"b\rc",-2.0\n"d""\r\n",\n,1e-07\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_carriage_return_that_version_0_1_left_unquoted_is_read(line_end, tmp_path):
    text = "test,name,failed_by\n1,a\rb,2\n".replace("\n", line_end)
    found = read_back(text, {"name": "str"}, tmp_path)
    assert found.to_dict("list") == {"test": [1], "name": ["a\rb"], "failed_by": [2]}


def test_a_stray_byte_of_a_file_name_is_written_as_an_escape():
    table = pd.DataFrame({"file": pd.Series(["caf\udce9.c"], dtype=object)})
    assert to_csv(table) == "file\ncaf\\xe9.c\n"
