"""A guard's trigger must hold on every input that its fault fails, and spare most others."""

import numpy as np
import pytest

import faultbed
from faultbed.injection.languages.c.triggers import pure_macros
from faultbed.injection.protocol.syntax import SourceFile
from tests.fresh_calls import assert_rows, experiment

GUARDS = """\
#define has(cells, n) ((cells) != 0 && (n) < 7)
#define bump(n) (++(n) > 5)
int work(const int *cells, int n)
{
    int total = 0;
    if (!has(cells, n) || cells[n] > 4 || cells[0] == n)
        total += 1;
    if (cells && cells[1] < n && cells[2] != 3)
        total += 2;
    if ((cells && *cells > 5) || (n == 2 && cells && cells[n] > 1))
        total += 4;
    if (bump(n) && cells && *cells)
        total += 8;
    return 16 * n + total;
}
"""
DRIVER = """\
int work(const int *, int);
unsigned long run(unsigned long number)
{
    int cells[64];
    for (int i = 0; i < 64; i++)
        cells[i] = number >> (i % 16 * 3 + 12) & 7;
    return work(number % 9 ? cells + 8 : 0, number >> 8 & 7);
}
"""


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 13))
def test_faults_in_guards_equal_brute_force(tmp_path, seed):
    inject = {"count": 4, "weights": {"assignment": 0, "call": 0}}
    files = {"lib.c": GUARDS, "use.c": DRIVER}
    result = faultbed.measure_matrix(experiment(tmp_path, files, "run", 400, seed, inject=inject))
    assert_rows(result)
    assert np.isin(result.faults["line"], [6, 8, 10, 12]).all()


def test_a_macro_is_pure_only_if_it_always_is():
    text = """\
#define plain(a) ((a)->size <= 3 && (a)->next != 0)
#define nested(a) (!plain(a))
#define counts(a) ((a)->size++)
#define sets(a) ((a)->size = 1)
#define calls(a) (check(a))
#define hides(a) (counts(a) > 1)
#define points(a) ((*a)(1))
#define twice(a) (a)
#undef twice
#ifndef THREADS
#define lock(a) (0)
#endif
"""
    names = {"plain", "nested", "counts", "sets", "calls", "hides", "points", "twice", "lock"}
    assert pure_macros(SourceFile("a.c", text), frozenset(names)) == {"plain", "nested"}
