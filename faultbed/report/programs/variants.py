"""The part of a report about the debugging graph and its variants."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from faultbed.debugging_graph.full import DebuggingGraph
from faultbed.debugging_graph.graph import Graph, Oracle
from faultbed.jobs.paths import analyse_paths
from faultbed.report import figures
from faultbed.report.document import Block, Chart, Details, Lead, Listing, Section
from faultbed.report.document.tables import TableBlock, thin_out
from faultbed.report.document.wording import number
from faultbed.report.programs import repair_orders
from faultbed.results.programs import GraphResult, RunResult, description_of
from faultbed.support.text import counted

SHOWN_PATHS = ["found", "largest-first", "smallest-first", "most-probable"]
ORDERS, REPLICATIONS = 60, 50
MAX_LABELLED = 4
ORDER_FOUND, BY_NUMBER = "the order found", "the order of their numbers"
NOT_BUILT = "does not build"
ORACLES = {
    "gold": "The gold oracle is the correct program.",
    "surrogate": "The surrogate oracle is the variant with every known repair, so it cannot see "
    "the undiscovered faults.",
}
MAX_ROWS, MAX_LEVELS, MAX_BUILD_ERRORS = 12, 24, 3


def graph_conclusion(result: GraphResult) -> list[Lead]:
    answer = overview(result.graph, result.unbuilt, description_of(result).faults)
    return [answer, *_by_level(result)[:1], _path_table(result)]


def graph_sections(result: GraphResult) -> Iterator[Section]:
    graph = result.graph
    yield Section("The debugging graph", _pictures(result))
    # The analyses would rest on counts that were never measured.
    if len(graph.faults) > 1 and result.unbuilt.isdisjoint(graph.path(result.order)):
        full = isinstance(graph, DebuggingGraph)
        orders, replications = (ORDERS, REPLICATIONS) if full else (0, 0)
        analysis = analyse_paths(result, orders=orders, replications=replications)
        sizes = repair_orders.sizes_table(analysis)
        yield Section("Fault sizes and interactions", [sizes, *_interactions(result)])
        yield repair_orders.prediction_section(analysis, SHOWN_PATHS)
        yield Section("What the surrogate misses", _surrogate(result))
    elif len(graph.faults) > 1 and graph.top not in result.unbuilt:
        yield Section("Interactions", _interactions(result))


def level_chart(
    graph: Graph, oracle: Oracle, order: Sequence[int], order_name: str, unbuilt: Collection[int]
) -> Chart:
    caption = (
        "Blue marks the variants, each at the number of faults that are repaired in it. Lower "
        f"means more reliable. The orange path repairs the faults in {order_name}, and a label on "
        f"it is the fault just repaired. {ORACLES[oracle]}"
    )
    return Chart(
        "graph" if oracle == graph.oracle() else f"graph-{oracle}",
        caption,
        lambda axes: figures.variants.by_level(axes, graph, oracle, order, order_name, unbuilt),
    )


def _by_level(result: GraphResult) -> list[Chart]:
    """Return a chart for each oracle that has counts."""
    graph, unbuilt = result.graph, result.unbuilt
    if len(unbuilt) == len(graph.nodes):
        return []
    order_name = ORDER_FOUND if isinstance(result, RunResult) else BY_NUMBER
    oracles = graph.oracles[:1] if graph.top in unbuilt else graph.oracles
    return [level_chart(graph, oracle, result.order, order_name, unbuilt) for oracle in oracles]


def lattice_charts(graph: Graph, order: Sequence[int], unbuilt: Collection[int]) -> list[Chart]:
    """Return a chart that names every variant, or none if the graph is too large."""
    if not isinstance(graph, DebuggingGraph) or len(graph.faults) > MAX_LABELLED:
        return []
    caption = (
        "A box is a variant. It shows the faults that are repaired, and its failures per input "
        f"against the {graph.oracle()} oracle. Each line downwards is one repair, and the orange "
        "lines are one order of repair."
    )
    draw = partial(figures.variants.lattice, graph=graph, order=order, unbuilt=unbuilt)
    return [Chart("lattice", caption, draw)]


def _pictures(result: GraphResult) -> Iterator[Block]:
    charts = [*lattice_charts(result.graph, result.order, result.unbuilt), *_by_level(result)[1:]]
    if isinstance(result, RunResult):
        # The report of `graph` opens with these.
        *opening, table = graph_conclusion(result)
        yield from (*opening, *charts, table)
    else:
        yield from charts
    if (incidents := result.incidents) is None:
        return
    if hung := int(incidents["timeouts"].gt(0).sum()):
        variants = counted(hung, "variant")
        yield f"Some failures of {variants} are time-outs, which graph.csv counts apart."
    for row in incidents.dropna(subset="build_error").head(MAX_BUILD_ERRORS).to_dict("records"):
        title = f"Why the variant with repairs {row['repaired'] or 'none'} did not build"
        yield Details(title, [Listing(row["build_error"])])


def overview(graph: Graph, unbuilt: Collection[int], faults: int) -> str:
    """Describe a graph. `faults` is the number in the program, known or not."""
    variants = counted(len(graph.nodes), "variant")
    text = (
        f"The graph has {counted(len(graph.faults), 'known fault')}, and {variants} measured on "
        f"the same {counted(graph.inputs, 'input')}. The unrepaired program "
    )
    text += NOT_BUILT if 0 in unbuilt else f"fails on {graph.failures():,} of them"
    if "gold" not in graph.oracles:
        text += ", going by the surrogate oracle, since there is no gold one"
    else:
        repaired = f"fails on {graph.failures(graph.faults):,}"
        text += f", and the fully repaired one {NOT_BUILT if graph.top in unbuilt else repaired}"
        if undiscovered := faults - len(graph.faults):
            text += f", with {counted(undiscovered, 'undiscovered fault')} still in it"
    return f"{text}. {_best_first_repair(graph, unbuilt)}".strip()


def _best_first_repair(graph: Graph, unbuilt: Collection[int]) -> str:
    first_level = {graph.node([fault]) for fault in graph.faults}
    if unbuilt or len(first_level) < 2 or not all(node in graph.nodes for node in first_level):
        return ""
    left = {fault: graph.failures([fault]) for fault in graph.faults}
    if (fewest := min(left.values())) >= graph.failures():
        return "No single repair lowers the number of failures."
    best = " or ".join(str(fault) for fault, failures in left.items() if failures == fewest)
    return (
        f"The best first repair is that of fault {best}, which leaves {counted(fewest, 'failure')}."
    )


def _path_table(result: GraphResult) -> TableBlock:
    graph, nodes = result.graph, result.graph.path(result.order)
    counts = np.column_stack([graph.counts_at(nodes, oracle) for oracle in graph.oracles]).tolist()
    digits, repairs, rows = len(str(graph.inputs - 1)), (None, *result.order), []
    for level, (failures, value, low, high) in enumerate(graph.reliabilities(nodes).to_numpy()):
        interval = f"{value:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"
        if not failures:
            interval = f"failure rate below 1/{graph.inputs:,} (R above {low:.{digits}f})"
        if graph.top in result.unbuilt:
            counts[level][-1] = None
        if nodes[level] in result.unbuilt:
            counts[level], interval = [None] * len(graph.oracles), NOT_BUILT
        rows.append((level, repairs[level], *counts[level], interval))
    by_oracle = [f"Failures ({oracle})" for oracle in graph.oracles]
    columns = ["Level", "Repair", *by_oracle, "Reliability (95% interval)"]
    inputs = counted(graph.inputs, "input")
    caption = f"Each row repairs one more fault. The failures are out of {inputs}."
    return TableBlock(
        columns, thin_out(rows, MAX_LEVELS), caption, labels=0, title="Every step of the path"
    )


def _interactions(result: GraphResult) -> list[Block]:
    pairs, repairs = result.interactions, result.harmful_repairs
    if pairs is None or repairs is None:
        return ["Interactions are found in full graphs only."]
    if description_of(result).assumption():
        return ["Interactions cannot be seen without a program."]
    return [_interacting_pairs(pairs), _harmful_repairs(repairs)]


def _interacting_pairs(pairs: pd.DataFrame) -> Block:
    if pairs.empty:
        return (
            "No two faults interact: each pair fails on just the inputs that one or the other "
            "fails on."
        )
    shown = pairs[["kind", "first", "second", "inputs", "share", "witnesses"]].head(MAX_ROWS)
    caption = (
        f"The largest of {counted(len(pairs), 'interaction')} in interactions.csv. "
        "Compensation: each fails alone, and together they pass. Masking: the first hides the "
        "second. Synergy: they fail only together. `faultbed replay` runs a witness."
    )
    return TableBlock.from_frame(shown, {}, caption)


def _harmful_repairs(repairs: pd.DataFrame) -> Block:
    if repairs.empty:
        return "No repair ever lowers reliability."
    headings = {
        "repair": "Harmful repair",
        "repaired": "After repairs",
        "variants": "Variants harmed",
    }
    caption = "Repairs that lower reliability, each at its worst."
    shown = repairs.astype({"witness": str})
    return TableBlock.from_frame(shown, headings, caption, labels=2, title="The harmful repairs")


def _surrogate(result: GraphResult) -> list[Block]:
    graph, estimates = result.graph, result.undiscovered
    rows: list[tuple[str, str]] = []
    if "gold" in graph.oracles:
        missed = graph.failures(graph.faults, "gold")
        rate = number(missed / graph.inputs) if missed else f"below 1/{graph.inputs:,}"
        rows.append(("Measured, by the gold oracle", rate))
    if estimates.discovery is not None:
        method = "From the sizes found, and how long they took to find"
        rows.append((method, number(estimates.discovery)))
    rows += [("Good–Turing", number(estimates.good_turing)), ("Chao", number(estimates.chao))]
    caption = (
        "Good–Turing and Chao hold only if every fault that fails on the graph's inputs is known."
    )
    intro = (
        "The surrogate oracle cannot see the undiscovered faults. The estimates of their failure "
        "probability use only the surrogate's counts."
    )
    strong = 0 if "gold" in graph.oracles else None
    return [intro, TableBlock(["Method", "Failures per input"], rows, caption, strong=strong)]
