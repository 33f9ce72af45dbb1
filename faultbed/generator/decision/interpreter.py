"""Runs a program on many inputs at once, in arrays, with a fault for each range of rows.

The search for faults uses this, so a seed draws the same faults with a compiler or without one.
Floats hold the program's whole numbers exactly, and divide them far faster.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultbed.generator.decision.boxes import Points
from faultbed.generator.decision.expressions import may_differ
from faultbed.generator.decision.rules import DecisionProgram
from faultbed.generator.tree import Binary, Call, Compound, Expression, Statement
from faultbed.support.arrays import Flags, Floats, Values

_FUNCTIONS: dict[str, Callable[..., Values]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "%": np.fmod,
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "==": np.equal, "!=": np.not_equal, "&&": np.logical_and, "||": np.logical_or,
    "min": np.minimum, "max": np.maximum, "choice": np.where,
    "/": lambda a, b: np.trunc(a / b),
    "distance": lambda a, b: np.abs(a - b),
    "clamp": lambda value, low, high: np.minimum(np.maximum(value, low), high),
    "ratio": lambda guard, a, b: np.trunc(a / np.where(np.logical_and(guard, b), b, np.inf)),
}  # fmt: skip


class WrongStatement(NamedTuple):
    """An edit: on the inputs in `rows`, the statement evaluates `wrong`."""

    statement: Statement
    wrong: Expression
    rows: range


class InterpretedRuns(NamedTuple):
    """Each input's output, and whether its edit may have changed a value. x / 0 gives 0."""

    values: Floats
    fired: Flags


def interpret(
    program: DecisionProgram, points: Points, edits: Sequence[WrongStatement] = ()
) -> InterpretedRuns:
    """Run the program on each row of `points`."""
    run, frame = _Run(program, len(points), edits), _Frame(len(points))
    columns = np.ascontiguousarray(points.T, np.float64)
    frame.update(zip(program.input_names, columns, strict=True), row=np.arange(len(points)))
    operations = run.evaluate(program.operation, frame)
    total = np.zeros(len(points))
    for place, root in enumerate(program.roots):
        chosen = np.flatnonzero((operations == place) | (place >= program.operations))
        total[chosen] += run.evaluate(Call(root, program.root_arguments), frame.part(chosen))
    return InterpretedRuns(np.abs(total), run.fired)


class _Frame(dict[str, Values]):
    """The variables on the `chosen` rows of a parent frame. Each is gathered when first read."""

    def __init__(self, size: int, parent: _Frame | None = None, chosen: Any = None) -> None:
        self.size, self._parent, self._chosen = size, parent, chosen
        self._written: set[str] = set()

    def __missing__(self, name: str) -> Values:
        assert self._parent is not None
        value = self._parent[name]
        if self._chosen is not None and isinstance(value, np.ndarray):
            value = value[self._chosen]
        self[name] = value
        return value

    def part(self, chosen: NDArray[np.intp]) -> _Frame:
        return _Frame(len(chosen), self, chosen)

    def write(self, name: str, value: Values) -> None:
        self[name] = value
        self._written.add(name)

    def write_back(self) -> None:
        assert self._parent is not None
        for name in self._written:
            merged = np.full(self._parent.size, self._parent[name], np.float64)
            merged[self._chosen] = self[name]
            self._parent.write(name, merged)


class _Run:
    def __init__(
        self, program: DecisionProgram, count: int, edits: Sequence[WrongStatement]
    ) -> None:
        self._program, self.fired = program, np.zeros(count, np.bool_)
        self._tables = {name: np.array(row, np.float64) for name, row in program.tables.items()}
        self._edits: dict[int, list[WrongStatement]] = defaultdict(list)
        for edit in edits:
            self._edits[edit.statement.number].append(edit)

    def _block(self, block: tuple[Statement, ...], frame: _Frame) -> None:
        for statement in block:
            value = self.evaluate(statement.expression, frame)
            if statement.number in self._edits:
                value = self._apply_edits(statement, value, frame)
            if statement.type == "branch":
                self._where(value, statement.body, frame)
                if statement.otherwise:
                    self._where(np.logical_not(value), statement.otherwise, frame)
            elif statement.type == "loop":
                for iteration in range(int(np.max(value, initial=0))):
                    frame[statement.target] = iteration
                    self._where(value > iteration, statement.body, frame)
            elif statement.operator:
                total = _FUNCTIONS[statement.operator](frame[statement.target], value)
                frame.write(statement.target, total)
            else:
                frame.write(statement.target, value)

    def _where(self, condition: Values, block: tuple[Statement, ...], frame: _Frame) -> None:
        if not isinstance(condition, np.ndarray):
            condition = np.full(frame.size, condition)
        chosen = condition.nonzero()[0]
        if len(chosen) == frame.size:
            self._block(block, frame)
        elif len(chosen):
            part = frame.part(chosen)
            self._block(block, part)
            part.write_back()

    def _apply_edits(self, statement: Statement, right: Values, frame: _Frame) -> Values:
        value, rows = np.full(frame.size, right, np.float64), frame["row"]
        for edit in self._edits[statement.number]:
            start, stop = rows.searchsorted([edit.rows.start, edit.rows.stop])
            if start < stop:
                part = _Frame(stop - start, frame, slice(start, stop))
                value[start:stop] = self.evaluate(edit.wrong, part)
                differs = self.evaluate(may_differ(statement.expression, edit.wrong), part)
                self.fired[rows[start:stop]] |= np.not_equal(differs, 0)
        return value

    def evaluate(self, expression: Expression, frame: _Frame) -> Values:
        if isinstance(expression, str):
            return frame[expression]
        if isinstance(expression, int):
            return expression
        if isinstance(expression, Binary):
            left, right = (
                self.evaluate(expression.left, frame),
                self.evaluate(expression.right, frame),
            )
            return _FUNCTIONS[expression.operator](left, right)
        if isinstance(expression, Compound):
            return self._compound(expression, frame)
        rule, inner = self._program.rules[expression.function], _Frame(frame.size, frame)
        inner.update(
            zip(rule.parameters, map(frame.__getitem__, expression.arguments), strict=True)
        )
        inner[rule.total] = 0
        self._block(rule.body, inner)
        return self.evaluate(rule.result, inner)

    def _compound(self, form: Compound, frame: _Frame) -> Values:
        if form.name == "lookup":
            table, index = form.operands
            return self._tables[str(table)][np.asarray(self.evaluate(index, frame), np.intp)]
        return _FUNCTIONS[form.name](*(self.evaluate(operand, frame) for operand in form.operands))
