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
