"""A usage driver for Python's decimal arithmetic. It does one operation in a drawn context."""

import random

import pure_decimal as decimal

COMMON = ["add", "subtract", "multiply", "divide", "compare", "quantize"]
RARE = ["divide_int", "remainder", "remainder_near", "max", "min_mag", "scaleb", "compare_total"]
UNARY = ["sqrt", "normalize", "to_integral_exact", "next_plus", "next_minus", "logb", "minus"]
SPECIAL = ["0", "-0", "0E+3", "Infinity", "-Infinity", "NaN", "sNaN7", "1", "9.999E+20", "1.e"]
FORMATS = ["", ".2f", "e", ">12,.1f", "+.3g", "08.1%"]
ROUNDINGS = ["HALF_EVEN", "HALF_UP", "HALF_DOWN", "UP", "DOWN", "CEILING", "FLOOR", "05UP"]


def operand(draw, context):
    if draw.random() < 0.05:
        return context.create_decimal(draw.choice(SPECIAL))
    digits = draw.randrange(10 ** (1 + int(draw.expovariate(0.3))))
    return decimal.Decimal(f"{draw.choice('++-')}{digits}E{round(draw.gauss(-2, 5))}")


def run(number):
    draw = random.Random(number)
    rounding = "ROUND_" + draw.choice(ROUNDINGS)
    context = decimal.Context(draw.choice([3, 9, 28]), rounding, -20, 20, traps=[], flags=[])
    one, other, kind = operand(draw, context), operand(draw, context), draw.random()
    if kind < 0.9:
        result = getattr(context, draw.choice(COMMON if kind < 0.75 else RARE))(one, other)
    elif kind < 0.97:
        result = getattr(context, draw.choice(UNARY))(one)
    else:
        result = format(one, draw.choice(FORMATS))
    return str(result), [signal.__name__ for signal, is_set in context.flags.items() if is_set]
