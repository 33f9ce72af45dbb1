"""A digest of an estimator, which tells whether it has changed since a study began."""

import contextlib
import hashlib
import inspect
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType

from faultbed.analysis.estimators.custom import Estimator
from faultbed.study.user_code.origins import is_installed, own_folder

PLAIN = (str, bytes, int, float, complex, bool, type(None))
DEEPEST = 30
DIGEST_LENGTH = 16


def digest(estimator: Estimator) -> str:
    """Of its code and of the values that it uses, such as a network's weights."""
    hashed, seen = hashlib.sha256(), dict[int, object]()

    def add(value: object, depth: int) -> None:
        if isinstance(value, PLAIN):
            hashed.update(repr(value).encode())
        elif id(value) not in seen and depth < DEEPEST:
            seen[id(value)] = value  # Kept, so that no other takes its id.
            hashed.update(type(value).__name__.encode())
            for part in _parts(value):
                add(part, depth + 1)

    add(estimator.function, 0)
    return hashed.hexdigest()[:DIGEST_LENGTH]


def _parts(value: object) -> Iterable[object]:
    """What decides how it behaves. Where it was defined does not."""
    match value:
        case CodeType():
            return value.co_code, *value.co_names, *value.co_consts
        case FunctionType() if not is_installed(value):
            used = [value.__globals__.get(name) for name in _names_in(value.__code__)]
            enclosed = inspect.getclosurevars(value).nonlocals
            return value.__code__, value.__defaults__, value.__kwdefaults__, enclosed, *used
        case FunctionType():
            return [value.__qualname__]
        case ModuleType():
            return _members(value) if own_folder(value) else ()
        case type():
            return () if is_installed(value) else _members(value)
        case MethodType():
            return value.__func__, value.__self__
        case partial():
            return value.func, value.args, value.keywords
        case Mapping():
            return [part for item in value.items() for part in item]
        case list() | tuple():
            return value
        case set() | frozenset():
            return sorted(repr(item) for item in value if isinstance(item, PLAIN))
    with contextlib.suppress(Exception):
        return [repr(value.tolist())]  # type: ignore[attr-defined]
    return type(value), getattr(value, "__dict__", None)


def _members(owner: object) -> list[object]:
    return [item for name, item in vars(owner).items() if name == "__call__" or name[:2] != "__"]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
