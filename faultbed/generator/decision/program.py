"""Draws a program of the decision style, on the same kind of outline as the hash style's."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

from faultbed.generator.calls import check_run_length, function_name, link_calls, max_steps
from faultbed.generator.decision.boxes import Box, hull, narrowed
from faultbed.generator.decision.conditions import SPECIAL_BELOW, Conditions, round_number
from faultbed.generator.decision.limits import COUNTERS, Limits
from faultbed.generator.decision.rules import DecisionProgram, DecisionSite, Rule
from faultbed.generator.decision.values import StatementContext, Values
from faultbed.generator.outline import OutlineNode, draw_outline, frequencies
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


class _Place(NamedTuple):
    """Where a block stands. If the correct program is known not to get there, `reach` is 0."""

    function: str
    total: str
    depth: int
    scope: StatementContext
    reach: float


def draw_decision_program(spec: ProgramSpec, seed: int) -> DecisionProgram:
    draws = Draws(seed, "program", "decision")
    outline = draw_outline(spec, draws)
    for block in outline.blocks:
        for slot, _ in frequencies(block, 1):
            if slot.type == "branch" and draws.chance(spec.special_cases):
                slot.taken = _rare_chance(draws)
    roots = link_calls(outline, SHUNNED_LOOP, spec.operations, draws, USUAL_CALLS)
    check_run_length(outline, roots, sum(spec.loop_length) / 2)
    # A wrong loop bound adds at most one iteration.
    iterations = spec.loop_length[1] + 1
    longest = max_steps(outline, roots, iterations)
    low, high = spec.input_range
    space = Box(((low, high),) * spec.inputs)
    if not Limits(space, iterations).holds_exactly(longest):
        raise InputError(
            f"program.input_range: with numbers this large, the sums of a run of {longest:,} "
            "statements could overflow. Narrow it, or lower program.loop_length or program.depth."
        )
    writer = _DecisionWriter(spec, space, draws)
    for root, box in itertools.zip_longest(roots, space.slices(spec.operations)):
        writer.note_call(root, box or space, (box or space).share_of(space))
    rules = [writer.rule(index, slots) for index, slots in enumerate(outline.blocks)]
    return DecisionProgram(
        functions=tuple(rules),
        roots=tuple(map(function_name, roots)),
        operations=spec.operations,
        max_steps=longest,
        rules={rule.name: rule for rule in rules},
        space=space,
        tables=writer.values.tables(),
        sites=writer.sites,
        most_iterations=iterations,
    )


def _rare_chance(draws: Draws) -> float:
    """Each decade has fewer special cases than the one above it."""
    chance = SPECIAL_BELOW * math.pow(RAREST_CASE / SPECIAL_BELOW, draws.uniform() ** 2)
    return rounded(chance, 3)


class _DecisionWriter:
    """Functions call only later ones, so each is written when all of its callers are known."""

    def __init__(self, spec: ProgramSpec, space: Box, draws: Draws) -> None:
        self._spec, self._space, self._draws = spec, space, draws
        self._conditions = Conditions(space, draws)
        self._numbers = itertools.count(1)
        self._calls: dict[int, list[tuple[Box, float]]] = defaultdict(list)
        self.values = Values(space, self._conditions, draws)
        self.sites: dict[int, DecisionSite] = {}

    def note_call(self, callee: int, box: Box, reach: float) -> None:
        if reach:
            self._calls[callee].append((box, reach))

    def rule(self, index: int, slots: list[OutlineNode]) -> Rule:
        draws, calls = self._draws, self._calls.pop(index, [])
        box = hull(box for box, _ in calls) or self._space
        reach = min(math.fsum(reach for _, reach in calls), box.share_of(self._space))
        first, second, *_ = draws.shuffled(PARAMETERS)
        name, total = function_name(index), draws.choice(TOTALS)
        body = self._block(
            slots, _Place(name, total, 0, StatementContext(box, (first, second)), reach)
        )
        result = Binary("-", Binary("+", total, first), second)
        if masks := draws.chance(self._spec.masking):
            step = round(VERDICT_STEP * self.values.scale)
            step = round_number(step, step / 10)
            result = Binary("*", Binary("/", result, step), step)
        return Rule(name, body, masks, (first, second), total, result)

    def _block(self, slots: list[OutlineNode], place: _Place) -> tuple[Statement, ...]:
        statements = tuple(self._statement(slot, place) for slot in slots)
        box = place.scope.box if place.reach else None
        for statement in statements:
            self.sites[statement.number] = DecisionSite(statement, box, place.reach)
        return statements

    def _statement(self, slot: OutlineNode, place: _Place) -> Statement:
        draws, scope = self._draws, place.scope
        head = next(self._numbers), slot.type, place.function, place.depth
        if slot.type == "branch":
            condition = self._conditions.draw(scope.box, slot.taken, scope.parameters)
            body = self._block(slot.body, self._arm(place, condition, True, slot.taken))
            other_arm = self._arm(place, condition, False, 1 - slot.taken)
            otherwise = self._block(slot.otherwise, other_arm)
            return Statement(*head, condition, body=body, otherwise=otherwise)
        if slot.type == "loop":
            bound, counter = self.values.loop_bound(*self._spec.loop_length), COUNTERS[place.depth]
            inside = place._replace(depth=place.depth + 1, scope=scope._replace(counter=counter))
            return Statement(*head, bound, counter, body=self._block(slot.body, inside))
        if slot.type == "assignment" and draws.chance(UPDATE_SHARE):
            parameter = draws.choice(scope.parameters)
            return Statement(*head, self.values.update(scope, parameter), parameter)
        operator = "-" if draws.chance(SUBTRACTED_SHARE) else "+"
        if slot.type == "assignment":
            return Statement(*head, self.values.amount(scope), place.total, operator)
        self.note_call(slot.callee, scope.box, place.reach)
        arguments = draws.shuffled([*scope.parameters, self.values.any_input()])[:2]
        call = Call(function_name(slot.callee), tuple(arguments))
        return Statement(*head, call, place.total, operator)

    def _arm(self, place: _Place, condition: Expression, holds: bool, chance: float) -> _Place:
        box = narrowed(place.scope.box, condition, holds)
        scope = place.scope._replace(box=box or place.scope.box, conditional=True)
        reach = min(place.reach * chance, box.share_of(self._space)) if box else 0
        return place._replace(depth=place.depth + 1, scope=scope, reach=reach)
