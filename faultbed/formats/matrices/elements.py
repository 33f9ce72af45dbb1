"""Reads the JSON report of mutation-testing-elements, which Stryker and other tools write."""

import functools
from collections import Counter

from pydantic import AliasPath, BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from faultbed.formats.matrices.fault_matrix import SHOWN_NAMES, FaultMatrix, MatrixFault
from faultbed.support.errors import InputError
from faultbed.support.text import counted, some_of

COMPLETE = ("Killed", "Survived", "NoCoverage")
OPTION = "Run Stryker again with --disableBail, or Stryker.NET with --disable-bail."


class _Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, coerce_numbers_to_str=True)


class _ElementsMutant(_Part):
    id: str
    status: str
    mutator_name: str = ""
    line: int | None = Field(None, validation_alias=AliasPath("location", "start", "line"))
    killed_by: list[str] | None = None
    covered_by: list[str] | None = None
    tests_completed: int | None = None
    static: bool | None = None


class _File(_Part):
    mutants: list[_ElementsMutant]


class _Test(_Part):
    id: str
    name: str = ""


class _TestFile(_Part):
    tests: list[_Test]


class _Report(_Part):
    files: dict[str, _File]
    test_files: dict[str, _TestFile] | None = None
    disable_bail: bool | None = Field(None, validation_alias=AliasPath("config", "disableBail"))


def read_elements(content: bytes, place: str) -> FaultMatrix:
    try:
        report = _Report.model_validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "the file"
        raise InputError(
            f"{place}: this is not a mutation-testing-elements report. In {where}: {first['msg']}."
        ) from None
    mutants = [(file, mutant) for file, part in report.files.items() for mutant in part.mutants]
    listed = {
        t.id: t.name or t.id for part in (report.test_files or {}).values() for t in part.tests
    }
    names = dict(listed)
    for _, mutant in mutants:
        for test in (*(mutant.covered_by or ()), *(mutant.killed_by or ())):
            names.setdefault(test, test)
    killed = [mutant for _, mutant in mutants if mutant.status == "Killed"]
    warnings = _require_every_failure(killed, len(names), report, place)
    if len(listed) < len(names):
        warnings.append(
            "The report does not list every test in testFiles. A fault's size is its share of the "
            "tests that it names, which may be more than its share of the whole suite."
        )
    warnings += _merged_tests([mutant for _, mutant in mutants], names)
    places = {test: at for at, test in enumerate(names)}
    faults = [_fault(number, *each, places) for number, each in enumerate(mutants, start=1)]
    return FaultMatrix("a mutation-testing-elements report", list(names.values()), faults, warnings)


def _require_every_failure(
    killed: list[_ElementsMutant], tests: int, report: _Report, place: str
) -> list[str]:
    """Refuse a report that stops at each mutant's first failing test, or return any warnings."""

    def due(mutant: _ElementsMutant) -> int:
        return len(mutant.covered_by or ()) or tests

    most_killers = max((len(mutant.killed_by or ()) for mutant in killed), default=None)
    if most_killers == 0:
        raise InputError(f"{place}: the report has no killedBy to say which tests fail. {OPTION}")
    ran_all = [(m.tests_completed or len(m.killed_by or ())) >= due(m) for m in killed]
    cut_short = [m for m in killed if m.tests_completed and m.tests_completed < due(m)]
    setting = report.disable_bail
    seems_to_bail = (most_killers == 1 and not all(ran_all)) or 2 * len(cut_short) > len(killed)
    if (setting is False and not all(ran_all)) or (setting is None and seems_to_bail):
        raise InputError(
            f"{place}: this report has only the first test that kills each mutant. {OPTION}"
        )
    if not cut_short:
        return []
    return [
        f"{counted(len(cut_short), 'killed mutant')} ran fewer tests than cover them, so they may "
        f"fail more tests than the report says. {OPTION}"
    ]


def _merged_tests(mutants: list[_ElementsMutant], names: dict[str, str]) -> list[str]:
    """Warn if Stryker, which knows a test only by its name, has given several tests one id."""
    lowered = {test: name.lower() for test, name in names.items()}

    @functools.cache
    def run_with(test: str) -> set[str]:
        """Return the tests that run with this one: jest runs all whose names contain its name."""
        return {other for other, name in lowered.items() if lowered[test] in name}

    def ran_too_many(mutant: _ElementsMutant) -> bool:
        completed, covering = mutant.tests_completed or 0, mutant.covered_by or ()
        if mutant.static or completed <= len(covering) or not covering:
            return completed > len(names)
        return completed > len(set(mutant.killed_by or ()).union(*map(run_with, covering)))

    killers = (Counter(mutant.killed_by or ()) for mutant in mutants)
    repeated = {names[test] for counts in killers for test in counts if counts[test] > 1}
    if repeated:
        evidence = (
            f"Several tests have each of these names: {some_of(sorted(repeated), SHOWN_NAMES)}."
        )
    elif mutant := next(filter(ran_too_many, mutants), None):
        evidence = f"Mutant {mutant.id} ran more tests than the report has names for."
    else:
        return []
    return [
        f"Stryker merges tests of the same name into one, so the counts of tests are too low. "
        f"{evidence} Give each test a name of its own, and run Stryker again."
    ]


def _fault(number: int, file: str, mutant: _ElementsMutant, places: dict[str, int]) -> MatrixFault:
    failing = {places[test] for test in mutant.killed_by or ()}
    is_known = mutant.status in COMPLETE and bool(failing) == (mutant.status == "Killed")
    origin = f"{mutant.mutator_name} {mutant.id}".strip()
    known = failing if is_known else None
    return MatrixFault(number, origin, known, file, mutant.line, mutant.status)
