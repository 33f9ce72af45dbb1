"""Packs a value as MessagePack with drawn options, and unpacks it again."""

from datetime import UTC, datetime
from random import Random
from typing import Any

from msgpack.ext import ExtType, Timestamp
from msgpack.fallback import Packer, Unpacker, unpackb

PACKING = {"use_single_float": True, "use_bin_type": False, "strict_types": True, "default": repr}
UNPACKING = {
    "use_list": False,
    "raw": True,
    "strict_map_key": False,
    "object_pairs_hook": list,
    "list_hook": len,
    "unicode_errors": "replace",
}
LIMITS = ["max_str_len", "max_bin_len", "max_array_len", "max_map_len", "max_ext_len"]
DEEPEST = 3


def length(draw: Random) -> int:
    """Return a length with a long tail, since the format changes at 16, 32, 256 and 65,536."""
    return min(int(2 * draw.paretovariate(0.9)) - 2, 70_000)


def rare_value(draw: Random) -> object:
    share = draw.random()
    if share < 0.35:
        return ExtType(draw.randrange(128), b"e" * length(draw))
    if share < 0.7:
        seconds = draw.getrandbits(draw.randint(1, 36)) * draw.choice([1, 1, -1])
        return Timestamp(seconds, draw.choice([0, draw.randrange(10**9)]))
    if share < 0.85:
        return datetime(draw.randint(1960, 2600), 1, 2, tzinfo=UTC if share < 0.83 else None)
    return draw.choice([bytearray(b"ab"), memoryview(b"cd"), 1j, (1, 2), "\ud800"])


def value(draw: Random, depth: int) -> object:
    share = draw.random() * (1 if depth < DEEPEST else 0.8)
    if share < 0.3:
        return draw.getrandbits(min(1 + int(draw.expovariate(0.07)), 66)) * draw.choice([1, 1, -1])
    if share < 0.5:
        return draw.choice(["a", "a", "é"]) * length(draw)
    if share < 0.74:
        return draw.choice([None, True, False, share, -1e300, b"b" * length(draw)])
    if share < 0.8:
        return rare_value(draw)
    count = min(length(draw), 20 if depth == 0 else 2)
    items = [value(draw, depth + 1) for _ in range(count)]
    name = str if draw.random() < 0.9 else int
    return items if share < 0.92 else {name(key): item for key, item in enumerate(items)}


def some_of(draw: Random, options: dict[str, Any]) -> dict[str, Any]:
    return dict(draw.sample(list(options.items()), draw.choice([0, 0, 0, 1, 2])))


def read_as_a_stream(draw: Random, packed: bytes, options: dict[str, Any]) -> object:
    unpacker, split = Unpacker(**options), draw.randint(0, len(packed))
    unpacker.feed(packed[:split])
    early = list(unpacker)
    unpacker.feed(packed[split:] + packed)
    way = draw.choice(["unpack", "skip", "read_array_header", "read_map_header"])
    return early, getattr(unpacker, way)(), unpacker.tell(), bytes(unpacker.read_bytes(2))


def run(number: int) -> object:
    draw = Random(number)
    packer = Packer(datetime=draw.random() < 0.8, **some_of(draw, PACKING))
    packed = packer.pack(value(draw, 0))
    options = some_of(draw, UNPACKING) | {"timestamp": draw.choice([0, 0, 1, 2, 3])}
    if draw.random() < 0.05:
        options[draw.choice(LIMITS)] = draw.randrange(20)
    if draw.random() < 0.05:
        place = draw.randrange(len(packed))
        packed = packed[:place] + draw.randbytes(draw.randrange(3)) + packed[place + 1 :]
    try:
        if draw.random() < 0.1:
            return packed, read_as_a_stream(draw, packed, options)
        return packed, unpackb(packed, **options)
    except Exception as error:
        return packed, type(error).__name__, str(error)
