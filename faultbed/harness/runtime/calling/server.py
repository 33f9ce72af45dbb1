"""Calls a user's usage driver, in a new fork for each request, as `server.c` does for C.

Run it by its path, with MODULE:FUNCTION, `repr` or `str`, and the folders to import from. That
function turns a result into the text that is compared.
"""

import builtins
import gc
import importlib
import mmap
import os
import resource
import signal
import sys
from array import array
from collections.abc import Callable
from hashlib import blake2b

FINISHED, CRASH, TIMEOUT = 0, 2, 3
CALLER, PLACE, CUT_PLACE, CUT_STATUS = range(4)
STDOUT, STDERR, REQUESTS, REPLIES = 1, 2, 8, 9
HEAD_WORDS, WORD_BYTES, BITS = 5, 8, 64
LONGEST_TEXT, LARGEST_FILE = 4_096, 2**28
TOKENS = 2**32
PLAIN = frozenset({int, float, bool, str, bytes, type(None)})
SIZED = PLAIN | {list, tuple, dict, set, frozenset}


class CallRequest:
    """One request, with the shared memory in which its forks leave their results."""

    def __init__(self, head: list[int], body: list[int]) -> None:
        self.count, self.isolated, self.until_timeout, switches, self.traced = head
        self.roles, self.numbers = body[:switches], body[switches:]
        size = 2 * self.count + self.traced * (1 + (self.count + BITS - 1) // BITS)
        self.found = memoryview(mmap.mmap(-1, WORD_BYTES * (size + 1))).cast("Q")[:size]
        self.status, self.output = self.found[: self.count], self.found[self.count :]
        self.sums = self.output[self.count :]
        self.fired = self.sums[self.traced :]
        self.text = mmap.mmap(-1, LONGEST_TEXT)


class CallLoop:
    def __init__(self, driver: Callable[[int], object], as_text: Callable[[object], str]) -> None:
        self._driver, self._as_text = driver, as_text
        self._requests, self._replies = os.fdopen(REQUESTS, "rb"), os.fdopen(REPLIES, "wb")
        with open(os.environ["FAULTBED_CALLS"], "r+b") as file:
            self._progress = memoryview(mmap.mmap(file.fileno(), 0)).cast("Q")
        self._harness = os.getppid()
        self._users_alarm = signal.signal(signal.SIGALRM, self._end_if_orphaned)
        signal.alarm(1)

    def serve(self) -> None:
        while head := self._read(HEAD_WORDS):
            count, _, _, switches, _ = head
            request, began = CallRequest(head, self._read(switches + count)), _cpu_microseconds()
            self._call_all(request)
            text = request.text[:].rstrip(b"\0")
            self._replies.write(array("Q", [_cpu_microseconds() - began, len(text)]))
            self._replies.write(request.found.tobytes() + text)
            self._replies.flush()

    def _read(self, words: int) -> list[int]:
        return array("Q", self._requests.read(WORD_BYTES * words)).tolist()

    def _end_if_orphaned(self, *_: object) -> None:
        if os.getppid() != self._harness:
            os.killpg(0, signal.SIGKILL)
        signal.alarm(1)

    def _call_all(self, request: CallRequest) -> None:
        """Make the calls. A fork that dies costs the input that it was on."""
        first, progress = 0, self._progress
        while first < request.count:
            stop = first + 1 if request.isolated else request.count
            progress[PLACE], progress[CUT_STATUS] = first, 0
            if not (child := os.fork()):
                try:
                    self._call_each(request, range(first, stop))
                finally:
                    os._exit(0)
            progress[CALLER] = child
            os.waitpid(child, 0)
            progress[CALLER] = 0
            place, cut = progress[PLACE], progress[CUT_STATUS]
            is_innocent = cut and (progress[CUT_PLACE] != place or (cut == CRASH and place > first))
            first = place
            if place == stop or is_innocent:
                continue
            request.status[place], first = cut or CRASH, place + 1
            if cut == TIMEOUT and request.until_timeout:
                return

    def _call_each(self, request: CallRequest, places: range) -> None:
        os.close(REQUESTS)
        os.close(REPLIES)
        signal.signal(signal.SIGALRM, self._users_alarm)
        roles, sums, fired = request.roles, request.sums, request.fired
        token = bit = row = 0

        def ask(number: int, agrees: Callable[[], bool] | None = None) -> int:
            """Return whether a fault is on. `agrees` may tell that it would make no difference."""
            role = roles[number]
            if column := role >> 1:
                try:
                    if agrees and agrees():
                        return False
                except Exception:
                    pass  # One version or the other raises it, so they may well differ.
                sums[column - 1] += token
                fired[row + column] |= bit
            return role & 1

        _install(ask, roles)
        for place in places:
            number = request.numbers[place]
            if request.traced:
                token, bit = hash((number,)) % TOKENS, 1 << place % BITS
                row = place // BITS * request.traced - 1
            try:
                text = self._as_text(self._driver(number))
            except BaseException as error:
                text, request.status[place] = f"{type(error).__name__}: {error}", CRASH
            encoded = text.encode(errors="backslashreplace")
            # A gold command can show that it failed, but not with which exception.
            if self._as_text is repr or request.status[place] == FINISHED:
                request.output[place] = digest_of(encoded)
            self._progress[PLACE] = place + 1
        request.text[:] = encoded[:LONGEST_TEXT].ljust(LONGEST_TEXT, b"\0")


def digest_of(text: bytes) -> int:
    return int.from_bytes(blake2b(text, digest_size=WORD_BYTES).digest())


def _install(ask: Callable[..., int], gates: list[int]) -> None:
    """Take the place of `../seeded/board.py`, which served the switches during the import."""
    vars(ask).update(
        is_plain=lambda value: type(value) in PLAIN,
        is_sized=lambda value: type(value) in SIZED,
        builtins=builtins,
    )
    vars(builtins).update(__faultbed__=ask, __faultbed_open__=gates)


def _cpu_microseconds() -> int:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return round(1e6 * (usage.ru_utime + usage.ru_stime))


def _load(target: str, folders: list[str]) -> Callable[[int], object]:
    """Import the driver. A user's module comes before any of that name that is loaded already."""
    sys.path[:0] = folders = [os.path.abspath(folder) for folder in folders]
    os.environ["PYTHONPATH"] = os.pathsep.join([*folders, os.environ.get("PYTHONPATH", "")])
    for name in sys.modules.keys() - {"__main__"}:
        stems = [os.path.join(folder, name.partition(".")[0]) for folder in folders]
        if any(os.path.exists(stem + end) for stem in stems for end in (".py", "/__init__.py")):
            del sys.modules[name]
    module, _, function = target.partition(":")
    name = module.removesuffix(".py").replace("/", ".")
    try:
        driver: Callable[[int], object] = getattr(importlib.import_module(name), function)
    except Exception as error:
        sys.exit(_in_the_users_terms(error))
    return driver


def _in_the_users_terms(error: Exception) -> str:
    """Return a traceback with only the frames in the source, and with paths that start there."""
    import traceback

    home, report = os.getcwd() + os.sep, traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if frame.filename.startswith(home)]
    return "".join(report.format()).replace(home, "")


def main(target: str, as_text: str, *folders: str) -> None:
    loop = CallLoop(_load(target, list(folders)), getattr(builtins, as_text))
    os.dup2(STDOUT, STDERR)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (LARGEST_FILE, LARGEST_FILE))
    gc.freeze()  # A fork then copies fewer pages.
    loop.serve()
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
