"""Checks that a runner keeps its tests in one order, since a seed picks a test by its number."""

import itertools
import math
import time
from collections.abc import Iterable

# A runner that shuffles has at most one chance in this many of seeming to keep its order.
ODDS = 1_000
# A slow suite is listed twice, and no more often once this time has been spent.
MOST_SECONDS = 30


def order_repeats(names: list[str], listings: Iterable[list[str]], groups: int = 1) -> bool:
    """Return whether further listings, as many as it takes to be sure, keep this order.

    If there are several `groups` of tests, such as files, the runner may shuffle only those.
    """
    movable = groups if groups > 1 else len(names)
    needed = math.ceil(math.log(ODDS) / math.lgamma(movable + 1))
    deadline = time.monotonic() + MOST_SECONDS
    for listing in itertools.islice(listings, needed):
        shared = set(names).intersection(listing)
        if [name for name in names if name in shared] != [n for n in listing if n in shared]:
            return False
        if time.monotonic() > deadline:
            break
    return True


def stable_order(names: list[str], listings: Iterable[list[str]], groups: int = 1) -> list[str]:
    """Keep the runner's order if it repeats, and otherwise sort the names."""
    if names == sorted(names) or order_repeats(names, listings, groups):
        return names
    return sorted(names)
