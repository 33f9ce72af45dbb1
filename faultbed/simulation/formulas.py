"""Rates written as text. A formula is arithmetic, and can run no other code."""

import ast
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from faultbed.support.arrays import Values

FUNCTIONS: dict[str, tuple[Any, int]] = {
    "exp": (np.exp, 1), "log": (np.log, 1), "sqrt": (np.sqrt, 1), "abs": (np.abs, 1),
    "sin": (np.sin, 1), "cos": (np.cos, 1), "min": (np.minimum, 2), "max": (np.maximum, 2),
}  # fmt: skip
OPERATORS: dict[type, Any] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive, ast.Lt: np.less,
    ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal,
}  # fmt: skip
MAX_LENGTH = 300


class Formula:
    """A function of the variables, in their order. A comparison is 1 or 0.

    >>> float(Formula("max(0, 1 - n/25) * (t > 2)", ["t", "n"])(3, 5))
    0.8
    """

    def __init__(self, text: str, variables: Sequence[str]) -> None:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"it is past the limit of {MAX_LENGTH} characters.")
        self._variables = list(variables)
        self.uses: set[str] = set()
        try:
            # Left as it is, ^ would bind less tightly than +.
            tree = ast.parse(text.strip().replace("^", "**"), mode="eval")
        except SyntaxError as error:
            raise ValueError(f"it cannot be read as a formula: {error.msg}.") from None
        self._evaluate = self._compile(tree.body)

    def __call__(self, *values: Values) -> Values:
        return self._evaluate(values)

    def _compile(self, node: ast.expr) -> Callable[[Sequence[Values]], Values]:
        match node:
            case ast.Constant(int() | float() as value):
                return lambda _: float(value)
            case ast.Name(name) if name in self._variables:
                self.uses.add(name)
                return lambda values: np.asarray(values[self._variables.index(name)], float)
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
                type(op) in OPERATORS
            ):
                function, operands = OPERATORS[type(op)], [left, right]
            case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
                function, operands = OPERATORS[type(sign)], [operand]
            case ast.Call(ast.Name(name), operands, []) if (
                name in FUNCTIONS and len(operands) == FUNCTIONS[name][1]
            ):
                function = FUNCTIONS[name][0]
            case _:
                raise ValueError(
                    f"{ast.unparse(node)} has no meaning here. A formula holds numbers, "
                    f"{', '.join(self._variables)}, + - * / ^ < >, and {', '.join(FUNCTIONS)}."
                )
        compiled = [self._compile(operand) for operand in operands]
        # The product turns a comparison's truth values into numbers.
        return lambda values: function(*(operand(values) for operand in compiled)) * 1.0
