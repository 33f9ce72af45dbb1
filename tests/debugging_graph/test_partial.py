import numpy as np
import pytest

import faultbed
from faultbed.debugging_graph.partial import PartialGraph
from faultbed.debugging_graph.variants import Variants
from faultbed.harness.runner import Runner
from tests.debugging_graph.test_measure import TANGLED
from tests.helpers import program


def tables(known, **graph):
    return TANGLED | {"graph": {"faults": known, "inputs": 3000, **graph}}


def agrees(partial, full):
    return all(
        np.array_equal(partial.counts_at(partial.nodes, o), full.counts_at(partial.nodes, o))
        for o in full.oracles
    )


def test_a_partial_graph_has_the_full_ones_counts_and_paths(tmp_path):
    names = ["found", "largest-first", "mixed@last", "greedy"]
    full = faultbed.measure_graph(tables(8))
    faultbed.save(faultbed.measure_graph(tables(8, partial=True, paths=names)), tmp_path)
    partial = faultbed.load(tmp_path)
    assert len(partial.graph.nodes) < 70
    assert agrees(partial.graph, full.graph)
    ours, theirs = (
        faultbed.analyse_paths(r, paths=names).tables["predictions"] for r in (partial, full)
    )
    assert ours.equals(theirs)
    with pytest.raises(faultbed.InputError, match=r"graph\.paths"):
        faultbed.analyse_paths(partial, paths=["alternate-smallest"])


def test_extending_gives_exact_counts():
    earlier = faultbed.measure_graph(tables(7, partial=True))
    later = faultbed.measure_graph(tables(9, partial=True), extend=earlier)
    assert set(earlier.graph.nodes) < set(later.graph.nodes)
    assert agrees(later.graph, faultbed.measure_graph(tables(9)).graph)
    assert earlier.graph.faults == tuple(range(1, 8))
    with pytest.raises(faultbed.InputError, match="seed differs"):
        faultbed.measure_graph(tables(9, partial=True) | {"seed": 5}, extend=earlier)


def test_a_new_fault_costs_only_what_is_new(monkeypatch):
    generated, work = program(faults={"count": 30, "exposure": 0.002}), []
    with generated.switched() as subject:
        graph = PartialGraph(range(2, 22), 5000)
        graph.attach(Variants(subject, generated.seeded, graph.faults, 1, 5000))
        order = faultbed.named_order(graph, "largest-first")
        before, tally = graph.counts_at(graph.path(order)), subject.tally
        monkeypatch.setattr(
            subject, "tally", lambda *a: work.append(len(a[2]) * len(a[4])) or tally(*a)
        )
        graph.attach(Variants(subject, generated.seeded, tuple(range(1, 22)), 1, 5000))
        assert np.array_equal(graph.counts_at(graph.path(order)), before)
        assert 0 < sum(work) < 0.05 * 5000 * len(graph.nodes)
        work.clear()
        graph.counts_at([graph.node([1])])
        assert sum(work) == 5000


@pytest.mark.slow
def test_two_hundred_known_faults_match_plain_runs():
    spec = {"faults": {"count": 210}, "graph": {"faults": 200, "inputs": 2000, "partial": True}}
    graph, generated = faultbed.measure_graph(spec).graph, program(**spec)
    nodes = graph.nodes[:: len(graph.nodes) // 25]
    with generated.switched() as subject:
        present = Variants(subject, generated.seeded, graph.faults, 0, 0).presence(nodes)
        plain = Runner.tally(
            subject, generated.seeded, graph.faults, present, generated.graph_stream, range(2000)
        )
    assert [graph.counts_at(nodes, oracle).tolist() for oracle in graph.oracles] == plain.tolist()
