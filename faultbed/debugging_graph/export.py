"""Writes a graph as GraphML or as Graphviz's DOT. The edges carry the delta graph."""

from collections.abc import Iterator

from faultbed.debugging_graph.graph import Graph
from faultbed.support.errors import InputError, suggest

Attributes = dict[str, str | int | float]
Edges = Iterator[tuple[int, int, Attributes]]
FORMATS = ("graphml", "dot")
TYPES = {str: "string", int: "long", float: "double"}


def export(graph: Graph, form: str = "graphml") -> Iterator[str]:
    """Write a debugging graph in a form that other tools can read.

    Each node carries its variant's failures and the bounds on its reliability. Each edge carries
    its repair, and the change in reliability that the repair makes.

    Parameters
    ----------
    graph : DebuggingGraph or PartialGraph
        The `graph` of a result.
    form : {"graphml", "dot"}, default "graphml"
        GraphML, which most graph libraries read, or the DOT language of Graphviz.

    Returns
    -------
    iterator of str
        The text, a line or two at a time, since a large graph has ten million edges.

    Raises
    ------
    InputError
        If there is no such form.

    Examples
    --------
    Three faults make eight variants, with twelve repairs between them.

    >>> import faultbed
    >>> experiment = {
    ...     "program": {"statements": 50},
    ...     "faults": {"exposure": [0.1, 0.3, 0.02]},
    ...     "graph": {"inputs": 1000},
    ... }
    >>> graph = faultbed.measure_graph(experiment).graph
    >>> text = "".join(faultbed.export(graph))
    >>> text.count("<node "), text.count("<edge ")
    (8, 12)
    >>> with open("graph.dot", "w") as file:
    ...     file.writelines(faultbed.export(graph, "dot"))
    """
    if form not in FORMATS:
        raise InputError(f"format: there is no {form}. {suggest(form, FORMATS)}")
    return _graphml(graph) if form == "graphml" else _dot(graph)


def _elements(graph: Graph) -> tuple[dict[int, Attributes], Edges]:
    measured = graph.nodes
    nodes: dict[int, Attributes] = {
        node: {"repaired": graph.label(node), "level": node.bit_count(), "inputs": graph.inputs}
        for node in measured
    }
    counts = {}
    for oracle in graph.oracles:
        table = graph.reliabilities(measured, oracle).drop(columns="reliability")
        counts[oracle] = dict(zip(measured, table["failures"].tolist(), strict=True))
        for name, column in table.items():
            for node, value in zip(measured, column.tolist(), strict=True):
                nodes[node][f"{name}_{oracle}"] = value

    def edges() -> Edges:
        for node in nodes:
            for bit, fault in enumerate(graph.faults):
                if (after := node | 1 << bit) != node and after in nodes:
                    deltas = {
                        f"delta_{o}": (c[node] - c[after]) / graph.inputs for o, c in counts.items()
                    }
                    yield node, after, {"repair": fault, **deltas}

    return nodes, edges()


def _graphml(graph: Graph) -> Iterator[str]:
    def data(attributes: Attributes) -> str:
        return "".join(f'<data key="{name}">{value}</data>' for name, value in attributes.items())

    nodes, edges = _elements(graph)
    on_edges: Attributes = {"repair": 0, **{f"delta_{oracle}": 0.0 for oracle in graph.oracles}}
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for owner, attributes in (("node", nodes[0]), ("edge", on_edges)):
        for name, value in attributes.items():
            kind = TYPES[type(value)]
            yield f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>\n'
    yield '<graph edgedefault="directed">\n'
    for node, attributes in nodes.items():
        yield f'<node id="n{node}">{data(attributes)}</node>\n'
    for before, after, attributes in edges:
        yield f'<edge source="n{before}" target="n{after}">{data(attributes)}</edge>\n'
    yield "</graph>\n</graphml>\n"


def _dot(graph: Graph) -> Iterator[str]:
    def data(label: object, attributes: Attributes) -> str:
        labelled = {"label": label, **attributes}
        return ", ".join(f'{name}="{value}"' for name, value in labelled.items())

    nodes, edges = _elements(graph)
    yield "digraph debugging_graph {\n  node [shape=box, style=rounded];\n"
    for node, attributes in nodes.items():
        failures = attributes[f"failures_{graph.oracle()}"]
        rate = f"{failures}/{graph.inputs}" if failures else f"below 1/{graph.inputs}"
        label = f"{attributes['repaired'] or 'none'}\\n{rate}"
        yield f"  n{node} [{data(label, attributes)}];\n"
    for before, after, attributes in edges:
        yield f"  n{before} -> n{after} [{data(attributes['repair'], attributes)}];\n"
    yield "}\n"
