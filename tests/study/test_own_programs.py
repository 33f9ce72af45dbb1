"""Studies of users' own programs."""

import json
import re
import shutil
import subprocess

import pandas as pd
import pytest

import faultbed as api
from faultbed.examples import write_example
from faultbed.report import describe
from faultbed.study.design.study_file import Design
from faultbed.study.scoring.scores import RESERVED
from tests.helpers import FAULTBED, wait_until, within_sampling_error
from tests.release.test_promises import STORED
from tests.study.helpers import cluster, same_tables, saved
from tests.subjects.project.test_projects import project

TESTS = 20
# What each fault fails. The first two overlap, and no test exposes the last.
FAIL_SETS = {1: {0, 1, 2, 3, 4, 5}, 2: {4, 5, 6}, 3: {19}, 4: set()}
SCRIPT = """#!/bin/sh
read n
wrong=0
# 1
# 2
# 3
# 4
echo $((n + wrong))
"""
STUDY = """
[subject]
source = "."
faults = ["../faults/*.sh"]
run = "./p.sh"
tests = "../inputs"
[testing]
runs = 30
[study]
replications = 20
models = ["gde"]
checkpoints = [1.0]
vary = { "debugger.unchanged" = [0.0, 0.5] }
"""


def write_project(home, study=STUDY):
    """The source holds the study's file, and the rest is outside it."""
    files = {"src/p.sh": SCRIPT, "src/study.toml": study}
    files |= {f"inputs/{n:02}": f"{n}\n" for n in range(TESTS)}
    for fault, tests in FAIL_SETS.items():
        cases = "|".join(map(str, tests)) or "none"
        files[f"faults/{fault}.sh"] = SCRIPT.replace(
            f"# {fault}", f"case $n in {cases}) wrong=1;; esac"
        )
    for name, text in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    (home / "src" / "p.sh").chmod(0o755)
    return home / "src" / "study.toml"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return write_project(tmp_path_factory.mktemp("project"))


@pytest.fixture(scope="module")
def result(file):
    return api.run_study(file, file.parent.parent / "out", workers=1)


@pytest.fixture
def folder(file, result):
    return file.parent.parent / "out"


def test_the_truth_is_the_share_of_tests_that_the_faults_left_fail(result):
    faults, truths = result.tables["faults"], result.tables["campaigns_truth"]
    sizes = faults["fault"].map(lambda fault: len(FAIL_SETS[fault]) / TESTS)
    assert list(faults["size"]) == list(sizes)
    left = faults[faults["removed_run"].isna()].groupby("campaign")["fault"].agg(list)
    shares = [len(set().union(*map(FAIL_SETS.get, each))) / TESTS for each in left]
    assert list(truths["failure_probability"]) == shares
    assert len(set(shares)) > 2
    first_runs = result.tables["failures"].query("run == 1 and campaign <= 20")
    assert within_sampling_error(len(first_runs), 20, 8 / TESTS)


def test_it_has_a_generated_studys_tables_with_nothing_made_up(result, folder):
    released = api.load(STORED / "study")
    for name, table in released.tables.items():
        columns = [c for c in result.tables[name] if not c.endswith(("unchanged", "_upper"))]
        assert columns[: table.shape[1]] == list(table.columns)
    assert set(result.tables["league"]["model"]) == {"gde", *RESERVED} - {"coverage"}
    assert result.tables["campaigns"][["statements", "branch_coverage"]].isna().all(axis=None)
    assert result.tables["checkpoints"]["exposure_ratio"].isna().all()
    assert describe(result).warnings[0] == "No test exposes fault 4 when it is the only one."
    assert result.summary["warnings"] == list(describe(result).warnings)
    assert "generated, seeded" not in (folder / "DATACARD.md").read_text()
    (program,) = json.loads((folder / "manifest.json").read_text())["programs"]
    assert (program["cells"], program["faults"][2]["line"]) == ([1, 2], 6)


@pytest.mark.slow
def test_run_repeats_any_campaign_and_verify_all_of_them(file, result, folder):
    row = result.tables["campaigns"].iloc[-1]
    changes = {"testing.seed": int(row["testing_seed"]), "debugger.unchanged": 0.5}
    again = api.run(api.Experiment.load(file, changes | {"graph.faults": 0}))
    assert list(again.failures["run"]) == list(result.failures.query("campaign == 40")["run"])
    assert set(api.verify(folder, trust=True, workers=1).values()) == {"ok"}


@pytest.mark.slow
def test_it_resumes_after_a_kill_and_a_move_but_not_after_an_edit(folder, tmp_path):
    slowed = STUDY.replace("[testing]", 'build = "sleep 0.3"\n[testing]')
    file = write_project(tmp_path / "before", slowed)
    command = [*FAULTBED, "study", file, "--out", file.parent / "out", "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: saved(file.parent / "out"))
        process.kill()
    source = (tmp_path / "before").rename(tmp_path / "after") / "src"
    assert 0 < saved(source / "out") < 40
    (source / "../inputs/00").write_text("1\n")
    with pytest.raises(api.InputError, match="its tests have changed"):
        api.run_study(source / "study.toml", source / "out")
    (source / "../inputs/00").write_text("0\n")
    api.run_study(source / "study.toml", source / "out", workers=2)
    assert same_tables(source / "out", folder)
    (source / "notes.txt").write_text("new")
    with pytest.raises(api.InputError, match="have changed since the data set"):
        api.verify(source / "out", trust=True)


class Remover(api.Progress):
    """Takes the user's files away once the campaigns begin, as if the workers were elsewhere."""

    def __init__(self, folder):
        self.folder = folder

    def stage(self, title, total=None):
        if title == "Campaigns":
            shutil.rmtree(self.folder)
        return super().stage(title, total)


@pytest.mark.slow
def test_the_source_and_the_tests_travel_to_dask_workers(folder, tmp_path):
    def on_the_cluster(file, home, name, **overrides):
        options = {"scheduler": address, "progress": Remover(home), "overrides": overrides}
        return api.run_study(file, tmp_path / name, **options)

    home = write_example("interceptor", tmp_path)
    small = {"subject.count": 100, "study.replications": 6}
    api.run_study(home / "study.toml", tmp_path / "here", overrides=small, workers=1)
    with cluster(tmp_path) as (address, _):
        on_the_cluster(home / "study.toml", home, "there", **small)
        on_the_cluster(write_project(home), home, "gold", **{"subject.gold": "sh p.sh"})
        # The same workers must not take a changed source for the one that they have built.
        file = write_project(home)
        (home / "faults" / "4.sh").write_text(SCRIPT.replace("# 4", "wrong=1"))
        changed = on_the_cluster(file, home, "changed", **{"subject.gold": "sh p.sh"})
        file = write_project(home)
        (home / "right.sh").write_text(SCRIPT)
        lost = on_the_cluster(file, home, "lost", **{"subject.gold": "sh ../right.sh"})
    assert same_tables(tmp_path / "there", tmp_path / "here")
    assert same_tables(tmp_path / "gold", folder)
    assert set(changed.tables["faults"].query("fault == 4")["size"]) == {1}
    assert lost.summary["failed"] == 40
    assert "Other tests fail on a worker" in next(iter(lost.summary["errors"]))


@pytest.mark.slow
def test_the_interceptor_by_patches_and_by_switches(tmp_path):
    home, small = write_example("interceptor", tmp_path), {"subject.count": 40, "testing.runs": 10}
    small |= {"study.replications": 2, "study.models": ["gde"], "study.checkpoints": [1.0]}
    small |= {"debugger.unchanged": 0.7}
    patches, switches = (
        api.run_study(home / f"{name}.toml", tmp_path / name, overrides=small, workers=1)
        for name in ("patches", "switches")
    )
    assert list(patches.faults["size"]) == list(switches.faults["size"])
    first = [each.failures.query("failure == 1")["run"].tolist() for each in (patches, switches)]
    assert first[0] == first[1]
    for each in patches, switches:
        assert "comes closest to the true MTTF" in " ".join(map(str, describe(each).lead))


@pytest.mark.slow
def test_each_case_may_have_a_program_of_its_own(tmp_path):
    study = STUDY.partition("[study]")[0] + (
        "[study]\nreplications = 1\nmodels = ['gde']\n[study.cases]\nfirst = {}\n"
        "second.subject = { source = '../other', faults = ['../faults/2.sh'] }\n"
    )
    file = write_project(tmp_path, study)
    shutil.copytree(tmp_path / "src", tmp_path / "other")
    result = api.run_study(file, tmp_path / "out", workers=1)
    initial = result.tables["campaigns_truth"]["initial_failure_probability"]
    assert list(initial) == [8 / TESTS, len(FAIL_SETS[2]) / TESTS]
    assert result.summary["subjects"] == ["src", "other"]


def test_doubts_reach_the_summary(tmp_path):
    tables = project(tmp_path, ["int twice = n++;", "int twice = 0;"])
    (tmp_path / "gold.sh").write_text('printf "$1  "; exit $(($1 == 0 ? 9 : $1 % 2))')
    tables["subject"]["gold"] = "sh gold.sh"
    tables |= {"testing": {"runs": 20}, "study": {"replications": 2, "models": ["gde"]}}
    warnings = " ".join(api.run_study(tables, tmp_path / "out", workers=1).summary["warnings"])
    assert "does not build" in warnings
    assert "still fails 16.7% of its tests" in warnings
    assert 0 in set(pd.read_csv(tmp_path / "out" / "failures_truth.csv")["fault"])


def test_a_project_that_does_not_build_is_refused_before_any_campaign(tmp_path):
    with pytest.raises(api.FaultbedError, match=r"subject\.build failed"):
        api.run_study(project(tmp_path, ["n++;"], build="false"), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"programs": 2}, "study.programs: it needs a program that is generated"),
        ({"vary": {"faults.count": [5, 20]}}, "faults: it needs a program that is generated"),
        ({"vary": {"testing.strategy": ["random", "branch"]}}, "testing.strategy: it needs"),
        ({"vary": {"debugger.introduced": [0.0, 0.2]}}, "debugger.introduced: it needs"),
        ({"cases": {"a": {"truth": {"trials": 50}}}}, "truth.trials: it needs"),
        ({"vary": {"subject.folder": ["a", "b"]}}, "not its folder"),
    ],
)
def test_a_setting_that_needs_more_is_refused_by_name(study, message):
    subject = {"source": "src", "switches": "c", "function": "f"}
    with pytest.raises(api.InputError, match=re.escape(message)):
        Design({"subject": subject, "study": study})
