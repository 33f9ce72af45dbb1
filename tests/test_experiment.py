import re

import numpy as np
import pandas as pd
import pytest

from faultbed import Experiment, InputError, run_study, simulate
from faultbed.examples import HOME
from faultbed.support.settings import parse_override
from tests.helpers import program


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[program]\nstatments = 5", "program.statments: unknown key. Did you mean statements?"),
        ("[grpah]\nfaults = 5", "grpah: unknown key. Did you mean graph?"),
        ("[program.mix]\nlop = 1", "program.mix.lop: unknown key. Did you mean loop?"),
        ("[faults.exposure]\nlow = 0.1\nhigh = 0.2\nhi = 1", "faults.exposure.hi: unknown key"),
        (
            "[program]\nmix = {assignment = 0.6, branch = 0.2}",
            "program.mix: the probabilities must sum to 1",
        ),
        ("[debugger]\nremoved = 0.8\nunchanged = 0.3", "debugger: the probabilities must sum to 1"),
        ("[debugger]\nunchanged = 0.8\nreduced = 0.3", "= 1.1."),
        ("[faults]\ncount = 501", "faults.count: 501 faults are more than the program's 500"),
        ("[faults]\ndensity = 2000", "faults.density: 2000 is past the limit of 1,000"),
        ("[faults]\ncount = 5\ndensity = 2", "faults.density: give faults.count or faults.density"),
        ("[faults]\ncount = 3\nexposure = [0.1]", "faults.exposure: the list has 1 ratio for 3"),
        ("[faults]\nexposure = [0.1, 2]", "faults.exposure, item 2: 2 is past the limit of 1"),
        ("[faults]\nexposure = nan", "faults.exposure: must be a finite number"),
        ("[faults]\nexposure = {low = 0.2, high = 0.1}", "faults.exposure: low (0.2) is above"),
        ("[faults]\nkind = 'bad'", "faults.kind: must be 'value', 'trap' or 'mixed', not \"bad\""),
        (
            "[graph]\nfaults = 40",
            "graph.faults: 40 known faults make 2^40 variants, past the limit of 20 faults. Set "
            "graph.partial",
        ),
        ("[testing]\nruns = true", "testing.runs: must be a valid integer, not true"),
        ("[testing]\nruns = 0", "testing.runs: must be greater than or equal to 1"),
        (
            "[program]\nstatements = 1e9",
            "program.statements: 1000000000 is past the limit of 200,000",
        ),
        ("[program]\nfunctions = 400", "program.functions: 400 functions cannot share"),
        ("[program]\nloop_length = [4, 1]", "program.loop_length: expected [fewest, most]"),
        ("program = 3", "program: expected a table"),
        ("seed = ", "not valid TOML"),
    ],
)
def test_a_bad_file_gets_the_key_and_the_cause(text, message, tmp_path):
    path = tmp_path / "bad.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=re.escape(message)) as error:
        Experiment.load(path)
    assert str(error.value).startswith(str(path))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(encoding, tmp_path):
    (tmp_path / "e.toml").write_bytes("seed = 4\r\n[testing]\r\nruns = 1e6\r\n".encode(encoding))
    assert Experiment.load(tmp_path / "e.toml") == Experiment(seed=4, testing={"runs": 10**6})


def test_overrides_take_toml_or_bare_words_and_leave_the_original_alone():
    words = ["faults.kind=trap", "faults.density = 20", "program.loop_length=[2, 3]"]
    tables = {"faults": {"count": 5}}
    experiment = Experiment.load(tables, dict(map(parse_override, words)))
    assert (experiment.faults.kind, experiment.program.loop_length) == ("trap", [2, 3])
    assert experiment.faults.count_in(experiment.program) == 10
    assert tables == {"faults": {"count": 5}}


def test_removed_takes_what_is_left():
    assert list(Experiment(debugger={"introduced": 0.25}).debugger.probabilities.values()) == [
        0.75,
        0,
        0,
        0.25,
    ]


def test_the_example_file_is_the_default_experiment():
    example, default = Experiment.load(HOME / "experiment.toml"), Experiment()
    assert (
        program(**example.as_dict()).source().split("Usage")[1]
        == program().source().split("Usage")[1]
    )
    assert example.debugger.probabilities == default.debugger.probabilities
    assert (example.testing, example.graph, example.truth) == (
        default.testing,
        default.graph,
        default.truth,
    )


def test_numpy_values_are_settings_like_any_other(tmp_path):
    def tables(whole, real, several):
        faults = {"count": whole(2), "exposure": several([0.25, 0.5])}
        return {"seed": whole(3), "faults": faults, "testing": {"noticed": real(0.5)}}

    plain = Experiment(**tables(int, float, list))
    for given in tables(np.int64, np.float64, np.array), tables(np.uint8, np.float32, pd.Series):
        assert Experiment(**given) == Experiment.load(given) == plain
    assert Experiment.load(None, {"graph.partial": np.True_}).graph.partial is True
    with pytest.raises(InputError, match=r"seed: must be a valid integer, not 1\.5"):
        Experiment(seed=np.float32(1.5))
    study = {"replications": np.int8(1), "vary": {"testing.runs": np.arange(10, 30, 10)}}
    result = run_study(
        {"program": {"statements": 50}, "study": study}, tmp_path, workers=np.int64(1)
    )
    assert list(result.tables["campaigns"]["testing.runs"]) == ["10", "20"]
    scenario = {"kind": "events", "end": np.int64(4), "rate": np.int64(2), "seed": np.int32(1)}
    assert simulate(scenario).summary["at_end"]["events"]["exact"] == pytest.approx(8)
