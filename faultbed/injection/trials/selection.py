"""Chooses the faults to seed, and records them in a form that can be sent to a worker."""

import contextlib
from typing import NamedTuple

from faultbed.injection.drawing import Fate
from faultbed.injection.placement import in_drawn_order
from faultbed.injection.sources import Sources
from faultbed.injection.trials.rows import MatrixRow
from faultbed.injection.trials.runner import MeasuredFault
from faultbed.injection.trials.trials import Trials, TrialSetup
from faultbed.support.progress import Progress


class KeptFault(NamedTuple):
    """A fault, given by its site's `place` among all those of the source, and by its `key`."""

    place: int
    key: str
    row: MatrixRow


class Selection(NamedTuple):
    """The `kept` faults, counts of the `dropped` ones by fate, and how the trials were run.

    `misjudged` counts the faults that failed other tests behind a switch than as a real patch.
    """

    kept: list[KeptFault]
    dropped: dict[str, int]
    misjudged: int
    readers: frozenset[int]
    switched_seconds: dict[int, float]
    uses_switches: bool
    build_runs_the_program: bool

    def seeded_in(self, sources: Sources) -> dict[int, MeasuredFault]:
        """Return the faults by their numbers."""
        seeded = {}
        for number, (place, key, row) in enumerate(self.kept, start=1):
            (fault,) = [each for each in sources.faults_at(sources.sites[place]) if each.key == key]
            seeded[number] = MeasuredFault(fault, row)
        return seeded


def select_faults(setup: TrialSetup, seed: int, progress: Progress) -> Selection:
    """Choose the faults. Raise UnexpectedResultError if switches change a test's result."""
    sites, oracle = setup.sources.sites, setup.oracle
    with contextlib.closing(Trials(setup, progress)) as trials:
        drawn = trials.draw(in_drawn_order(sites, setup.spec, seed), setup.spec.count)
    places = {site: place for place, site in enumerate(sites)}
    kept = [KeptFault(places[fault.site], fault.key, trials.rows[fault]) for fault in drawn.kept]
    oracle.note_failures(list({test for each in kept for test in each.row.failures}))
    reasons = [fate for fate in Fate if fate is not Fate.KEPT and drawn.counts[fate]]
    return Selection(
        kept=kept,
        dropped={str(fate): drawn.counts[fate] for fate in reasons},
        misjudged=len(trials.misjudged),
        readers=frozenset(setup.readers),
        switched_seconds=oracle.switched_seconds,
        uses_switches=setup.uses_switches,
        build_runs_the_program=setup.builder.runs_the_program,
    )
