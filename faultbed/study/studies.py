"""The job behind `faultbed study`."""

import contextlib
import functools
import json
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import pandas as pd

from faultbed.analysis.models import DISTINCT, find_model
from faultbed.analysis.models.base import Model
from faultbed.analysis.models.files import ModelFiles, load_models
from faultbed.errors import InputError
from faultbed.harness.parallel import worker_count
from faultbed.progress import SILENT, Progress
from faultbed.results.csv_files import checksum, column_types, to_csv
from faultbed.results.folder import (
    FORMAT,
    JOURNAL,
    SUMMARY,
    UNFINISHED,
    check_destination,
    staging,
    write_folder,
)
from faultbed.results.storage import load
from faultbed.results.studies import StudyResult, StudySummary
from faultbed.study import dataset, journal, schema, verdicts
from faultbed.study.design import Design, PlannedCampaign
from faultbed.study.executors import complete
from faultbed.study.worker import run_campaigns
from faultbed.subjects.drawn import choose_language
from faultbed.text import fingerprint, to_json
from faultbed.version import __version__

BATCH = 5
RESERVED = ("combined", "recent-rate", "good-turing", "chao", "coverage")
Page = Callable[[StudyResult], str]


class Study:
    """A design with its models. `definition` is all that decides its results."""

    def __init__(self, design: Design, files: ModelFiles, extra: Sequence[Model] = ()) -> None:
        names = [
            name
            for given in design.spec.models
            for name in (DISTINCT if given == "all" else [given])
        ]
        self.design = design
        self.models = list(
            {m.name: m for m in [*load_models(names, files), *map(find_model, extra)]}.values()
        )
        if taken := [model.name for model in self.models if model.name in RESERVED]:
            raise InputError(f"study.models: the name {taken[0]} is taken by another estimate.")
        self.definition = {
            "version": __version__,
            "spec": design.tables,
            "model_files": files.sources,
            "models": [model.name for model in self.models],
        }

    def run(
        self,
        out: Path,
        page: Page | None,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        overwrite: bool = False,
        progress: Progress = SILENT,
    ) -> StudyResult:
        """Carry on from whatever `out` holds of this study. `page` makes the report."""
        cores = worker_count(workers)
        names = [f"{name}.{form}" for name in schema.tables([]) for form in ("csv", "parquet")]
        check_destination(
            out, "study", True, [*names, dataset.MANIFEST, dataset.CARD, "report.html"]
        )
        if not scheduler:
            by_language = {c.experiment.program.language: c.experiment for c in self.design.cells}
            for experiment in by_language.values():
                choose_language(experiment.program.language, progress)
        with journal.sole_writer(out):
            for leftover in out.glob(f"{UNFINISHED}*"):
                shutil.rmtree(leftover, ignore_errors=True)
            if overwrite:
                (out / JOURNAL).unlink(missing_ok=True)
            elif not (out / JOURNAL).exists() and (finished := self._finished(out)):
                progress.note(f"{out} holds this study already, finished.")
                return finished
            with journal.open_journal(out) as saved:
                self._require_same(saved.claim(self.definition), out)
                self._run_the_rest(saved, cores, scheduler, progress)
                progress.stage("Writing the data set")
                result = self._write(saved, out, page)
            if not result.record.failed:
                (out / JOURNAL).unlink()
        return result

    def _finished(self, out: Path) -> StudyResult | None:
        if not (out / dataset.MANIFEST).exists() or not (out / SUMMARY).exists():
            check_destination(out, "study", overwrite=False)
            return None
        manifest = dataset.read_manifest(out)
        self._require_same({key: manifest.get(key) for key in self.definition}, out)
        result = load(out)
        return result if isinstance(result, StudyResult) and not result.record.failed else None

    def _require_same(self, stored: Any, out: Path) -> None:
        if change := _first_difference(stored, self.definition):
            raise InputError(
                f"{out} holds another study: {change.removeprefix('spec.')}.\n"
                "Undo the change to carry on, choose another folder, or pass --overwrite to "
                "start again."
            )

    def _run_the_rest(
        self, saved: journal.Journal, workers: int, scheduler: str | None, progress: Progress
    ) -> None:
        done = saved.succeeded()
        if done:
            progress.note(
                f"Carrying on: {len(done):,} of {self.design.size:,} campaigns are saved."
            )
        advance = progress.stage("Campaigns", self.design.size - len(done))
        work = functools.partial(
            run_campaigns, models=self.models, checkpoints=sorted(set(self.design.spec.checkpoints))
        )
        batches = _batches(plan for plan in self.design.plans() if plan.campaign not in done)
        with contextlib.closing(complete(work, batches, workers, scheduler)) as results:
            for outcomes in results:
                saved.add(outcomes)
                advance(len(outcomes))

    def _write(self, saved: journal.Journal, out: Path, page: Page | None) -> StudyResult:
        design, specs = self.design, schema.tables(self.design.factors)
        with staging(out) as scratch:
            paths = dataset.write_tables(saved, specs, scratch)
            sums = {name: dataset.file_checksum(path) for name, path in paths.items()}
            # The two largest tables play no part in the report.
            tables = {
                name: pd.read_parquet(paths[f"{name}.parquet"]).astype(dataset.types_of(spec))
                for name, spec in specs.items()
                if spec.source not in ("failures", "coverage")
            }
            errors = tables["campaigns"].dropna(subset="error")
            derived = _derive(tables, design.factors) if len(errors) < design.size else {}
            summary = StudySummary(
                title=design.spec.title,
                campaigns=design.size,
                cells=len(design.cells),
                programs=design.spec.programs,
                replications=design.spec.replications,
                factors=design.factors,
                failed=len(errors),
                errors=errors["error"].value_counts().head(5).to_dict(),
                fingerprint=fingerprint(json.dumps(self.definition)),
            )
            league = derived["league"].astype(object).to_dict("records") if derived else []
            result = StudyResult.of(summary, tables | derived, league=league)
            seeds = {"seed": design.cells[0].experiment.seed, "of_each_campaign": "campaigns.csv"}
            manifest = {
                "format": FORMAT,
                "fingerprint": summary.fingerprint,
                **self.definition,
                "seeds": seeds,
            }
            files: dict[str, str | Path] = {
                f"{name}.csv": to_csv(table) for name, table in derived.items()
            }
            checked = {name: checksum(str(text)) for name, text in files.items()} | sums
            files[dataset.MANIFEST] = to_json(
                manifest | {"tools": dataset.tool_versions(), "sha256": sums}
            )
            files[dataset.CARD] = dataset.data_card(specs, summary)
            if page:
                files["report.html"] = page(result)
            types = {name: dataset.types_of(spec) for name, spec in specs.items()}
            types |= {name: column_types(table) for name, table in derived.items()}
            write_folder(
                out,
                "study",
                result.summary | {"sha256": checked, "columns": types},
                files | paths,
                overwrite=True,
            )
        stored = load(out)
        assert isinstance(stored, StudyResult)
        return stored


def _batches(plans: Iterator[PlannedCampaign]) -> Iterator[list[PlannedCampaign]]:
    for _, group in groupby(plans, key=lambda plan: (plan.program, plan.cell.number)):
        while batch := list(islice(group, BATCH)):
            yield batch


def _derive(tables: Mapping[str, pd.DataFrame], factors: list[str]) -> dict[str, pd.DataFrame]:
    rows = verdicts.judge_scores(tables)
    derived = {
        "league": verdicts.league(rows, []),
        "league_by_cell": verdicts.league(rows, ["cell", "checkpoint"]),
        "alarms": verdicts.alarms(tables, factors),
    }
    return derived | ({"effects": verdicts.effects(rows, factors)} if factors else {})


def _first_difference(old: Any, new: Any, path: str = "") -> str | None:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return None if old == new else f"{path} was {_brief(old)}, and is now {_brief(new)}"
    found = (
        _first_difference(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
        for key in old | new
    )
    # The order of factors, cases and severity classes matters.
    ordered = path.endswith(("vary", "cases", "severity")) and list(old) != list(new)
    return next(
        filter(None, found), f"the keys of {path} are in another order" if ordered else None
    )


def _brief(value: object) -> str:
    return "not set" if value is None else json.dumps(value)[:80]
