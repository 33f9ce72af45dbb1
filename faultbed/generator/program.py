"""Draws a program: its outline, its calls, then an expression for each statement.

A statement changes its target by a function of the *other* variables, with +, - or ^. Such a step
can be undone, so it loses nothing: no variable decays to a constant and no statement is dead.
"""

import itertools

from faultbed.generator.calls import check_run_length, function_name, link_calls, max_steps
from faultbed.generator.outline import OutlineNode, draw_outline
from faultbed.generator.spec import ProgramSpec
from faultbed.generator.tree import (
    VARIABLES,
    WORD,
    Binary,
    Call,
    Expression,
    Function,
    ProgramTree,
    Statement,
)
from faultbed.support.random_streams import Draws

INVERTIBLE = ("+", "-", "^")


def draw_program(spec: ProgramSpec, seed: int) -> ProgramTree:
    draws = Draws(seed, "program")
    outline = draw_outline(spec, draws)
    loop_length = sum(spec.loop_length) / 2
    roots = link_calls(outline, loop_length, spec.operations, draws)
    check_run_length(outline, roots, loop_length)
    writer = _HashWriter(spec, draws)
    functions = []
    for index, slots in enumerate(outline.blocks):
        body = writer.block(slots, function_name(index), 0)
        masks = draws.chance(spec.masking) and index not in roots
        functions.append(Function(function_name(index), body, masks))
    # A wrong loop bound adds at most one iteration.
    longest = max_steps(outline, roots, spec.loop_length[1] + 1)
    return ProgramTree(tuple(functions), tuple(map(function_name, roots)), spec.operations, longest)


class _HashWriter:
    def __init__(self, spec: ProgramSpec, draws: Draws) -> None:
        self._spec = spec
        self._draws = draws
        self._numbers = itertools.count(1)

    def block(self, slots: list[OutlineNode], function: str, depth: int) -> tuple[Statement, ...]:
        return tuple(self._statement(slot, function, depth) for slot in slots)

    def _statement(self, slot: OutlineNode, function: str, depth: int) -> Statement:
        target, *others = self._draws.shuffled(VARIABLES)
        place = next(self._numbers), slot.type, function, depth
        expression = self._expression(slot, others)
        if slot.type in ("assignment", "call"):
            return Statement(*place, expression, target, self._draws.choice(INVERTIBLE))
        body = self.block(slot.body, function, depth + 1)
        otherwise = self.block(slot.otherwise, function, depth + 1)
        return Statement(*place, expression, body=body, otherwise=otherwise)

    def _expression(self, slot: OutlineNode, variables: list[str]) -> Expression:
        x, y, _ = variables
        match slot.type:
            case "call":
                return Call(function_name(slot.callee), tuple(variables))
            case "branch":
                # Its own multiplier makes each test independent of those around it, so that
                # nested branches never contradict each other.
                return Binary("<", Binary("*", x, self._odd()), int(slot.taken * WORD))
            case "loop":
                low, high = self._spec.loop_length
                shifted = Binary(">>", x, self._draws.integer(1, 12))
                varying = Binary("+", Binary("%", shifted, high - low + 1), low)
                return low if low == high else varying
            case "assignment":
                operator = self._draws.choice(("*", "*", ">>", ">>", "&", "|"))
                constant = self._draws.integer(3, 17) if operator == ">>" else self._odd()
                return Binary(self._draws.choice(INVERTIBLE), Binary(operator, x, constant), y)

    def _odd(self) -> int:
        return self._draws.integer(WORD // 16, WORD - 1) | 1
