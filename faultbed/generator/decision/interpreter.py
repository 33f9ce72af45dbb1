"""Runs a program on many inputs at once, in arrays, with a fault for each stretch of them.

The search for faults uses this, so a seed draws the same faults with a compiler or without one.
Floats hold the program's whole numbers exactly, and divide them far faster.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultbed.generator.decision.boxes import Points
from faultbed.generator.decision.forms import differ
from faultbed.generator.decision.rules import DecisionProgram
from faultbed.generator.tree import Binary, Call, Compound, Expression, Statement

Column = Any
"""A value for each input at hand: an array, or one number for all of them."""
ROW = "row"
_BINARY: dict[str, np.ufunc] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "%": np.fmod,
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "==": np.equal, "!=": np.not_equal, "&&": np.logical_and, "||": np.logical_or,
}  # fmt: skip


class WrongStatement(NamedTuple):
    """On the inputs in `rows`, the statement evaluates `wrong`."""

    statement: Statement
    wrong: Expression
    rows: range


class InterpretedRuns(NamedTuple):
    """An input has `fired` if its edit may have changed a value. A division by zero gives 0."""

    values: NDArray[np.float64]
    fired: NDArray[np.bool_]


def interpret(
    program: DecisionProgram, points: Points, edits: Sequence[WrongStatement] = ()
) -> InterpretedRuns:
    return _Run(program, len(points), edits).outputs(points)


class _Frame(dict[str, Column]):
    """The variables on the `chosen` of a parent's inputs. Each is gathered when first read."""

    def __init__(self, size: int, parent: _Frame | None = None, chosen: Any = None) -> None:
        self.size, self._parent, self._chosen = size, parent, chosen
        self._written: set[str] = set()

    def __missing__(self, name: str) -> Column:
        assert self._parent is not None
        value = self._parent[name]
        if self._chosen is not None and isinstance(value, np.ndarray):
            value = value[self._chosen]
        self[name] = value
        return value

    def part(self, chosen: NDArray[np.intp]) -> _Frame:
        return _Frame(len(chosen), self, chosen)

    def write(self, name: str, value: Column) -> None:
        self[name] = value
        self._written.add(name)

    def write_back(self) -> None:
        assert self._parent is not None
        for name in self._written:
            merged = self._parent.own_copy(self._parent[name])
            merged[self._chosen] = self[name]
            self._parent.write(name, merged)

    def own_copy(self, value: Column) -> NDArray[np.float64]:
        if isinstance(value, np.ndarray):
            return value.astype(np.float64)
        return np.full(self.size, value, np.float64)


class _Run:
    def __init__(
        self, program: DecisionProgram, count: int, edits: Sequence[WrongStatement]
    ) -> None:
        self._program, self._fired = program, np.zeros(count, np.bool_)
        self._tables = {name: np.array(row, np.float64) for name, row in program.tables.items()}
        self._edits: dict[int, list[WrongStatement]] = defaultdict(list)
        for edit in edits:
            self._edits[edit.statement.number].append(edit)

    def outputs(self, points: Points) -> InterpretedRuns:
        program, frame = self._program, _Frame(len(points))
        columns = np.ascontiguousarray(points.T, np.float64)
        frame.update(zip(program.input_names, columns, strict=True), row=np.arange(len(points)))
        low, width = program.space.ranges[0][0], program.space.width(0)
        operations = (points[:, 0] - low) * program.operations // width
        total = np.zeros(len(points))
        for place, root in enumerate(program.roots):
            chosen = np.flatnonzero((operations == place) | (place >= program.operations))
            total[chosen] += self._value(Call(root, program.root_arguments), frame.part(chosen))
        return InterpretedRuns(np.abs(total), self._fired)

    def _block(self, block: tuple[Statement, ...], frame: _Frame) -> None:
        for statement in block:
            value = self._value(statement.expression, frame)
            if statement.number in self._edits:
                value = self._edited(statement, value, frame)
            if statement.type == "branch":
                self._where(value, statement.body, frame)
                if statement.otherwise:
                    self._where(np.logical_not(value), statement.otherwise, frame)
            elif statement.type == "loop":
                for iteration in range(int(np.max(value, initial=0))):
                    frame[statement.target] = iteration
                    self._where(value > iteration, statement.body, frame)
            elif statement.operator:
                total = _BINARY[statement.operator](frame[statement.target], value)
                frame.write(statement.target, total)
            else:
                frame.write(statement.target, value)

    def _where(self, condition: Column, block: tuple[Statement, ...], frame: _Frame) -> None:
        if not isinstance(condition, np.ndarray):
            condition = np.full(frame.size, condition)
        chosen = condition.nonzero()[0]
        if len(chosen) == frame.size:
            self._block(block, frame)
        elif len(chosen):
            part = frame.part(chosen)
            self._block(block, part)
            part.write_back()

    def _edited(self, statement: Statement, right: Column, frame: _Frame) -> Column:
        value, rows = frame.own_copy(right), frame[ROW]
        for edit in self._edits[statement.number]:
            start, stop = rows.searchsorted([edit.rows.start, edit.rows.stop])
            if start < stop:
                part = _Frame(stop - start, frame, slice(start, stop))
                value[start:stop] = self._value(edit.wrong, part)
                differs = self._value(differ(statement.expression, edit.wrong), part)
                self._fired[rows[start:stop]] |= np.not_equal(differs, 0)
        return value

    def _value(self, expression: Expression, frame: _Frame) -> Column:
        if isinstance(expression, str):
            return frame[expression]
        if isinstance(expression, int):
            return expression
        if isinstance(expression, Binary):
            left, right = self._value(expression.left, frame), self._value(expression.right, frame)
            if expression.operator == "/":
                return np.trunc(left / right)
            return _BINARY[expression.operator](left, right)
        if isinstance(expression, Compound):
            return self._form(expression, frame)
        rule, inner = self._program.rules[expression.function], _Frame(frame.size, frame)
        inner.update(
            zip(rule.parameters, map(frame.__getitem__, expression.arguments), strict=True)
        )
        inner[rule.total] = 0
        self._block(rule.body, inner)
        return self._value(rule.result, inner)

    def _form(self, form: Compound, frame: _Frame) -> Column:
        if form.name == "lookup":
            table, index = form.operands
            return self._tables[str(table)][np.asarray(self._value(index, frame), np.intp)]
        first, second, *others = (self._value(operand, frame) for operand in form.operands)
        match form.name:
            case "min":
                return np.minimum(first, second)
            case "max":
                return np.maximum(first, second)
            case "distance":
                return np.abs(first - second)
            case "clamp":
                return np.minimum(np.maximum(first, second), others[0])
            case "choice":
                return np.where(first, second, others[0])
        divides = np.logical_and(first, others[0])
        return np.trunc(second / np.where(divides, others[0], np.inf))
