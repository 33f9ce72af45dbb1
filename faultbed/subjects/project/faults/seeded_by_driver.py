"""Seeded faults that are tried on the inputs of a usage driver."""

from collections.abc import Collection, Iterator, Sequence

import pandas as pd

from faultbed.harness.calls.driver_warnings import reach_warnings
from faultbed.harness.calls.executor import CallExecutor
from faultbed.harness.executors.base import Executor
from faultbed.harness.runner import Runner
from faultbed.injection.coverage import SiteCoverage
from faultbed.injection.placement import in_drawn_order
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.syntax import Site
from faultbed.injection.search.changes import SearchSetup
from faultbed.injection.search.probes import coverage_of_calls
from faultbed.injection.search.runner import SeededCallRunner
from faultbed.injection.search.search import FaultSearch, FoundFault, TriedChange
from faultbed.injection.search.sizes import Band, bands_of, require_possible
from faultbed.injection.trials.builds import Builder
from faultbed.subjects.project.faults import search_findings as found
from faultbed.subjects.project.faults import seeded_wording as wording
from faultbed.subjects.project.faults.description import ProjectDescription
from faultbed.subjects.project.faults.seeded import SeededFaults
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.faults import with_witnesses
from faultbed.support.progress import SILENT


class DriverSeededFaults(SeededFaults):
    abilities = SeededFaults.abilities | {Ability.VARIES_BY_SEED, Ability.SEARCHED_BY_SEED}
    described_by = found.SearchDescription

    def start(self, executor: Executor) -> Runner:
        assert isinstance(executor, CallExecutor)
        self._executor, self._tried = executor, list[TriedChange]()
        self._read_sources(executor)
        self._sources.use_driver(str(self._spec.function))
        self._bands = bands_of(self._inject, self._job.experiment.seed)
        require_possible(self._bands, executor.inputs.count)
        executor.start(executor.slots.build(self.files.source))
        builder = Builder(executor.slots, self.files.source, self._sources)
        # Whether a row with no failure is checked depends on whether it could be kept.
        salt = f"{executor.salt()} {any(band.low for band in self._bands)}"
        self._setup = SearchSetup(executor, self._sources, builder, salt)
        faults = self._find()
        self._seed({number: each.fault for number, each in faults.items()})
        self._runner = self._job.resources.enter_context(SeededCallRunner(self._setup, faults))
        self._repair_search = FaultSearch(self._setup, SILENT)
        return self._runner

    def digest(self) -> str:
        spec, gold = self._spec, self.files.gold_source
        oracle = spec.gold, gold and gold.digest
        return self._digest_with(spec.function, spec.build, spec.timeout, spec.isolation, oracle)

    def describe(self, project: ProjectDescription) -> ProjectDescription:
        dropped = self.findings.dropped
        drawn = len(self.seeded) + sum(dropped.values())
        return found.SearchDescription(
            **dict(project), drawn=drawn, dropped=dropped, search=self.findings
        )

    def table(self, introduced: Sequence[int] = ()) -> pd.DataFrame:
        table = super().table(introduced)
        return with_witnesses(table, [self._runner.faults[n].witness for n in table["fault"]])

    def tried(self) -> pd.DataFrame:
        numbers = {fault: number for number, fault in self._faults(self.seeded).items()}
        return found.change_table(self._tried, numbers)

    def bad_edit(self, repaired: int, had: Collection[int]) -> int | None:
        if number := self._repairs.next_beside(repaired, had):
            new = self._repair_search.found(self._repairs.faults[number])
            self._runner.faults[number] = new._replace(has_switch=False)
        return number

    def known_failures(self, fault: int, inputs: int) -> int | None:
        return self._runner.faults[fault].failed if inputs == self._executor.inputs.count else None

    def late_warnings(self) -> Iterator[str]:
        yield from wording.unbuilt_warnings(self._runner.unbuilt_variants())

    def _probe(self) -> SiteCoverage | None:
        return coverage_of_calls(self._setup)

    def _find(self) -> dict[int, FoundFault]:
        """Return the faults, from a search unless an earlier one's findings are at hand."""
        if isinstance(earlier := self._job.setup.earlier, found.SearchDescription):
            self.findings = earlier.search
        findings: found.SearchFindings = self.findings or self._search()
        self.findings = findings
        return findings.faults_in(self._sources)

    def _search(self) -> found.SearchFindings:
        executor, log = self._executor, self._log
        self._check_reach()
        search = FaultSearch(self._setup, log.progress)
        sites = in_drawn_order(self._sources.sites, self._inject, self._job.experiment.seed)
        draw = search.draw(sites, self._bands)
        kept = [search.found(draw.kept[place]) for place in sorted(draw.kept)]
        self._tried = list(draw.tried.values())
        log.cpu_seconds["seeding"] = round(executor.pool.cpu_seconds, 3)
        findings = found.SearchFindings.of(kept, self._tried, self._sources)
        advice = found.advice(findings, list(draw.unmet.values()), executor.inputs.count)
        self._check_count(len(kept), findings.dropped, advice)
        log.warn(*found.search_warnings(findings))
        return findings

    def _check_reach(self) -> None:
        self._log.progress.stage("Finding the code that the driver reaches")
        if coverage := self.coverage:
            inputs = range(len(self._executor.first_numbers))
            reached = coverage.reached(self._executor.inputs.graph_stream, inputs).any(axis=1)
            self._log.warn(*reach_warnings(int(reached.sum()), len(coverage.sites), len(inputs)))

    def _first_beside(
        self, sites: Sequence[Site], count: int, beside: Sequence[SeededFault]
    ) -> list[SeededFault]:
        """Return the first faults at those sites whose sizes are within the span of the bands."""
        span = Band(min(band.low for band in self._bands), max(band.high for band in self._bands))
        return list(self._repair_search.draw(sites, [span] * count, beside).kept.values())
