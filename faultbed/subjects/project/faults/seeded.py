"""Faults that faultbed seeds into a user's correct program, however they are tried."""

import functools
from abc import abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence

import pandas as pd

from faultbed.harness.executors.base import Executor
from faultbed.injection.bad_repairs import BadRepairs
from faultbed.injection.coverage import SiteCoverage
from faultbed.injection.patch_writer import patch_of, patches_of
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.syntax import Site
from faultbed.injection.sources import Sources
from faultbed.subjects.project.faults import seeded_wording as wording
from faultbed.subjects.project.faults.base import ProjectFaults
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.faults import Patches
from faultbed.support.errors import InputError
from faultbed.support.text import counted, some_of

SHOWN_FILES = 5


class SeededFaults(ProjectFaults):
    method = "seeding"
    abilities = frozenset({Ability.NEW_FAULTS, Ability.PATCHES})

    def source(self, repaired: Collection[int] = ()) -> str:
        return wording.listing(self._faults(self.seeded))

    def table(self, introduced: Sequence[int] = ()) -> pd.DataFrame:
        return wording.fault_table(self._faults([*self.seeded, *introduced]))

    def edits(self, faults: Sequence[int]) -> pd.DataFrame:
        return wording.edit_table(self._faults(faults))

    def patches(self, faults: Collection[int]) -> Patches:
        """Return the patches. A bad repair's has no context, which another fault may change."""
        patches = dict(patches_of(self._faults(n for n in faults if n in self.seeded)))
        introduced = self._faults(n for n in faults if n not in self.seeded)
        return patches | {n: patch_of(fault, context=0) for n, fault in introduced.items()}

    def can_reduce(self, fault: int, share: float, to: float) -> bool:
        return False

    @functools.cached_property
    def coverage(self) -> SiteCoverage | None:
        return self._probe()

    def site_numbers(self, faults: Iterable[int]) -> list[int | None]:
        sites = self.coverage.sites if self.coverage else ()
        numbers = {site: number for number, site in enumerate(sites, start=1)}
        each = map(self._repairs.faults.get, faults)
        return [numbers.get(fault.site) if fault else None for fault in each]

    @abstractmethod
    def _first_beside(
        self, sites: Sequence[Site], count: int, beside: Sequence[SeededFault]
    ) -> list[SeededFault]:
        """Return the first so many faults at those sites that a bad repair could introduce."""

    @abstractmethod
    def _probe(self) -> SiteCoverage | None:
        """Build the program with a probe at each site, if the probes leave its results alone."""

    def _faults(self, numbers: Iterable[int]) -> dict[int, SeededFault]:
        return {number: self._repairs.faults[number] for number in numbers}

    def _seed(self, faults: Mapping[int, SeededFault]) -> None:
        self.seeded = dict.fromkeys(faults, 1.0)
        self._repairs = BadRepairs(self._inject, self._sources, faults, self._first_beside)

    def _read_sources(self, executor: Executor) -> None:
        assert self._spec.inject
        self._inject, self._log, seed = self._spec.inject, self._job.log, self._job.experiment.seed
        folder, names = self.files.source.folder, self.files.written
        self._sources = Sources(folder, names, self._inject.files, seed)
        # These come first, since a file that cannot be parsed may also stop the reference version.
        if not executor.setup.is_worker:
            self._log.warn(*self._sources.warnings(self._spec, executor.setup.workspace))

    def _check_count(self, kept: int, dropped: Mapping[str, int], advice: str) -> None:
        if not kept:
            files = some_of(self._sources.files, SHOWN_FILES)
            warnings = "".join(f"\n{warning}" for warning in self._log.warnings)
            raise InputError(
                f"subject.inject: no fault can be seeded in {files}. "
                f"{wording.tally(kept, dropped)} {advice}{warnings}"
            )
        if kept < (wanted := self._inject.count):
            self._log.warn(
                f"The program can supply only {counted(kept, 'fault')} of the {wanted:,} that "
                f"subject.inject.count asks for. {advice}"
            )
