"""Decides which statements get faults first, in a generated program or a real one."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, Protocol, TypeVar

from pydantic import Field

from faultbed.support.random_streams import Draws
from faultbed.support.settings import Settings

Weight = Annotated[float, Field(ge=0)]
Placement = Literal["even", "clustered", "depth"]
Clustering = Annotated[float, Field(gt=0, lt=1)]
DepthWeight = Annotated[float, Field(ge=1e-3, le=1e3)]


class Weights(Settings):
    """How likely a statement of each type is to hold a fault, relative to the others."""

    assignment: Weight = 1
    branch: Weight = 1
    loop: Weight = 1
    call: Weight = 1


class Placing(Protocol):
    """A table with the keys that place faults."""

    @property
    def weights(self) -> Weights: ...
    @property
    def placement(self) -> Placement: ...
    @property
    def clustering(self) -> float: ...
    @property
    def depth_weight(self) -> float: ...


class Placed(Protocol):
    @property
    def type(self) -> str: ...
    @property
    def function(self) -> str: ...
    @property
    def depth(self) -> int: ...


P = TypeVar("P", bound=Placed)


def in_drawn_order(every: Iterable[P], spec: Placing, seed: int) -> list[P]:
    """Return the statements that can hold a fault, in the order in which they get one."""
    by_type, draws = spec.weights.as_dict(), Draws(seed, "sites")
    statements = [statement for statement in every if by_type[statement.type]]
    clustered = spec.placement == "clustered" and statements
    by_function = _clusters(statements, spec.clustering, seed) if clustered else {}
    by_depth = spec.depth_weight if spec.placement == "depth" else 1

    def clock(statement: P) -> float:
        # Exponential clocks ring in the order of weighted draws without replacement.
        weight = by_type[statement.type] * by_function.get(statement.function, 1)
        weight *= by_depth**statement.depth
        return float(-math.log1p(-draws.uniform()) / weight)

    return sorted(statements, key=clock)


def _clusters(statements: Sequence[Placed], share: float, seed: int) -> dict[str, float]:
    """Return weights that give a `share` of the functions all but that share of the faults."""
    sizes = Counter(statement.function for statement in statements)
    # Helpers are too small to hold a cluster.
    large = [name for name, size in sizes.items() if 2 * size >= len(statements) / len(sizes)]
    prone = Draws(seed, "clusters").shuffled(large)[: max(1, round(share * len(sizes)))]
    inside = sum(sizes[name] for name in prone)
    return dict.fromkeys(prone, (1 - share) / share * max(len(statements) - inside, 1) / inside)
