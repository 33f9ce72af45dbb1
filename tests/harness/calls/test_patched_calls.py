"""A usage driver on a user's own patches, against a new process for each input."""

import difflib
import platform
import sys

import numpy as np
import pytest

import faultbed
from tests import fresh_calls
from tests.fresh_calls import assert_rows, row_of, stream, warning

C_LIBRARY = """\
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
static int busy, calls;
uint64_t work(uint64_t n)
{
    uint64_t a = n % 100;
    uint64_t b = n / 100 % 7;
    /* first */
    /* second */
    return a + b + busy;
}
"""
C_DRIVER = (
    "#include <stdint.h>\nuint64_t work(uint64_t);\nuint64_t run(uint64_t n) { return work(n); }\n"
)
PYTHON_LIBRARY = """\
import os
state = []
def work(n):
    a = n % 100
    b = n // 100 % 7
    # first
    # second
    return a + b + len(state)
"""
PYTHON_DRIVER = "import lib\ndef run(n):\n    return lib.work(n)\n"
LANGUAGES = {
    "c": ("lib.c", C_LIBRARY, {"use.c": C_DRIVER}, "run"),
    "python": ("lib.py", PYTHON_LIBRARY, {"use.py": PYTHON_DRIVER}, "use:run"),
}


def with_patches(folder, language, *edits, **keys):
    """An experiment whose faults each replace one text by another, and their patches."""
    name, library, driver, function = LANGUAGES[language]
    patches = {}
    for fault, (old, new) in enumerate(edits, start=1):
        assert old in library
        sides = library.splitlines(True), library.replace(old, new).splitlines(True)
        patches[fault] = "".join(
            difflib.unified_diff(*sides, f"a/{name}", f"b/{name}", n=0)
        ).encode()
    files = {name: library, **driver, **{f"../{n}.patch": patch for n, patch in patches.items()}}
    return fresh_calls.experiment(folder, files, function, faults="*.patch", **keys), patches


def code(language, text):
    return ("/* first */" if language == "c" else "# first"), text


@pytest.mark.parametrize(
    ("language", "lines"),
    [
        (
            "c",
            [
                "if (a == 3) return *(volatile int *)0;",
                "if (a == 4) abort();",
                "if (a == 5) exit(0);",
                "if (a == 6) for (volatile int x = 0; !x;);",
                'if (a == 7) for (;;) puts("flood");',
            ],
        ),
        (
            "python",
            [
                "if a == 3: raise KeyError(b)",
                "if a == 4: os.abort()",
                "if a == 5: raise SystemExit",
                "while a == 6: pass",
                "while a == 7: print('flood')",
            ],
        ),
    ],
)
@pytest.mark.slow
def test_a_crash_a_hang_or_a_flood_costs_one_input(tmp_path, language, lines):
    edits = [code(language, line) for line in lines]
    experiment, _ = with_patches(tmp_path, language, *edits, timeout=0.05)
    result = faultbed.measure_matrix(experiment)
    expected = [np.flatnonzero(stream(300) % 100 == a).tolist() for a in range(3, 8)]
    assert [row_of(result, fault) for fault in range(1, 6)] == expected
    assert result.faults["timeouts"].tolist() == [0, 0, 0, len(expected[3]), len(expected[4])]
    assert all(expected)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_a_crash_that_spoils_the_servers_own_memory_costs_one_input(tmp_path):
    """It takes away the pages that results are written to, as a spoilt pointer would."""
    spoil = (
        'if (a == 3) { FILE *maps = fopen("/proc/self/maps", "r"); char line[999], *from, *to; '
        "int munmap(void *, size_t); while (fgets(line, sizeof line, maps)) "
        'if (__builtin_strstr(line, "/dev/zero") && sscanf(line, "%p-%p", &from, &to)) '
        "munmap(from, to - from); return *(volatile int *)0; }"
    )
    result = faultbed.measure_matrix(with_patches(tmp_path, "c", code("c", spoil))[0])
    assert row_of(result, 1) == np.flatnonzero(stream(300) % 100 == 3).tolist()


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="It names registers.")
def test_a_call_that_spoils_its_callers_registers_does_not_send_the_server_back(tmp_path):
    """An overrun of the stack does that, through the copies that a function has saved there."""
    zeroed = "".join(
        f"xor %{name}, %{name};" for name in ("rbx", "rbp", "r12", "r13", "r14", "r15")
    )
    spoil = f'if (a == 3) {{ __asm__("{zeroed}"); return 999; }}'
    result = faultbed.measure_matrix(with_patches(tmp_path, "c", code("c", spoil))[0])
    assert row_of(result, 1) == np.flatnonzero(stream(300) % 100 == 3).tolist()


@pytest.mark.slow
def test_a_fault_that_eats_memory_or_sleeps_costs_one_input(tmp_path):
    edits = [
        code("python", "while a == 3: state.append(bytes([1]) * 2**24)"),
        code("python", "if a == 3: __import__('time').sleep(99)"),
        code("python", "if a == 3: __import__('time').sleep(0.2)"),
    ]
    result = faultbed.measure_matrix(with_patches(tmp_path, "python", *edits)[0])
    threes = np.flatnonzero(stream(300) % 100 == 3).tolist()
    assert [row_of(result, fault) for fault in (1, 2, 3)] == [threes, threes, []]


@pytest.mark.parametrize(
    ("language", "line"),
    [
        ("c", "if (a == 3) busy = 1;"),
        ("c", "if (++calls > 100) a++;"),
        # Both orders set the flag long before the rare inputs that it affects.
        ("c", "if (a == 1 && calls) a++; if (a > 50) calls = 1;"),
        ("c", "if (a == 3) { busy = 1; return *(volatile int *)0; }"),
        ("python", "if a == 3: state.append(1)"),
    ],
)
def test_a_fault_that_leaves_state_behind_gets_a_process_for_each_input(tmp_path, language, line):
    experiment, patches = with_patches(tmp_path, language, code(language, line))
    assert_rows(faultbed.measure_matrix(experiment), patches)


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_graph_of_patches_has_each_variants_failures(tmp_path, language):
    edits = [
        ("a = n % 100", "a = n % 100 + (n % 10 == 0)"),
        ("return a + b", "return a + b - (b == 1)"),
    ]
    result = faultbed.measure_graph(with_patches(tmp_path, language, *edits)[0])
    numbers = stream(300)
    first, second = numbers % 10 == 0, numbers // 100 % 7 == 1
    counts = [result.graph.failures(repaired) for repaired in ([], [1], [2], [1, 2])]
    assert counts == [(first ^ second).sum(), second.sum(), first.sum(), 0]
    assert result.interactions["kind"].tolist() == ["partial-compensation"]
    shown = faultbed.replay_witness(result, 1).iloc[0]
    assert int(shown.witness) == numbers[first][0]
    assert int(shown.output) == int(shown.expected) + 1


def test_a_patch_that_does_not_build_or_start_has_no_count(tmp_path):
    edits = [("import os", "import no_such_module"), code("python", "a += 1")]
    result = faultbed.measure_matrix(with_patches(tmp_path, "python", *edits)[0])
    assert result.faults["failed"].tolist()[1] == 300
    assert "no_such_module" in result.faults["build_error"][0]


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("key", ["gold", "gold_source"])
def test_a_separately_written_program_can_be_the_oracle(tmp_path, language, key):
    """It differs from the source where n % 9 is 0, which the surrogate cannot see."""
    name, library, driver, _ = LANGUAGES[language]
    gold = {"gold": """sh -c 'n=$1; echo $((n % 100 + n / 100 % 7 + (n % 9 == 0)))' sh"""}
    if key == "gold_source":
        gold = {"gold_source": "gold"}
    edit = "a = n % 100", "a = n % 100 + 2 * (n % 4 == 0)"
    experiment, _ = with_patches(tmp_path, language, edit, tests="tests.txt", **gold)
    (tmp_path / "tests.txt").write_text("".join(f"{n}\n" for n in range(36)))
    right = {name: library.replace("return a + b", "return (n % 9 == 0) + a + b"), **driver}
    fresh_calls.write_files(tmp_path / "gold", right)
    result = faultbed.measure_graph(experiment)
    assert [result.graph.failures([], "gold"), result.graph.failures([1], "gold")] == [12, 4]
    assert result.graph.failures([], "surrogate") == 9
    assert faultbed.replay(result, 9, [1])[["output", "expected"]].iloc[0].tolist() == ["9", "10"]


def test_a_gold_command_that_never_works_is_refused(tmp_path):
    gold = f"{sys.executable} no_such_file.py"
    experiment, _ = with_patches(tmp_path, "python", code("python", "a += 1"), gold=gold)
    with pytest.raises(faultbed.FaultbedError, match=r"(?s)subject.gold failed.*no_such_file"):
        faultbed.measure_graph(experiment)


@pytest.mark.parametrize("heading", ["void", "static uint64_t", "double", "int", "unsigned"])
def test_a_c_driver_of_another_type_is_refused(tmp_path, heading):
    experiment, _ = with_patches(tmp_path, "c", code("c", "a += 1;"))
    (tmp_path / "src/use.c").write_text(C_DRIVER.replace("uint64_t run", f"{heading} run"))
    with pytest.raises(faultbed.InputError, match=f"use.c has `{heading} run`"):
        faultbed.measure_matrix(experiment)


def test_a_driver_that_cannot_be_imported_shows_only_the_users_own_lines(tmp_path):
    experiment, _ = with_patches(tmp_path, "python", code("python", "a += 1"))
    (tmp_path / "src/use.py").write_text("import lib\nimport lbi\n")
    with pytest.raises(faultbed.FaultbedError, match=r'File "use\.py", line 2') as raised:
        faultbed.measure_matrix(experiment)
    assert str(raised.value).count("File") == 1


IMPURE = "calls = []\ndef run(n):\n    calls.append(n)\n    return lib.work(n), len(calls) > 1\n"


def test_an_impure_driver_is_refused_with_an_input_unless_each_gets_a_process(tmp_path):
    experiment, patches = with_patches(tmp_path, "python", code("python", "a += a < 9"), inputs=60)
    (tmp_path / "src/use.py").write_text("import lib\n" + IMPURE)
    with pytest.raises(
        faultbed.InputError, match=r"For \d+ it gave `\(\d+, False\)` in a new proc"
    ):
        faultbed.measure_matrix(experiment)
    experiment["subject"]["isolation"] = "process"
    assert_rows(faultbed.measure_matrix(experiment), patches)


@pytest.mark.parametrize("isolation", ["shared", "process"])
def test_a_driver_that_takes_choices_from_elsewhere_is_refused(tmp_path, isolation):
    edit = code("python", "a += 1")
    experiment, _ = with_patches(tmp_path, "python", edit, inputs=20, isolation=isolation)
    (tmp_path / "src/use.py").write_text("import random\ndef run(n):\n    return random.random()\n")
    with pytest.raises(faultbed.InputError, match="is not a function of its number"):
        faultbed.measure_matrix(experiment)


def test_a_driver_that_is_impure_on_one_input_in_thousands_is_refused_too(tmp_path):
    experiment, _ = with_patches(tmp_path, "c", code("c", "a += 1;"), inputs=50_000)
    driver = C_DRIVER.replace("return", "static int seen; return (n % 5000 == 0 && seen++) +")
    (tmp_path / "src/use.c").write_text(driver)
    with pytest.raises(faultbed.InputError, match=r"not a pure function.*For \d+000 it gave"):
        faultbed.measure_matrix(experiment)


def test_a_driver_that_nearly_always_returns_the_same_gets_a_warning(tmp_path):
    experiment, _ = with_patches(tmp_path, "python", code("python", "a += 1"))
    (tmp_path / "src/use.py").write_text("import lib\ndef run(n):\n    return lib.work(n) > 101\n")
    assert "gave `False`" in warning(faultbed.measure_matrix(experiment), "nearly always")


@pytest.mark.slow
def test_a_timeout_that_the_correct_program_passes_gets_a_warning(tmp_path):
    edit = code("python", "a += 1")
    experiment, _ = with_patches(tmp_path, "python", edit, inputs=50, timeout=0.05)
    slow = f"import lib, time\ndef run(n):\n    time.sleep(0.5 * (n == {stream(50)[7]}))\n"
    (tmp_path / "src/use.py").write_text(slow + "    return lib.work(n)\n")
    assert "Raise it" in warning(faultbed.measure_matrix(experiment), "subject.timeout is 0.05")


def test_hand_written_switches_can_have_a_process_for_each_input_too(tmp_path):
    driver = (
        "from faultbed import fault\nseen = []\ndef run(n):\n"
        "    if fault(1) and n % 10 == 0:\n        seen.append(n)\n    return len(seen)\n"
    )
    keys = {"switches": "python", "isolation": "process", "inputs": 50}
    experiment = fresh_calls.experiment(tmp_path, {"use.py": driver}, "use:run", **keys)
    result = faultbed.measure_matrix(experiment)
    assert row_of(result, 1) == np.flatnonzero(stream(50) % 10 == 0).tolist()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"function": "a b"}, "write it as NAME"),
        ({"function": "use:"}, "write it as NAME"),
        ({"function": "run", "tolerance": 0.1}, "tolerance: it cannot go with"),
        ({"function": "run", "isolation": "fork"}, "subject.isolation"),
        ({"run": "./p", "tests": "t", "isolation": "process"}, "goes with subject.function"),
    ],
)
def test_keys_that_do_not_fit_are_refused(keys, message):
    with pytest.raises(faultbed.InputError, match=message):
        faultbed.Experiment(subject={"source": "src", "faults": "a.patch", **keys})
