"""Says what is wrong with a usage driver."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from faultbed.harness.calls.batches import Calls
from faultbed.harness.calls.program import CalledProgram, SharedStateError
from faultbed.support.errors import InputError

NEARLY_ALWAYS, FEWEST_TO_JUDGE = 0.9, 20
LITTLE_OF_THE_CODE = 0.3
NEAR_THE_LIMIT = 0.75
SHOWN = 120


def impurity(program: CalledProgram, error: SharedStateError) -> InputError:
    """Return the refusal of a driver, with an input on which it gave two results."""
    batch, place = replace(error.batch, traced=()), int(error.places[0])
    alone = batch.alone(slice(place, place + 1))
    fresh, number = _quoted(program.shown(alone)), int(alone.numbers[0])
    if (again := _quoted(program.shown(alone, again=True))) != fresh:
        return InputError(
            f"subject.function: the driver is not a function of its number. For {number} it gave "
            f"{fresh} in one new process, and {again} in another. Take every choice from the "
            "number, and return nothing that depends on a clock, on unset memory or on an "
            "address, as Python's default repr does."
        )
    forwards = batch.at(slice(place + 1))
    backwards = batch.at(slice(place, None)).backwards()
    later = map(_quoted, (program.shown(forwards), program.shown(backwards)))
    other = next((text for text in later if text != fresh), "something else")
    return InputError(
        f"subject.function: the driver is not a pure function of its number. For {number} it gave "
        f"{fresh} in a new process, and {other} after other inputs. Have it reset whatever the "
        'program keeps between calls, or set subject.isolation = "process", which is slow.'
    )


def result_warnings(calls: Calls, shown_at: Callable[[int], str]) -> Iterator[str]:
    """Warn if the correct program's first results are nearly all alike."""
    results, count = np.column_stack([calls.status, calls.output]), len(calls.status)
    _, places, repeats = np.unique(results, axis=0, return_index=True, return_counts=True)
    if count >= FEWEST_TO_JUDGE and repeats.max() >= NEARLY_ALWAYS * count:
        yield (
            f"The driver nearly always returns the same: {repeats.max():,} of its first {count:,} "
            f"inputs gave {_quoted(shown_at(int(places[repeats.argmax()])))}. Most faults then "
            "go unseen. Make more of its inputs valid, and return all that the program works out."
        )


def timeout_warnings(slowest: float, timeout: float | None) -> Iterator[str]:
    if timeout and slowest > NEAR_THE_LIMIT * timeout:
        yield (
            f"With no fault, a call took {slowest:.2g} seconds, and subject.timeout is "
            f"{timeout:g}. So the counts may have time-outs that no fault caused. Raise it."
        )


def reach_warnings(reached: int, sites: int, inputs: int) -> Iterator[str]:
    if reached < LITTLE_OF_THE_CODE * sites:
        yield (
            f"The driver reaches little of the code: its first {inputs:,} inputs run {reached:,} "
            f"of the {sites:,} statements that could hold a fault. Have it call more of the "
            "program, or narrow subject.inject.files. `faultbed matrix` lists them in sites.csv."
        )


def unsteady_warning(number: int) -> str:
    return (
        f"Some variant gave two results for {number}, each in a new process. It may use memory "
        "that was never set or has been freed. Its counts are those of one run of each input, and "
        "may not repeat."
    )


def _quoted(text: str) -> str:
    return f"`{text[:SHOWN]}…`" if len(text) > SHOWN else f"`{text}`"
