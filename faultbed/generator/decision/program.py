"""Draws a decision program, on the same kind of outline as a hash program."""

import itertools
import math
from collections import defaultdict

from faultbed.generator.decision.boxes import Box, hull, narrowed
from faultbed.generator.decision.conditions import SPECIAL_BELOW, ConditionDrawer, round_number
from faultbed.generator.decision.rules import DecisionFunction, DecisionProgram, DecisionSite
from faultbed.generator.decision.value_limits import COUNTERS, ValueLimits
from faultbed.generator.decision.values import BlockScope, ValueDrawer
from faultbed.generator.outline import OutlineNode, draw_outline, frequencies, link_calls, max_steps
from faultbed.generator.spec import ProgramSpec
from faultbed.generator.tree import Binary, Call, Expression, Statement
from faultbed.support.errors import InputError
from faultbed.support.random_streams import Draws, rounded

PARAMETERS = ("demand", "level", "load", "margin", "price", "rate", "risk", "speed", "stock")
TOTALS = ("cost", "credit", "score", "total")
RAREST_CASE = 1e-4
UPDATE_SHARE, SUBTRACTED_SHARE = 0.33, 0.35
# Loops count as this long when large functions get their callers, which keeps those out of loops.
SHUNNED_LOOP = 100
# A large function is a feature, which only some inputs use.
USUAL_CALLS = 0.07
# A verdict is a multiple of about this share of the inputs' range.
VERDICT_STEP = 0.5


def draw_decision_program(spec: ProgramSpec, seed: int) -> DecisionProgram:
    draws = Draws(seed, "program", "decision")
    outline = draw_outline(spec, draws)
    for block in outline.values():
        for node, _ in frequencies(block, 1):
            if node.type == "branch" and draws.chance(spec.special_cases):
                node.taken = _rare_chance(draws)
    roots = link_calls(outline, spec, draws, SHUNNED_LOOP, USUAL_CALLS)
    # A wrong loop bound adds at most one iteration.
    iterations = spec.loop_length[1] + 1
    longest = max_steps(outline, roots, iterations)
    low, high = spec.input_range
    space = Box(((low, high),) * spec.inputs)
    if not ValueLimits(space, iterations).holds_exactly(longest):
        raise InputError(
            f"program.input_range: with numbers this large, the sums of a run of {longest:,} "
            "statements could overflow. Narrow it, or lower program.loop_length or program.depth."
        )
    writer = _DecisionWriter(spec, space, draws)
    for root, box in itertools.zip_longest(roots, space.slices(spec.operations)):
        writer.note_call(root, box or space, (box or space).share_of(space))
    rules = [writer.function(name, nodes) for name, nodes in outline.items()]
    return DecisionProgram(
        functions=tuple(rules),
        roots=roots,
        operations=spec.operations,
        max_steps=longest,
        rules={rule.name: rule for rule in rules},
        space=space,
        tables=writer.values.tables(),
        sites=writer.sites,
        most_iterations=iterations,
    )


def _rare_chance(draws: Draws) -> float:
    """Draw a special case's probability. Each decade has fewer than the one above it."""
    chance = SPECIAL_BELOW * math.pow(RAREST_CASE / SPECIAL_BELOW, draws.uniform() ** 2)
    return rounded(chance, 3)


class _DecisionWriter:
    """Fills in an outline. Functions call only later ones, so each one's callers come first."""

    def __init__(self, spec: ProgramSpec, space: Box, draws: Draws) -> None:
        self._spec, self._space, self._draws = spec, space, draws
        self._conditions = ConditionDrawer(space, draws)
        self._numbers = itertools.count(1)
        self._calls: dict[str, list[tuple[Box, float]]] = defaultdict(list)
        self.values = ValueDrawer(space, self._conditions, draws)
        self.sites: dict[int, DecisionSite] = {}

    def note_call(self, callee: str, box: Box, reach: float) -> None:
        if reach:
            self._calls[callee].append((box, reach))

    def function(self, name: str, nodes: list[OutlineNode]) -> DecisionFunction:
        draws, calls = self._draws, self._calls.pop(name, [])
        box = hull(box for box, _ in calls) or self._space
        reach = min(math.fsum(reach for _, reach in calls), box.share_of(self._space))
        first, second, *_ = draws.shuffled(PARAMETERS)
        total = draws.choice(TOTALS)
        body = self._block(nodes, BlockScope(name, (first, second), total, box, reach))
        result = Binary("-", Binary("+", total, first), second)
        if masks := draws.chance(self._spec.masking):
            step = round(VERDICT_STEP * self.values.scale)
            step = round_number(step, step / 10)
            result = Binary("*", Binary("/", result, step), step)
        return DecisionFunction(name, body, masks, (first, second), total, result)

    def _block(self, nodes: list[OutlineNode], scope: BlockScope) -> tuple[Statement, ...]:
        statements = tuple(self._statement(node, scope) for node in nodes)
        box = scope.box if scope.reach else None
        for statement in statements:
            self.sites[statement.number] = DecisionSite(statement, box, scope.reach)
        return statements

    def _statement(self, node: OutlineNode, scope: BlockScope) -> Statement:
        draws = self._draws
        head = next(self._numbers), node.type, scope.function, scope.depth
        if node.type == "branch":
            condition = self._conditions.draw(scope.box, node.taken, scope.parameters)
            body = self._block(node.body, self._arm(scope, condition, True, node.taken))
            other_arm = self._arm(scope, condition, False, 1 - node.taken)
            otherwise = self._block(node.otherwise, other_arm)
            return Statement(*head, condition, body=body, otherwise=otherwise)
        if node.type == "loop":
            bound, counter = self.values.loop_bound(*self._spec.loop_length), COUNTERS[scope.depth]
            inside = scope._replace(depth=scope.depth + 1, counter=counter)
            return Statement(*head, bound, counter, body=self._block(node.body, inside))
        if node.type == "assignment" and draws.chance(UPDATE_SHARE):
            parameter = draws.choice(scope.parameters)
            return Statement(*head, self.values.update(scope, parameter), parameter)
        operator = "-" if draws.chance(SUBTRACTED_SHARE) else "+"
        if node.type == "assignment":
            return Statement(*head, self.values.amount(scope), scope.total, operator)
        self.note_call(node.callee, scope.box, scope.reach)
        arguments = draws.shuffled([*scope.parameters, self.values.any_input()])[:2]
        return Statement(*head, Call(node.callee, tuple(arguments)), scope.total, operator)

    def _arm(
        self, scope: BlockScope, condition: Expression, holds: bool, chance: float
    ) -> BlockScope:
        """Return the scope inside one arm of a branch."""
        box = narrowed(scope.box, condition, holds)
        reach = min(scope.reach * chance, box.share_of(self._space)) if box else 0
        inside = scope._replace(depth=scope.depth + 1, conditional=True)
        return inside._replace(box=box or scope.box, reach=reach)
