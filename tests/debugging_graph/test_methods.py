import io
import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binomtest

import faultbed
from faultbed import DebuggingGraph, RandomTesting, named_order
from faultbed.debugging_graph.named_orders import NAMES
from faultbed.debugging_graph.undiscovered_faults import undiscovered
from faultbed.jobs.live_history import LiveHistory
from faultbed.subjects.kinds import subject_of
from faultbed.subjects.protocol.context import Setup
from tests.helpers import within_sampling_error

OVERLAPPING = {
    "seed": 2,
    "program": {"statements": 80, "functions": 5, "masking": 1},
    "faults": {"kind": "mixed", "exposure": [0.5, 0.3, 0.3, 0.1]},
    "graph": {"faults": 4, "inputs": 100_000},
}


@pytest.fixture(scope="module")
def result():
    return faultbed.measure_graph(OVERLAPPING)


def by_hand(counts):
    counts = np.array(counts)
    return DebuggingGraph(
        tuple(range(1, len(counts).bit_length())), 1000, counts, counts - counts[-1]
    )


def test_sizes_depend_on_the_level():
    #                 -    1    2    12   3    13   23   123
    graph = by_hand([500, 300, 400, 250, 450, 100, 340, 40])
    assert faultbed.delta_reliabilities(graph).tolist() == [0.2, 0.1, 0.05]
    assert faultbed.delta_reliabilities(graph, [1, 2, 3]).tolist() == [0.3, 0.06, 0.21]
    assert [faultbed.static_ranking(graph, level) for level in (1, 2)] == [[1, 2, 3], [1, 3, 2]]
    assert faultbed.dynamic_ranking(graph) == [1, 3, 2]
    assert faultbed.delta_graph(graph).query("repaired == '1'").to_numpy().tolist() == [
        ["1", 2, 0.05],
        ["1", 3, 0.2],
    ]


def test_a_middle_level_ranks_by_the_mean_of_its_variants(result):
    graph = result.graph
    pairs = list(itertools.combinations(graph.faults, 2))
    means = {
        f: np.mean([graph.failures(pair) for pair in pairs if f in pair]) for f in graph.faults
    }
    assert faultbed.static_ranking(graph, 2) == sorted(means, key=means.get)


def test_a_non_decreasing_path_is_found_whenever_there_is_one():
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(200):
        graph = by_hand(20 - 3 * np.bitwise_count(np.arange(16)) + rng.integers(0, 12, 16))
        good = [
            list(o)
            for o in itertools.permutations(graph.faults)
            if np.all(np.diff(graph.gold[graph.path(o)]) <= 0)
        ]
        order = named_order(graph, "non-decreasing")
        assert order in good if good else order is None
        outcomes.add((order is None, order == named_order(graph, "greedy")))
    assert len(outcomes) == 3


def test_intervals_are_exact_and_no_variant_is_perfect():
    table = by_hand([37, 0]).reliabilities([0, 1])
    assert table.iloc[0, 1:].tolist() == pytest.approx(
        [0.963, *binomtest(963, 1000).proportion_ci()]
    )
    assert np.isnan(table["reliability"][1])
    assert table["reliability_low"][1] == pytest.approx(0.025 ** (1 / 1000))


@pytest.mark.slow
def test_order_probabilities_are_those_of_real_campaigns_and_of_samples(result):
    testing, tables = RandomTesting(result.graph), OVERLAPPING | {"debugger": {"removed": 1}}
    exact = {order: testing.probability(order) for order in itertools.permutations(range(1, 5))}
    assert sum(exact.values()) == pytest.approx(1)
    assert tuple(testing.most_probable()) == max(exact, key=exact.get)
    seeded = [
        faultbed.Experiment.load(tables, {"testing.runs": 400, "testing.seed": seed})
        for seed in range(3000)
    ]
    with subject_of(seeded[0], Setup(testing=True)) as subject:
        found = Counter(tuple(LiveHistory(subject, each).campaign.found) for each in seeded)
    for counts in (found, Counter(map(tuple, testing.sample(3000).tolist()))):
        assert all(within_sampling_error(counts[order], 3000, p) for order, p in exact.items())


def test_every_named_path_and_every_pairing_of_oracles(small_run):
    graph = small_run.graph
    tables = {
        o: faultbed.analyse_paths(small_run, oracles=o, models=["gde"]).tables
        for o in ("surrogate/surrogate", "surrogate/gold", "corrected/gold")
    }
    assert set(tables["surrogate/gold"]["paths"]["path"]) == set(NAMES)
    own, gold, mended = (
        t["predictions"].query("path == 'found'")["log10_ratio"].to_numpy() for t in tables.values()
    )
    nodes = graph.path(small_run.order)[2:-1]
    assert gold[:-1] - own[:-1] == pytest.approx(
        np.log10(graph.gold[nodes] / graph.surrogate[nodes])
    )
    assert np.isnan(own[-1])
    assert np.all(mended < gold)


def test_the_spread_over_all_orders_is_that_of_each_order(result):
    orders = [",".join(map(str, order)) for order in itertools.permutations(range(1, 5))]
    tables = faultbed.analyse_paths(result, models=["gde"], paths=orders, orders=24).tables
    ratios = tables["predictions"].query("stage == 3")["log10_ratio"]
    row = tables["spread"].query("stage == 3").iloc[0]
    assert row[["orders", "least", "median", "most"]].tolist() == pytest.approx(
        [24, ratios.min(), ratios.median(), ratios.max()]
    )


def test_averaging_replications_steadies_the_predictions(result):
    tables = faultbed.analyse_paths(
        result, models=["gde"], paths=["found"], replications=2000
    ).tables
    times = tables["replicated"]
    assert times["mttf"][0] == pytest.approx(100_000 / result.graph.failures())
    assert times["average"].tolist() == pytest.approx(times["mttf"].tolist(), rel=0.12)
    single, averaged = tables["averaging"]["median_error"]
    assert averaged < single


def test_the_discovery_estimate_is_unbiased():
    rng, sizes = np.random.default_rng(0), np.geomspace(1e-4, 3e-2, 8)
    errors = []
    for found in rng.geometric(sizes, (1500, 8)) <= 300:
        counts = np.rint(sizes[found] * 10**9).astype(int)
        left = np.array(
            [
                counts[~node >> np.arange(len(counts)) & 1 > 0].sum()
                for node in range(2 ** len(counts))
            ]
        )
        graph = DebuggingGraph(tuple(range(len(counts))), 10**9, None, left)
        errors.append(undiscovered(graph, runs=300).discovery - sizes[~found].sum())
    assert abs(np.mean(errors)) < 4 * np.std(errors) / np.sqrt(len(errors))


def test_graphml_opens_in_networkx_and_dot_has_every_edge(result):
    graph = result.graph
    opened = nx.read_graphml(io.StringIO("".join(faultbed.export(graph))))
    assert (len(opened), len(opened.edges)) == (16, 32)
    assert opened.nodes["n5"]["repaired"] == "1 3"
    assert opened.nodes["n5"]["failures_gold"] == graph.failures([1, 3])
    assert opened.edges["n1", "n5"]["delta_gold"] == faultbed.delta_reliabilities(graph, [1])[3]
    assert "".join(faultbed.export(graph, "dot")).count("->") == 32


def test_a_ranking_has_the_faults_that_its_order_of_ties_leaves_out():
    graph = by_hand([300, 200, 250, 150, 250, 150, 200, 100])
    assert faultbed.static_ranking(graph) == [1, 2, 3]
    assert faultbed.static_ranking(graph, ties=[3]) == [1, 3, 2]
    assert named_order(graph, "smallest-first", found=[3]) == [2, 3, 1]
    with pytest.raises(faultbed.InputError, match="Fault 9 is not in the graph"):
        faultbed.static_ranking(graph, ties=[9])


@pytest.mark.parametrize("analysis", [faultbed.delta_graph, RandomTesting])
def test_what_needs_every_variant_refuses_a_partial_graph(analysis):
    with pytest.raises(faultbed.InputError, match="needs the full graph"):
        analysis(faultbed.PartialGraph([1, 2, 3], 1000))
