"""Fills a sorted list, set or dictionary, and does a few things to it."""

import operator
from random import Random
from typing import Any

from sortedcontainers import SortedDict, SortedKeyList, SortedList, SortedSet

# A list is split at a thousand values by default. A small load makes short lists split and merge.
LOADS = [2, 4, 4, 8]
VALUES = 30
OF_A_VALUE = ["add", "add", "add", "discard", "discard", "remove", "count", "__contains__", "index"]
OF_A_SET = ["union", "intersection", "difference", "symmetric_difference", "difference_update"]
COMPARISONS = [operator.eq, operator.ne, operator.lt, operator.ge]


def values(draw: Random) -> list[int]:
    return draw.choices(range(VALUES), k=int(draw.expovariate(0.12)))


def place(draw: Random, size: int) -> int:
    return draw.randint(-size - 1, size) if draw.random() < 0.3 else draw.randrange(max(size, 1))


def span(draw: Random, size: int) -> slice:
    ends = [None if draw.random() < 0.2 else place(draw, size) for _ in range(2)]
    return slice(*ends, draw.choice([None, None, None, 1, 2, -1]))


def use_the_order(draw: Random, held: Any) -> object:
    share, value = draw.random(), draw.randrange(VALUES)
    if share < 0.4:
        return held.bisect_left(value), held.bisect_right(value)
    if share < 0.7:
        ends, inclusive = (value, draw.choice([None, value + 8])), draw.choices([True, False], k=2)
        return list(held.irange(*ends, inclusive, reverse=draw.random() < 0.3))
    part = span(draw, len(held))
    return list(held.islice(part.start, part.stop, reverse=draw.random() < 0.3))


def use_a_sequence(draw: Random, held: Any) -> object:
    share, size = draw.random(), len(held)
    if share < 0.45:
        return getattr(held, draw.choice(OF_A_VALUE))(draw.randrange(VALUES))
    if share < 0.7:
        return getattr(held, draw.choice(["__getitem__", "pop", "__delitem__"]))(place(draw, size))
    if share < 0.8:
        return getattr(held, draw.choice(["__getitem__", "__delitem__"]))(span(draw, size))
    if share < 0.83:
        return held.index(draw.randrange(VALUES), place(draw, size), place(draw, size))
    if share < 0.87:
        held.update(values(draw))
        return None
    if share < 0.9 and isinstance(held, SortedSet):
        return list(getattr(held, draw.choice(OF_A_SET))(values(draw)))
    if share < 0.9:
        return draw.choice(COMPARISONS)(held, list(held)[: draw.randint(0, size + 2)])
    return use_the_order(draw, held)


def use_a_dictionary(draw: Random, held: Any) -> object:
    share, key = draw.random(), draw.randrange(VALUES)
    if share < 0.5:
        return getattr(held, draw.choice(["__setitem__", "setdefault", "pop"]))(key, share)
    if share < 0.7:
        return getattr(held, draw.choice(["peekitem", "popitem"]))(place(draw, len(held)))
    if share < 0.8:
        return draw.choice([held.keys, held.items, held.values])()[span(draw, len(held))]
    if share < 0.9:
        return held.update(dict.fromkeys(values(draw), key))
    return use_the_order(draw, held)


def run(number: int) -> object:
    draw = Random(number)
    kind = draw.choices([SortedList, SortedKeyList, SortedSet, SortedDict], [5, 2, 2, 1])[0]
    held = kind(key=lambda value: -value // 2) if kind is SortedKeyList else kind()
    held._reset(draw.choice(LOADS))
    held.update(dict.fromkeys(values(draw), 0) if kind is SortedDict else values(draw))
    use, results = use_a_dictionary if kind is SortedDict else use_a_sequence, []
    for _ in range(1 + int(draw.expovariate(0.5))):
        try:
            results.append(use(draw, held))
        except (IndexError, KeyError, ValueError) as error:
            results.append(error)
    return results, len(held), list(held.items() if kind is SortedDict else held)
