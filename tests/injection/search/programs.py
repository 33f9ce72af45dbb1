"""Small programs with usage drivers, most of which keep some state."""

from pathlib import Path

import pytest

from faultbed.examples import HOME
from tests.fresh_calls import experiment

ALL = {"count": 100}
DATES = {"folder": str(HOME / "dates"), "source": "src", "function": "use_dates"}
USE_PYTHON = "import lib\ndef run(n):\n    return lib.work(n % 1000)\n"
USE_C = "#include <stdint.h>\nint work(int);\nuint64_t run(uint64_t n) { return work(n % 1000); }\n"

PROGRAMS = {
    "lazy table.py": """\
table = []
def square(x):
    return x * x
def work(n):
    if not table:
        for x in range(10):
            table.append(square(x) + 1)
    return table[n % 10] if n < 500 else square(n)
""",
    "cache.py": """\
cache = {}
def work(n):
    key = n % 20
    if key in cache:
        return cache[key] + n
    value = key * 3 if key < 19 else 0
    cache[key] = value
    return value + n
""",
    "import time.py": """\
LIMIT = 900
def scale(x):
    return x * 2 if x < 990 else x
BASE = scale(3)
def work(n):
    if n > LIMIT:
        raise ValueError(n)
    return scale(n) + BASE
""",
    "leak.py": """\
stack = []
def work(n):
    if n < 100:
        stack.append(n)
        n += 1
        stack.clear()
    return n + len(stack)
""",
    "lazy table.c": """\
#define SIZE 10
static int table[SIZE + 2], is_ready;
int work(int n)
{
    if (!is_ready) {
        for (int x = 0; x < SIZE; x++)
            table[x] = x * x + 1;
        is_ready = 1;
    }
    return n < 500 ? table[n % 10] : n;
}
""",
    "cache.c": """\
static int values[2000], is_known[2000];
int work(int n)
{
    int key = n % 20;
    if (is_known[key])
        return values[key] + n;
    values[key] = key < 19 ? key * 3 : 0;
    is_known[key] = 1;
    return values[key] + n;
}
""",
    "leak.c": """\
static int depth;
int work(int n)
{
    if (n < 100) {
        depth++;
        n += depth;
        depth--;
    }
    return n + depth;
}
""",
}
TARIFF = """\
def work(n):
    price = 2 * n
    if n > 900:
        price -= 50
    if n % 10 == 0 and n < 500:
        price += 1
    if price < 40:
        price = 40
    return price // 3
"""


def seeded(folder, name, inject=ALL, **keys):
    suffix, library = Path(name).suffix, PROGRAMS.get(name, TARIFF)
    driver, function = (USE_C, "run") if suffix == ".c" else (USE_PYTHON, "use:run")
    files = {f"lib{suffix}": library, f"use{suffix}": driver}
    return experiment(folder, files, function, inject=inject, **keys)


def some_slow(cases, quick):
    return [pytest.param(*c, marks=() if c in quick else pytest.mark.slow) for c in cases]
