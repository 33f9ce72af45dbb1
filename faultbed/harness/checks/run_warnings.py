"""Warns of what the runs have shown about the tests, such as that some are flaky or skipped."""

import json
from collections import Counter
from collections.abc import Collection, Iterator

from faultbed.harness.checks.naming import named, share
from faultbed.harness.oracle.oracle import succeeds
from faultbed.harness.oracle.reference import Reference
from faultbed.support.errors import InputError
from faultbed.support.text import some_of

SHOWN_FILES, SHOWN_CHARACTERS = 3, 150
BY_VERDICT = (
    'If the output holds a time or the like, set subject.verdict = "exit" or subject.framework.'
)
OUTSIDE = (
    "They did repeat at first. So they are flaky, or depend on the time, or a test has changed "
    "something outside its copy of the source."
)
NOT_FOUND = (
    "With some faults present, pytest does not find {}, which then count as failed. A fault may "
    "change a parameter in a test's name"
)
PRESUMED = (
    "With some faults present, the suite crashes, hangs or fails outside any test. So {} count as "
    "failed with no failure of their own in the report, and the counts may be too high. It helps "
    "to run each test alone, with subject.select"
)


def baseline_warnings(reference: Reference) -> Iterator[str]:
    oracle, suite = reference.oracle, reference.oracle.suite.inputs
    yield from oracle.suite.warnings
    if framework := reference.timed_by:
        yield (
            f"The output is {framework}'s and holds timings, so only the exit status is compared. "
            f'Set subject.framework = "{framework}" to have each test\'s own verdict read.'
        )
    if reference.left_out:
        yield flaky_warning(reference, reference.left_out)
    if oracle.one_at_a_time:
        yield (
            "Some tests disturb each other when they run side by side, perhaps through a port or a "
            "file outside the source. They are run one at a time. Give a study --workers 1."
        )
    if cut_off := [test for test in reference.kept if oracle.baseline[test].ending != "exit"]:
        yield (
            f"The reference version timed out, flooded its output or could not be started on "
            f"{share(cut_off, suite)}: {named(cut_off, suite)}."
        )
    if skipped := [test for test in reference.kept if oracle.baseline[test].caveat == "skipped"]:
        yield (
            f"The reference version skips {share(skipped, suite)}. They count in the total, but "
            f"expose no fault unless they run. To leave them out, list the others in "
            f"subject.tests: {named(skipped, suite)}."
        )
    if oracle.by_status:
        yield from _failing_already(reference)
    else:
        yield from _output_in_files(reference)


def flaky_warning(reference: Reference, tests: Collection[int], is_late: bool = False) -> str:
    suite = reference.oracle.suite.inputs
    advice = "" if reference.oracle.by_status else BY_VERDICT
    if is_late:
        advice = OUTSIDE
    if not reference.kept:
        raise InputError(
            f"subject.tests: no test ends in the same way twice on the reference version. {advice}"
        )
    return (
        f"{share(tests, suite)} did not repeat on the reference version, and are left out of every "
        f"count: {named(tests, suite)}. {advice}"
    ).strip()


def variant_warnings(reference: Reference) -> Iterator[str]:
    oracle, suite = reference.oracle, reference.oracle.suite.inputs
    if flaky := oracle.flaky - reference.left_out:
        yield (
            f"With some faults present, the program is not deterministic: {share(flaky, suite)} "
            f"ended differently when run again, so their counts may vary: {named(flaky, suite)}."
        )
    if vanished := oracle.vanished - reference.left_out:
        template = NOT_FOUND if oracle.suite.command.is_pytest else PRESUMED
        yield f"{template.format(share(vanished, suite))}: {named(vanished, suite)}."
    if skipped := oracle.skipped - reference.left_out:
        yield (
            f"Some faults cause {share(skipped, suite)} to be skipped. A skipped test has not "
            f"failed, so the counts of those faults may be too low: {named(skipped, suite)}."
        )


def always_failing_warnings(reference: Reference) -> Iterator[str]:
    """Warn of the tests that failed alike on every variant that was measured."""
    oracle, suite = reference.oracle, reference.oracle.suite.inputs
    always = [test for test in _failing(reference) if not oracle.failures[test]]
    if always and not oracle.by_status:
        yield (
            f"{share(always, suite)} ended in the same error with every variant, so they expose no "
            f"fault. Check that they are written rightly: {named(always, suite)}."
        )


def _failing(reference: Reference) -> list[int]:
    oracle = reference.oracle
    ended = [test for test in reference.kept if oracle.baseline[test].ending == "exit"]
    return [test for test in ended if not succeeds(oracle.expected[test])]


def _failing_already(reference: Reference) -> Iterator[str]:
    oracle, spec = reference.oracle, reference.oracle.suite.spec
    suite, failing = oracle.suite.inputs, _failing(reference)
    if not failing:
        return
    if len(failing) == len(reference.kept) and spec.framework:
        first = f"{suite.test(failing[0]).name} {oracle.shown(reference.slot, failing[0])}"
        raise InputError(f"subject.framework: every test fails on the reference version. {first}")
    effect = "A variant fails them only if its exit status is another"
    if spec.repairs and not (spec.gold or spec.gold_source or reference.timed_by):
        effect = "The gold oracle counts them as failures that no repair removes"
    elif spec.framework:
        effect = "They can expose no fault"
    said = oracle.baseline[failing[0]].text[:SHOWN_CHARACTERS] if spec.framework else ""
    reason = f" (the first {said})" if said.startswith("failed") else ""
    yield (
        f"{share(failing, suite)} fail even on the reference version, when each runs alone"
        f"{reason}. {effect}: {named(failing, suite)}."
    )


def _output_in_files(reference: Reference) -> Iterator[str]:
    oracle, spec = reference.oracle, reference.oracle.suite.spec
    runs = [oracle.baseline[test] for test in reference.kept]
    written = Counter(name for ran in runs for name in ran.written)
    is_empty = not any(ran.size for ran in runs)
    is_constant = len(runs) > 1 and len({ran.digest for ran in runs}) == 1
    files = json.dumps([name for name, _ in written.most_common(SHOWN_FILES)], ensure_ascii=False)
    matched = {pattern for ran in runs for pattern in ran.matched}
    if unmatched := [pattern for pattern in spec.outputs or () if pattern not in matched]:
        instead = f" They write {files}." if written else ""
        yield (
            f"On the reference version, no test writes {some_of(unmatched)}, which subject.outputs "
            f"names.{instead}"
        )
    elif written and not spec.outputs and (is_empty or is_constant):
        yield (
            f"The output is {'empty' if is_empty else 'the same'} for every test, while the tests "
            f"write files that are not compared. To compare them, set subject.outputs = {files}."
        )
