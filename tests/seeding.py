"""Small correct projects into which faults are seeded."""

from contextlib import closing

import faultbed
from faultbed.injection.sources import Sources
from faultbed.subjects.protocol.specs import SubjectSpec
from faultbed.support.workspace import Workspace
from tests.projects import write_files

LIBRARY = '''\
"""Postage."""
import functools

RATES = {"letter": 2, "parcel": 5}
HEAVY = 10 * 2
_seen = {}


@functools.lru_cache
def band(weight):
    if weight <= 0:
        raise ValueError(weight)
    if weight >= HEAVY:
        return 3
    return 1 + weight // 10


def price(kind, weight, express=False):
    if (kind, weight) not in _seen:
        _seen[kind, weight] = RATES[kind] * band(weight)
    total = _seen[kind, weight]
    if express and weight < 15:
        total += 4
    return total


def bill(weights):
    total = 0
    for weight in weights:
        total += price("parcel", weight)
    if len(weights) > 2:
        total -= 1
    return total


def unused(a, b):
    return a * b + 1
'''
TESTS = """\
import pytest
from post import band, bill, price

@pytest.mark.parametrize("weight", range(1, 26, 2))
def test_band(weight):
    assert band(weight) == min(3, 1 + weight // 10)

def test_nothing():
    with pytest.raises(ValueError):
        band(0)

@pytest.fixture
def light():
    return 3

class TestPrice:
    def test_letter(self, light):
        assert price("letter", light) == 2

    @pytest.mark.parametrize("weight, cost", [(9, 9), (14, 14), (15, 10), (20, 15)])
    def test_express(self, weight, cost):
        assert price("parcel", weight, True) == cost

@pytest.mark.parametrize("count", range(5))
def test_bill(count):
    assert bill([4] * count) == 5 * count - (count > 2)
"""
POSTAGE = {"src/post.py": LIBRARY, "src/test_post.py": TESTS}

COUNTER = """\
#include <stdio.h>
#include <stdlib.h>

#define WIDE 7
#define LARGER(a, b) ((a) > (b) ? (a) : (b))
static int calls;

static int score(int a, int b)
{
    int total = a * 2;
    calls++;
    if (a > WIDE && b < 3)
        total -= b;
    for (unsigned char i = 0; i < b; i++)
        total += i;
    if (total % 5 == 0)
        return 1;
    return LARGER(total, 4);
}

int main(int argc, char **argv)
{
    int a = atoi(argv[1]), b = 0;
    if (argc > 2)
        b = atoi(argv[2]);
    printf("%d\\n", score(a, b));
    printf("%d\\n", calls);
    return a == 11;
}
"""
NUMBERS = [f"{a} {b}" for a in range(12) for b in range(5)]
SCORES = {"src/p.c": COUNTER, "tests.txt": "\n".join(NUMBERS)}
IN_C = {"build": "cc -O1 -o p p.c", "run": "./p", "tests": "tests.txt"}
BY_PYTEST = {"framework": "pytest"}


def seeding(folder, files, keys, /, **inject):
    write_files(folder, files)
    return {"subject": {"folder": str(folder), "source": "src", **keys, "inject": inject}}


def matrix(folder, files, keys, /, **inject):
    return faultbed.measure_matrix(seeding(folder, files, keys, **inject), workers=2)


def warnings_of(folder, names):
    """Return the warnings that come of reading those files."""
    spec = SubjectSpec(source=str(folder), framework="pytest", inject={})
    with closing(Workspace()) as workspace:
        return Sources(folder, names, None, seed=1).warnings(spec, workspace)
