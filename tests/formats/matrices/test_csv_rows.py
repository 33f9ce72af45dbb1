import pytest

from faultbed import InputError
from faultbed.formats.matrices.reading import read_matrix


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_grid_of_words_whose_names_hold_numbers_and_other_separators(tmp_path, newline):
    lines = ["mutant,adds 1 and 2,x;1", "m1,,x", "m2,x,x"]
    (tmp_path / "grid.csv").write_bytes(newline.join(lines).encode())
    matrix = read_matrix(tmp_path / "grid.csv")
    assert matrix.tests == ["adds 1 and 2", "x;1"]
    assert [fault.failing for fault in matrix.faults] == [{1}, {0, 1}]


def test_a_quotation_mark_that_is_not_closed_is_refused_where_it_opens(tmp_path):
    (tmp_path / "pairs.csv").write_text('test,fault\n"a\nb",1\n"c,2\nd,3\n')
    with pytest.raises(InputError, match="line 4: this is not CSV"):
        read_matrix(tmp_path / "pairs.csv")


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\ntest;f1;f2\na;1;0\nb;0;1\n",
        "test,f1,f2\n,-,-\na,1,-\nb,-,1\n",
        "test,fault,failed\n---,---,---\n1,1,1.0\n2,2,1E+00\n",
        "1.000000000000000000e+00 0.000000000000000000e+00\n0.0 1.0\n",
    ],
)
def test_what_spreadsheets_and_numpy_add_changes_no_count(tmp_path, text):
    (tmp_path / "matrix.txt").write_text(text)
    matrix = read_matrix(tmp_path / "matrix.txt")
    assert (len(matrix.tests), [fault.failing for fault in matrix.faults]) == (2, [{0}, {1}])


def test_dashes_in_a_grid_with_no_names_are_a_test_that_passes(tmp_path):
    (tmp_path / "grid.csv").write_text("x,-\n-,-\n")
    assert len(read_matrix(tmp_path / "grid.csv").tests) == 2


def test_a_failure_that_lacks_its_test_is_refused(tmp_path):
    (tmp_path / "pairs.csv").write_text("test,fault,failed\n,1,1\n2,1,0\n")
    with pytest.raises(InputError, match="line 2: a failure needs both"):
        read_matrix(tmp_path / "pairs.csv")
