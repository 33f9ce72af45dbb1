"""The debugging graph's part of a report."""

from faultbed.report.document import Block, Chart, Section, Table, counted
from faultbed.report.figures import graph as figures
from faultbed.study.results import GraphResult, RunResult


def graph_conclusion(result: GraphResult) -> list[str | Table]:
    return [_overview(result), _path_table(result)]


def graph_sections(result: GraphResult) -> list[Section]:
    graph, order = result.graph, result.order
    tested = isinstance(result, RunResult)
    order_name = "the order found" if tested else "the order of their numbers"
    blocks: list[Block] = [
        Chart(
            "graph",
            f"The marked path repairs the faults in {order_name}; each point is labelled with the "
            "fault just repaired. The gold oracle is the correct program. The surrogate is the "
            "variant with every known repair, so it cannot see the undiscovered faults.",
            lambda: figures.by_level(graph, order, order_name),
        )
    ]
    if len(graph.faults) <= figures.MOST_LABELLED:
        caption = "Each variant: the faults repaired, and its failures per input (gold oracle)."
        blocks.insert(0, Chart("lattice", caption, lambda: figures.lattice(graph, order)))
    if tested:
        blocks = [_overview(result), *blocks, _path_table(result)]
    return [Section("The debugging graph", blocks)]


def _overview(result: GraphResult) -> str:
    graph = result.graph
    undiscovered = result.program["faults"] - len(graph.faults)
    return (
        f"The graph has {counted(len(graph.faults), 'known fault')} and so "
        f"{counted(len(graph.gold), 'variant')}, each run on the same "
        f"{counted(graph.inputs, 'input')}. The unrepaired program fails on {graph.gold[0]:,} of "
        f"them, and the fully repaired one on {graph.gold[-1]:,}, with "
        f"{counted(undiscovered, 'undiscovered fault')} still in it."
    )


def _path_table(result: GraphResult) -> Table:
    graph = result.graph
    rows = [
        (level, fault, int(graph.gold[node]), int(graph.surrogate[node]))
        for level, (fault, node) in enumerate(
            zip((None, *result.order), graph.path(result.order), strict=True)
        )
    ]
    columns = ["Level", "Fault repaired", "Failures (gold)", "Failures (surrogate)"]
    return Table(columns, rows, f"Along one path, out of {graph.inputs:,} inputs.", labels=0)
