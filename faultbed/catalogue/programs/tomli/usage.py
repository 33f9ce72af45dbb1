"""Writes a few lines of TOML, and parses them."""

from random import Random

import tomli

KEYS = ["a", "b", "name", "x-1", "id", "port", "size", "on"]
ODD_KEYS = ['"a b"', "'c.d'", '""', "7", '"\\u0061"']
NUMBERS = ["0", "7", "-12", "3.5", "+1_000", "0xff", "0o17", "0b101", "6e-3", "-inf", "nan", "01"]
ESCAPES = ["\\n", "\\t", '\\"', "\\\\", "\\u00e9", "\\U0001F600", "\\ud800", "\\q", "é", "\t", "#"]
OF_MANY_LINES = ["\n", "\\\n  ", "\\  \n\n", '"', "'", "\r\n"]
ZONES = ["", "", "Z", "+05:30", "-08:00", "z"]
DEEPEST = 2


def key(draw: Random) -> str:
    name = draw.choice(KEYS if draw.random() < 0.9 else ODD_KEYS)
    return name + draw.choice([".", ".", " . "]) + key(draw) if draw.random() < 0.15 else name


def string(draw: Random) -> str:
    quote = draw.choices(['"', "'", '"""', "'''"], [12, 4, 2, 1])[0]
    odd = ESCAPES + OF_MANY_LINES if len(quote) > 1 else ESCAPES
    pieces = range(int(draw.expovariate(0.6)))
    return (
        quote + "".join(draw.choice(KEYS if draw.random() < 0.7 else odd) for _ in pieces) + quote
    )


def moment(draw: Random) -> str:
    date = f"{draw.randint(1970, 2030)}-{draw.randint(1, 12):02}-{draw.randint(1, 31):02}"
    time = f"{draw.randrange(24):02}:30:{draw.randrange(60):02}"
    time += draw.choice(["", "", ".25", ".1234567"])
    return draw.choice([date, time, date + draw.choice("T ") + time + draw.choice(ZONES)])


def value(draw: Random, depth: int) -> str:
    share = draw.random() * (1 if depth < DEEPEST else 0.85)
    if share < 0.35:
        return string(draw)
    if share < 0.7:
        return draw.choice(NUMBERS[:4] if share < 0.62 else NUMBERS)
    if share < 0.85:
        return draw.choice(["true", "false"]) if share < 0.8 else moment(draw)
    items = [value(draw, depth + 1) for _ in range(draw.randrange(4))]
    if share < 0.95:
        between = draw.choice([", ", ", ", ",", ", # why\n "])
        return f"[{between.join(items)}{draw.choice(['', '', '', ',', ' '])}]"
    return "{" + ", ".join(f"{key(draw)} = {item}" for item in items) + "}"


def line(draw: Random) -> str:
    share = draw.random()
    if share < 0.2:
        return draw.choice(["[{}]", "[{}]", "[[{}]]", "[ {} ]"]).format(key(draw))
    if share < 0.25:
        return draw.choice(["", "# note", "  "])
    return f"{key(draw)} = {value(draw, 0)}" + (" # note" if share > 0.95 else "")


def run(number: int) -> object:
    draw = Random(number)
    lines = [line(draw) for _ in range(1 + int(draw.expovariate(0.7)))]
    text = ("\n" if draw.random() < 0.95 else "\r\n").join(lines) + draw.choice(["", "\n"])
    if draw.random() < 0.05:
        place = draw.randint(0, len(text))
        text = text[:place] + chr(draw.randrange(128)) + text[place + 1 :]
    return tomli.loads(text, parse_float=float if draw.random() < 0.95 else str)
