"""Does one operation on binary floating-point numbers of a drawn precision."""

import os
from random import Random
from typing import Any

# Where gmpy is installed, it would take the place of some of the code.
os.environ["MPMATH_NOGMPY"] = "1"

from libmp import libmpc, libmpf

PRECISIONS = [53, 53, 53, 24, 10, 113, 1, 300]
ROUNDINGS = "nnnfcdu"
SPECIAL = [libmpf.fzero, libmpf.fzero, libmpf.fone, libmpf.finf, libmpf.fninf, libmpf.fnan]
COMMON = ["add", "sub", "mul", "div"]
UNARY = ["sqrt", "floor", "ceil", "nint", "frac", "neg", "abs", "pos"]
COMPARISONS = ["cmp", "eq", "lt", "ge"]
COMPLEX_UNARY = ["sqrt", "square", "reciprocal", "abs"]
ODD_TEXTS = ["inf", "-inf", "nan", "1/3", "-22/7", ".5", "1e500", "1e-500", "1.2.3", " 7 ", "0.000"]


def operand(draw: Random) -> Any:
    if draw.random() < 0.05:
        return draw.choice(SPECIAL)
    mantissa = draw.getrandbits(1 + int(draw.expovariate(0.04))) * draw.choice([1, 1, -1])
    spread = 2000 if draw.random() < 0.05 else 15
    return libmpf.from_man_exp(mantissa, round(draw.gauss(-10, spread)))


def convert(draw: Random, number: Any, precision: int, rounding: str) -> object:
    share = draw.random()
    if share < 0.4:
        digits, strips = draw.randint(0, 20), draw.random() < 0.8
        return libmpf.to_str(number, digits, strips, show_zero_exponent=draw.random() < 0.1)
    if share < 0.65:
        text = f"{draw.gauss(0, 100):.{draw.randrange(9)}{draw.choice('fe')}}"
        return libmpf.from_str(text if share < 0.6 else draw.choice(ODD_TEXTS), precision, rounding)
    if share < 0.8:
        as_float = libmpf.to_float(number, draw.random() < 0.2, rounding)
        return as_float, libmpf.from_float(as_float, precision, rounding)
    if share < 0.9:
        return libmpf.to_int(number, draw.choice([None, rounding]))
    return libmpf.mpf_hash(number), libmpf.to_rational(number), libmpf.mpf_frexp(number)


def run(number: int) -> object:
    draw = Random(number)
    how = draw.choice(PRECISIONS), draw.choice(ROUNDINGS)
    one, other, share = operand(draw), operand(draw), draw.random()
    if share < 0.4:
        return getattr(libmpf, f"mpf_{draw.choice(COMMON)}")(one, other, *how)
    if share < 0.52:
        return getattr(libmpf, f"mpf_{draw.choice(UNARY)}")(one, *how)
    if share < 0.6:
        return getattr(libmpf, f"mpf_{draw.choice(COMPARISONS)}")(one, other)
    if share < 0.66:
        whole = round(draw.gauss(0, 12))
        return draw.choice([libmpf.mpf_pow_int, libmpf.mpf_mul_int])(one, whole, *how)
    if share < 0.69:
        return libmpf.mpf_mod(one, other, *how)
    if share < 0.72:
        terms = [one, other, *(operand(draw) for _ in range(draw.randrange(4)))]
        return libmpf.mpf_sum(terms, *how, absolute=draw.random() < 0.2)
    if share < 0.77:
        second = operand(draw), operand(draw)
        return getattr(libmpc, f"mpc_{draw.choice(COMMON)}")((one, other), second, *how)
    if share < 0.82:
        return getattr(libmpc, f"mpc_{draw.choice(COMPLEX_UNARY)}")((one, other), *how)
    return convert(draw, one, *how)
