"""Reads PIT's `mutations.xml`, as it is written with `fullMutationMatrix`.

It names tests, and the classes and other containers that hold them. JUnit 4 has names like
`p.T.adds[1: a|b](p.T)`, and JUnit 5 like `p.T.[engine:junit-jupiter]/[class:p.T]/[method:adds()]`.
"""

import re
import sys
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from xml.etree import ElementTree

from faultbed.formats.matrices.fault_matrix import SHOWN_NAMES, FaultMatrix, MatrixFault
from faultbed.support.errors import InputError
from faultbed.support.text import some_of

# With any other status, such as TIMED_OUT, PIT gives up before it has run every test.
COMPLETE = ("KILLED", "SURVIVED", "NO_COVERAGE")
REFERENCE = re.compile(r"&#(\d{1,7}|x[0-9A-Fa-f]{1,6});")
NOT_IN_XML = {*range(0x20), *range(0xD800, 0xE000), 0xFFFE, 0xFFFF} - set(b"\t\n\r")
ONLY_COVERING = (
    "PIT names only the tests that reach some mutant. A fault's size is its share of those, which "
    "may be more than its share of the whole suite."
)
ENGINE = "[engine:"
CLASS = r"(?:[\w$]+\.)*(?![a-z\d])[\w$]+"
JUNIT_4_END = re.compile(rf"\(({CLASS})\)\s*(?=\||\Z)")
# A name that stands for several tests, such as a whole class.
GROUP = re.compile(rf"{CLASS}|.*/\[((nested-)?class|runner|test-template|test-factory):[^\]]*\]")


class _PitMutant:
    def __init__(self, element: ElementTree.Element) -> None:
        self.element = element
        self.killing = Counter(_split_names(element.findtext("killingTests", "")))
        self.succeeding = set(_split_names(element.findtext("succeedingTests", "")))
        self.covering = set(_split_names(element.findtext("coveringTests", "")))

    def failing(self, containers: dict[str, set[str]]) -> set[str] | None:
        """Return the tests that fail when run alone, or None if the report does not tell.

        PIT runs each test alone, and names its container once for each run in which that fails.
        """
        failing = self.killing.keys() - containers.keys()
        started, uncertain = failing | self.succeeding, set()
        for container in self.killing.keys() & containers.keys():
            members = containers[container]
            tried = members & (started | self.covering)
            if not members & started:
                # The set-up failed, and no test in the container can do without it.
                failing |= members
            elif self.killing[container] >= len(tried):
                failing |= tried
            else:
                uncertain |= tried
        return failing if uncertain <= failing else None


def read_pit(text: str, place: str) -> FaultMatrix:
    mutants = [_PitMutant(element) for element in _mutations(text, place)]
    surely_tests = set[str]().union(*(each.succeeding | each.covering for each in mutants))
    named = surely_tests.union(*(each.killing for each in mutants))
    containers = _containers(named - surely_tests, named)
    places = {test: at for at, test in enumerate(sorted(named - containers.keys()))}
    faults = [_fault(n, each, containers, places) for n, each in enumerate(mutants, start=1)]
    warnings = [ONLY_COVERING]
    if groups := list(filter(GROUP.fullmatch, places)):
        warnings.append(
            "PIT does not name the single tests of some classes, such as JUnit 4 classes that have "
            f"@BeforeClass. Each of these counts as one test: {some_of(groups, SHOWN_NAMES)}."
        )
    return FaultMatrix("a report of PIT", list(places), faults, warnings)


def _mutations(text: str, place: str) -> list[ElementTree.Element]:
    try:
        root = ElementTree.fromstring(REFERENCE.sub(_legal_reference, text.lstrip()))
    except ElementTree.ParseError as error:
        raise InputError(f"{place}: this is not whole XML: {error}.") from None
    if root.tag != "mutations":
        raise InputError(f"{place}: this is XML, but not PIT's: it lacks <mutations>.")
    mutations = root.findall("mutation")
    if any(mutation.find("killingTests") is None for mutation in mutations):
        raise InputError(
            f"{place}: this report has only the first test that kills each mutant. Run PIT again "
            "with -DfullMutationMatrix=true -DoutputFormats=XML."
        )
    return mutations


def _legal_reference(reference: re.Match[str]) -> str:
    """Spell a character that XML 1.0 forbids, but PIT refers to, as Java would."""
    digits = reference[1]
    code = int(digits[1:], 16) if digits.startswith("x") else int(digits)
    return f"\\u{code:04x}" if code in NOT_IN_XML else reference[0]


def _fault(
    number: int, mutant: _PitMutant, containers: dict[str, set[str]], places: dict[str, int]
) -> MatrixFault:
    mutation, failing = mutant.element, mutant.failing(containers)
    status, line = mutation.get("status", "no status"), mutation.findtext("lineNumber", "").strip()
    if failing is None:
        status = "a class failed after only some of its tests"
    is_known = status in COMPLETE and bool(failing) == (status == "KILLED")
    method = f"{mutation.findtext('mutatedClass', '')}.{mutation.findtext('mutatedMethod', '')}"
    change = mutation.findtext("description") or mutation.findtext("mutator", "")
    return MatrixFault(
        number,
        f"{method}: {change}",
        {places[test] for test in failing or ()} if is_known else None,
        mutation.findtext("sourceFile"),
        int(line) if line.isdecimal() else None,
        status,
    )


def _split_names(joined: str) -> list[str]:
    """Return the names in a list. PIT puts bars between them, and escapes none inside them."""
    classes = set(JUNIT_4_END.findall(joined))
    names, pieces = [], []
    for piece in joined.split("|"):
        pieces.append(piece)
        if _is_whole(name := "|".join(pieces).strip(), classes):
            names.append(name)
            pieces = []
    # A large report repeats each name thousands of times.
    return [sys.intern(name.strip()) for name in [*names, *pieces] if name.strip()]


def _is_whole(name: str, junit_4_classes: Collection[str]) -> bool:
    """Return whether a name is complete: it ends with its JUnit 4 class or closes its brackets."""
    if f".{ENGINE}" not in name:
        for dot in re.finditer(r"\.", name):
            if (start := name[: dot.start()]) in junit_4_classes:
                return name.endswith(f"({start})")
    return name.count("[") <= name.count("]")


def _containers(candidates: Collection[str], names: Collection[str]) -> dict[str, set[str]]:
    """Return the candidates that hold others of the names, each with the tests inside it."""
    inside = defaultdict(set)
    for name in names:
        for parent in _parents(name):
            inside[parent].add(name)
    found = {name for name in candidates if _path(name) in inside}
    return {name: inside[_path(name)] - found for name in found}


def _path(name: str) -> str:
    """Drop the class before a JUnit 5 path, which may be an outer or a nested one."""
    return name[max(name.find(ENGINE), 0) :]


def _parents(name: str) -> Iterator[str]:
    path = _path(name)
    if path.startswith(ENGINE):
        yield from (path[: slash.start()] for slash in re.finditer(r"/\[", path))
    else:
        yield from JUNIT_4_END.findall(name)[-1:]
