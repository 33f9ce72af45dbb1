import json

import numpy as np
import pytest
from scipy import stats

import faultbed as api
from faultbed import FailureData, FaultbedWarning, InputError
from faultbed.analysis.forecast import network
from faultbed.analysis.forecast.network import OUTPUTS, Layer
from faultbed.analysis.forecast.scenarios import Scenarios
from faultbed.analysis.forecast.training import objective
from faultbed.analysis.forecast.training.descent import gradient
from faultbed.analysis.forecast.training.examples import PERIODS, TrainingProgram, draw_logs
from faultbed.analysis.forecast.training.logs import LifeCycles
from tests.helpers import faultbed, within_sampling_error
from tests.study.helpers import quick_study


def test_the_gradient_is_the_slope_of_the_loss():
    generator = np.random.default_rng(1)
    sizes = [(5, 7), (7, OUTPUTS)]
    layers = [Layer(generator.normal(0, 0.3, s), generator.normal(0, 0.3, s[1])) for s in sizes]
    inputs, rates = generator.normal(size=(6, 5)), generator.uniform(3, 80, 6)
    counts = generator.poisson(rates[:, None] * np.diff(PERIODS, prepend=0)).cumsum(axis=1) * 1.0
    counts[0, 4:] = np.nan
    truths = np.where([1, 0, 1, 1, 0, 1], rates * generator.uniform(0.2, 2, 6), np.nan)

    def loss_at(step, direction):
        moved = [
            Layer(*(a + step * d for a, d in zip(*pair, strict=True)))
            for pair in zip(layers, direction, strict=True)
        ]
        return objective.loss(network.activations(moved, inputs)[-1], rates, counts, truths).value

    slopes = gradient(layers, inputs, rates, counts, truths)
    for _ in range(5):
        direction = [Layer(*(generator.normal(size=a.shape) for a in layer)) for layer in layers]
        pairs = zip(sum(slopes, ()), sum(direction, ()), strict=True)
        measured = (loss_at(1e-6, direction) - loss_at(-1e-6, direction)) / 2e-6
        assert sum(np.vdot(*pair) for pair in pairs) == pytest.approx(measured, rel=1e-4)


def test_training_scores_the_distribution_that_a_forecast_reads(monkeypatch):
    monkeypatch.setattr(objective, "ROUGHNESS", 0)
    last, counts = np.random.default_rng(1).normal(size=(1, OUTPUTS)), np.full((1, 9), np.nan)
    counts[0, 4], outputs = 11, network.read_outputs(last)
    weights = np.exp(outputs.log_odds[0]) / np.exp(outputs.log_odds[0]).sum()
    shapes, intensities = np.exp(outputs.log_shapes[0]), 20 * outputs.intensities[0]
    at_most = Scenarios(weights, shapes, network.TIMES, intensities).chance_of_at_most
    chance = at_most(11, PERIODS[4]) - at_most(10, PERIODS[4])
    loss = objective.loss(last, np.array([20.0]), counts, np.array([np.nan]))
    assert loss.value == pytest.approx(-np.log(chance), rel=1e-5)


def test_the_true_intensity_is_scored_by_the_density_that_a_forecast_gives_it(monkeypatch):
    monkeypatch.setattr(objective, "ROUGHNESS", 0)
    last, counts = np.random.default_rng(1).normal(size=(1, OUTPUTS)), np.full((1, 9), np.nan)
    outputs = network.read_outputs(last)
    weights = np.exp(outputs.log_odds[0]) / np.exp(outputs.log_odds[0]).sum()
    shapes, means = np.exp(outputs.log_shapes[0]), 200 * outputs.intensities[0][:, 0]
    density = weights @ stats.gamma.pdf(150, shapes, scale=means / shapes)
    loss = objective.loss(last, np.array([200.0]), counts, np.array([150.0])).value
    chance = np.exp(-loss / objective.TRUTH_WEIGHT)
    assert chance * objective.LEFT_ALONE == pytest.approx(density, rel=0.02)


def test_a_tidy_log_tells_nothing_of_its_future():
    """However a steady history is cut and counted, the wait for its next failure is exponential."""
    generator = np.random.default_rng(1)
    campaigns = [np.sort(generator.random(4000)) for _ in range(200)]
    logs = [
        log for _, log in draw_logs([TrainingProgram([campaigns], False)], 400, seed=1, tidy=True)
    ]
    waits = [log.future[0] * log.data.failures for log in logs]
    assert stats.kstest(waits, "expon").pvalue > 0.001
    assert {log.kinds for log in logs} == {frozenset()}
    assert {log.data.grouped for log in logs} == {True, False}


def test_untidy_logs_are_whole_and_of_every_kind():
    campaigns = [np.sort(np.random.default_rng(n).random(200)) for n in range(12)]
    logs = [log for _, log in draw_logs([TrainingProgram([campaigns], False)], 200, seed=1)]
    for data, future, known, *_ in logs:
        assert np.all(np.diff([-1e-9, *future, known + 1e-9]) >= 0)
        assert data.cumulative[0][-1] <= data.end
    kinds = {"new code", "held up", "slow start", "winding down", "varying effort", "bursts"}
    assert set().union(*(log.kinds for log in logs)) == kinds


def test_life_cycles_come_in_their_shares_with_the_whole_of_their_future():
    campaigns = [np.sort(np.random.default_rng(n).random(3000)) for n in range(12)]
    programs, shares = [TrainingProgram([campaigns], False)], LifeCycles(0.3, 0.2)
    logs = [log for _, log in draw_logs(programs, 600, seed=1, life_cycles=shares)]
    for kind, share in zip(("release", "phase"), shares, strict=True):
        theirs = [log for log in logs if kind in log.kinds]
        assert within_sampling_error(len(theirs), len(logs), share)
        # A log that ends at its next failure has a little less of its future left.
        assert np.median([log.known for log in theirs]) == PERIODS[-1]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    api.run_study(quick_study(), out, workers=1)
    return out


@pytest.mark.slow
def test_a_user_trains_a_forecaster_and_fits_with_it(study, tmp_path):
    train = ["train", study, "--out", "my own.npz", "--histories", 1000]
    done = faultbed(*train, cwd=tmp_path)
    assert "--forecaster 'my own.npz'" in done.stdout
    assert "With 12 campaigns to learn from" in done.stderr
    assert "Pass --overwrite" in faultbed(*train, cwd=tmp_path, status=2).stderr

    counts, file = [9, 6, 7, 3, 2, 2], tmp_path / "my own.npz"
    (tmp_path / "data.csv").write_text("\n".join(map(str, ["count", *counts])))
    fit = ["fit", "data.csv", "--model", "musa", "--forecaster", file, "--json"]
    forecast = json.loads(faultbed(*fit, cwd=tmp_path).stdout)["forecast"]
    assert (forecast["source"], "roughly trained" in forecast["warnings"][0]) == ("own", True)
    printed = forecast["intensity"]["median"]
    data = FailureData.from_counts(counts)
    assert printed == pytest.approx(api.forecast(data, period=3, forecaster=file).intensity.median)
    assert printed != pytest.approx(api.forecast(data, period=3).intensity.median)


def test_no_other_file_is_ever_replaced(study, tmp_path):
    (data := tmp_path / "data.csv").write_text("1\n2\n")
    assert (
        "no forecaster" in faultbed("train", study, "--out", data, "--overwrite", status=2).stderr
    )
    assert data.read_text() == "1\n2\n"


def test_what_cannot_be_learnt_from_is_refused(study, tmp_path):
    with pytest.raises(InputError, match="histories: must be a whole number"):
        api.train_forecaster(study, histories=10)
    with pytest.raises(InputError, match="no finished campaign"):
        api.train_forecaster([])
    with pytest.raises(InputError, match="cannot go with tidy"):
        api.train_forecaster(study, tidy=True, life_cycles=True)
    with pytest.raises(InputError, match="hardly any of its campaigns has 3 failures"):
        next(draw_logs([TrainingProgram([[np.array([0.9])]], False)], 1, seed=1, tidy=True))


@pytest.mark.slow
def test_the_same_seed_gives_the_same_forecaster(study, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        with pytest.warns(FaultbedWarning):
            api.train_forecaster(study, histories=1000, seed=seed).save(tmp_path / name)
    first, same, other = ((tmp_path / name).read_bytes() for name in "abc")
    assert first == same != other


@pytest.mark.slow
def test_trained_on_steady_histories_it_gives_the_interval_that_theory_does(tmp_path):
    """After n failures at an unknown steady rate, as many again have a variance of about 2 n."""
    design = {
        "program": {"statements": 60},
        "faults": {"kind": "trap", "count": 5, "exposure_per": "run"},
        "testing": {"runs": 30_000},
        "debugger": {"unchanged": 1},
        "study": {"method": "matrix", "models": [], "samples": 30, "replications": 40},
    }
    sizes = {"distribution": "loguniform", "low": 1e-3, "high": 8e-3}
    design["study"] |= {"checkpoints": [1.0], "draw": {"faults.exposure": sizes}}
    forecaster = api.train_forecaster(api.run_study(design, tmp_path), histories=30_000, tidy=True)
    generator, held, widths = np.random.default_rng(1), 0, []
    for _ in range(400):
        data = FailureData.from_times(np.sort(generator.random(generator.poisson(100))), end=1)
        _, low, high = api.forecast(data, period=1, forecaster=forecaster).further_failures
        held += low <= generator.poisson(100) <= high
        widths.append(high - low)
    assert within_sampling_error(held, 400, 0.9)
    assert np.median(widths) == pytest.approx(2 * stats.norm.ppf(0.95) * 200**0.5, rel=0.2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::faultbed.FaultbedWarning")
def test_taught_the_intensity_a_forecaster_knows_it_better(tmp_path):
    study = quick_study(programs=8, replications=40, checkpoints=[0.2, 0.5, 1.0])
    learnt = api.run_study(study, tmp_path / "learnt", workers=1)
    others = api.run_study(study | {"seed": 2}, tmp_path / "others", workers=1)
    histories, scores = api.learning_set(others, test_share=0).train, {}
    rows = [row for row in range(0, len(histories), 4) if len(histories.times[row])]
    for intensity in (False, True):
        ours = api.train_forecaster(learnt, histories=8_000, intensity=intensity)
        forecasts = [api.forecast(histories.data(row), period=1, forecaster=ours) for row in rows]
        _, low, high = np.log([each.intensity for each in forecasts]).T
        truths = np.log(histories.intensity[rows])
        outside = np.maximum(low - truths, 0) + np.maximum(truths - high, 0)
        scores[intensity] = high - low + 20 * outside
    assert stats.ttest_rel(scores[True], scores[False], alternative="less").pvalue < 0.01
