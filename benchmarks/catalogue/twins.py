"""Gives each real program two generated twins, with its shape and its faults' sizes.

    python benchmarks/catalogue/twins.py FOLDER

One twin has natural faults, and the other has random triggers. This downloads the sources, for
`profile`, and needs scikit-learn.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from shared import interval, save, show
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import faultbed
from faultbed.catalogue.download import lay_out
from faultbed.catalogue.entries import entry_of, program_names
from faultbed.catalogue.measurements import measurements_of
from faultbed.report.figures import style
from faultbed.study.summaries.errors import judge_scores
from faultbed.study.summaries.league import league
from faultbed.support.progress import SILENT

RUNS, CAMPAIGNS, INPUTS = 4000, 30, 100_000
TRIAL_INPUTS, TRIAL_EXPOSURE = 50_000, 0.02
TWINS = {"natural": "decision", "random": "hash"}
MODELS = ["jm", "gde", "musa", "log-poisson", "recent-rate"]
MOMENTS = RUNS // 2 ** np.arange(9)[::-1]


def cases_of(name, seed):
    entry, measured = entry_of(name), measurements_of(name)
    with tempfile.TemporaryDirectory() as folder:
        lay_out(entry, Path(folder), SILENT)
        for path in Path(folder).rglob("*.*"):
            if path.relative_to(folder).as_posix() not in entry.source.seeded:
                path.unlink()
        shape = faultbed.profile(folder, entry.language).program | {"language": "c"}
    sizes = (measured.faults["failed"] / measured.settings.inputs).tolist()
    cases = {f"{name} real": {"subject": {"catalogue": name}}}
    for trigger, program_style in TWINS.items():
        cases[f"{name} {trigger}"] = {
            "seed": seed,
            "program": shape | {"style": program_style},
            "faults": {"trigger": trigger, "exposure": sizes, "exposure_per": "run"},
            "graph": {"inputs": INPUTS},
        }
    twin = cases[f"{name} random"]
    twin["faults"]["exposure"] = exposures_for(twin, np.array(sizes))
    return cases


def exposures_for(twin, sizes):
    """A fault cannot fail more inputs than reach it, so the best reached get the largest sizes."""

    def sizes_with(exposures):
        faults = twin["faults"] | {"exposure": exposures.tolist()}
        tables = twin | {"faults": faults, "graph": {"inputs": TRIAL_INPUTS}}
        return faultbed.measure_matrix(tables).faults["size"].to_numpy(float)

    reach = sizes_with(np.full(len(sizes), TRIAL_EXPOSURE))
    wanted = np.sort(sizes)[np.argsort(np.argsort(reach, kind="stable"))]
    # A statement that runs in bursts fires in fewer runs than its exposure says.
    return np.minimum(wanted * TRIAL_EXPOSURE / np.maximum(reach, 1 / TRIAL_INPUTS), 1).tolist()


def labelled(table):
    return table.assign(**table["case"].str.extract("(?P<name>.*) (?P<kind>.*)"))


def against_the_real(table, title):
    """Print each kind's mean over the programs, and each twin's paired difference."""
    print(f"{title}: real {interval(table['real'])}", end="")
    for twin in TWINS:
        print(
            f"; {twin} {table[twin].mean():.3f} ({interval(table[twin] - table['real'])})", end=""
        )
    print()


def overlap(cases):
    rows = []
    for case, tables in cases.items():
        result = faultbed.measure_matrix(tables)
        ranked = np.sort(result.faults["size"].to_numpy(float))
        if case.endswith("real"):
            real = ranked
        is_near = (real / 2 - 1 / INPUTS <= ranked) & (ranked <= real * 2 + 1 / INPUTS)
        sizes = {"sum of sizes": ranked.sum(), "within a factor of two": is_near.mean()}
        rows.append({"case": case, **sizes, **result.record.overlap_in_draws.as_dict()})
    table = labelled(pd.DataFrame(rows))
    for measure in rows[0].keys() - {"case"}:
        show(
            table.pivot_table(measure, "name", "kind").describe().loc[["min", "50%", "max"]],
            measure,
        )
    concentration = table.pivot_table("concentration", "name", "kind")
    against_the_real(np.log10(concentration), "log10 concentration")


def growth(result, campaigns):
    """Return the mean count of failures at each moment, and print the truth's differences."""
    points = result.checkpoints.merge(campaigns[["campaign", "name", "kind"]])
    points["log10 truth"] = np.log10(points["true_intensity"].astype(float))
    for run, rows in points.groupby("run"):
        for measure in ("log10 truth", "failures"):
            means = rows.astype({measure: float}).pivot_table(measure, "name", "kind")
            against_the_real(means, f"{measure} after {run} runs")
    runs = result.failures.groupby("campaign")["run"]
    counts = pd.DataFrame({m: runs.agg(lambda each, m=m: (each <= m).sum()) for m in MOMENTS})
    return counts.set_index(pd.MultiIndex.from_frame(campaigns[["kind", "name"]])).astype(float)


def rankings(result):
    rows = labelled(judge_scores(result.tables))
    rows = rows[rows["model"].isin(MODELS)]
    for measure in ("typical_error", "bias", "coverage", "no_estimate"):
        show(league(rows, ["kind"]).pivot_table(measure, "model", "kind"), measure)
    each = league(rows, ["name", "kind"]).replace(np.inf, 3)
    for model in MODELS:
        against_the_real(each[each["model"] == model].pivot_table("bias", "name", "kind"), model)
    errors = each.pivot_table("typical_error", ["name", "model"], "kind")
    winners = errors.groupby("name").idxmin().map(lambda place: place[1])
    show(winners, "The best model")
    for twin in TWINS:
        agreement = errors.groupby("name").corr("spearman").xs("real", level=1)[twin]
        same = (winners[twin] == winners["real"]).sum()
        print(f"{twin}: rank correlation {interval(agreement)}, the same winner on {same}")


def classify(counts):
    """Tell real histories from twins' by logistic regression, on a program that it has not seen."""
    features = np.sqrt(counts.diff(axis=1).fillna(counts))
    kinds, names = (features.index.get_level_values(level) for level in ("kind", "name"))
    for twin in TWINS:
        is_used, accuracies = kinds.isin(["real", twin]), []
        for name in names.unique():
            train, test = is_used & (names != name), is_used & (names == name)
            model = make_pipeline(StandardScaler(), LogisticRegression())
            model.fit(features[train].to_numpy(), kinds[train] == "real")
            accuracies.append(model.score(features[test].to_numpy(), kinds[test] == "real"))
        print(f"Real against {twin}: right for {interval(accuracies)}")


def draw(figure, counts):
    means = counts.groupby(["name", "kind"]).mean()
    names = program_names()
    grid = style.panels(figure, len(names), height=1.55, columns=5, share=True)
    looks = {"real": {"color": style.INK}} | {
        t: style.line_style(n + 1) for n, t in enumerate(TWINS)
    }
    labels = {"real": "Real", "natural": "Twin, natural faults", "random": "Twin, random triggers"}
    for axes, name in zip(grid, names, strict=True):
        for kind, look in looks.items():
            axes.plot(MOMENTS, means.loc[name, kind], label=labels[kind], **look)
        axes.set(title=name)
        style.logarithmic(axes, "x")
    figure.supxlabel("Runs")
    figure.supylabel("Failures so far")


def main(out):
    cases = {}
    for seed, name in enumerate(program_names(), start=1):
        cases |= cases_of(name, seed)
    study = {"method": "matrix", "replications": CAMPAIGNS, "cases": cases}
    study["checkpoints"] = [1 / 64, 1 / 16, 1 / 4, 1]
    tables = {"testing": {"runs": RUNS}, "debugger": {"unchanged": 0.0}, "study": study}
    result = faultbed.run_study(tables, out / "twins")
    print(*result.record.warnings, result.record.errors, sep="\n")
    counts = growth(result, labelled(result.campaigns))
    rankings(result)
    classify(counts)
    save("real-twins", lambda figure: draw(figure, counts))
    overlap(cases)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
