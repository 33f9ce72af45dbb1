"""Faults that are seeded into C fail the tests that their patches do."""

import platform
import shutil

import pytest

import faultbed
from tests import brute_force
from tests.seeding import IN_C, NUMBERS, SCORES, matrix, seeding

TESTS = {line: (line.split(), None) for line in NUMBERS}
in_one_process = pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="It forks there."
)


def assert_rows(result, folder, tests=TESTS):
    build = result.summary["experiment"]["subject"]["build"]
    brute_force.assert_rows_by_output(result, folder / "src", build, "./p", tests)


def test_rows_are_those_of_brute_force_and_constants_are_patched(tmp_path):
    result = matrix(tmp_path, SCORES, IN_C, count=30, size=[0.01, 0.9])
    assert b"-#define WIDE 7" in b"".join(result.patches.values())
    assert len(result.faults) > 8
    assert_rows(result, tmp_path)


@pytest.mark.slow
def test_the_seed_alone_decides_the_faults(tmp_path):
    tables = seeding(tmp_path, SCORES, IN_C, count=5, size=[0.01, 0.5])
    one, two = (faultbed.measure_matrix(tables, workers=workers) for workers in (1, 2))
    assert one.patches == two.patches
    assert one.matrix.equals(two.matrix)
    assert faultbed.measure_matrix(tables | {"seed": 2}).patches != one.patches


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_text_outside_ascii_is_seeded_and_shown_as_it_is_written(encoding, tmp_path):
    source = '#include <stdio.h>\nint main(int n, char **v) { printf("é %d", n + 1); }\n'
    files = {"src/p.c": source.encode(encoding), "tests.txt": "a"}
    tables = seeding(tmp_path, files, IN_C, count=1, size=[1, 1])
    result = faultbed.measure_matrix(tables)
    assert f"-{source.splitlines()[1]}".encode(encoding) in result.patches[1]
    assert source.splitlines()[1] in faultbed.measure_graph(tables).source
    assert_rows(result, tmp_path, {"a": (["a"], None)})


def test_weights_choose_the_type_of_statement(tmp_path):
    weights = {"assignment": 0, "loop": 0, "call": 0}
    result = matrix(tmp_path, SCORES, IN_C, count=2, weights=weights)
    assert result.faults["statement_type"].tolist() == ["branch"] * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags", ["-std=c99 -Wall -Wextra -Wconversion -pedantic -Werror", "-static", "-O3 -flto"]
)
def test_the_users_own_flags_are_kept(flags, tmp_path):
    keys = IN_C | {"build": f"cc {flags} -o p p.c"}
    assert_rows(matrix(tmp_path, SCORES, keys, count=30, size=[0.01, 0.9]), tmp_path)


@pytest.mark.slow
def test_a_change_that_does_not_build_is_dropped(tmp_path):
    source = '#define N 4\n_Static_assert(N == 4, "");\nint main(int n, char **v)\n{\n'
    files = {"src/p.c": source + "    return n + N;\n}\n", "tests.txt": "a\na b"}
    result = matrix(tmp_path, files, IN_C)
    assert result.summary["program"]["dropped"]["unbuilt"] >= 1
    assert result.faults["line"].tolist() == [5]


@pytest.mark.slow
def test_faults_that_build_only_apart_are_not_both_kept(tmp_path):
    """Each call is the one use of the function, once the other is left out."""
    source = '#include <stdio.h>\nstatic void say(void) { puts("a"); }\n'
    source += "int main(void)\n{\n    say();\n    say();\n}\n"
    keys = IN_C | {"build": "cc -Wall -Werror -o p p.c"}
    result = matrix(tmp_path, {"src/p.c": source, "tests.txt": "a"}, keys)
    assert len({5, 6} & set(result.faults["line"])) == 1
    assert result.summary["program"]["dropped"] == {"unbuilt": 1}


def program_that(does):
    """The faults go in `twice`, and a test's number must come through what it `does` whole."""
    main = (
        "#include <signal.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n"
        '#include <unistd.h>\n#include "twice.h"\nstatic int seen;\n'
        'static void last(void) { puts("end"); }\n'
        f"int main(int count, char **words) {{ int n = twice(atoi(words[1])); {does};"
        ' printf("%d\\n", n); return 0; }\n'
    )
    twice = "static int twice(int n)\n{\n    if (n > 9)\n        n -= 3;\n    return 2 * n;\n}\n"
    tests = "".join(f"{n} < input\n" for n in range(20))
    return {
        "src/p.c": main,
        "src/twice.h": twice,
        "src/data": "5",
        "input": "7",
        "tests.txt": tests,
    }


DEEDS = {
    "statics": "n += seen++ + rand() % 9; atexit(last)",
    "heap": "int *p = calloc(1 << 20, 1); n += p[7]++; p = calloc(9, 4); n += p[1]++",
    "growth": "int *p = realloc(calloc(1 << 18, 1), 1 << 21); n += p[9]++; free(p)",
    "reading": 'n += getchar() + fgetc(fopen("data", "r"))',
    "environment": 'n += !!getenv("SEEN") + !!getenv("LD_PRELOAD"); setenv("SEEN", "1", 1)',
    "writing": 'FILE *f = fopen("f", "a"); n += ftell(f); fputs("x", f); fclose(f); unlink("f")',
    "folders": 'n += access("data", 0); n += chdir("..")',
    "crashes": "if (n == 18) abort(); if (n == 20) *(volatile int *)0 = 1; n = 99 / (n - 6)",
    "signals": "n += signal(SIGINT, SIG_IGN) == SIG_IGN; fflush(stdout); if (!fork()) _exit(0)",
    "deep stack": "volatile char deep[1 << 20]; n += deep[9]++",
    "closing": 'printf("%d", n); fclose(stdout); n = 0; exit(n)',
}


@pytest.mark.slow
@pytest.mark.parametrize("deed", DEEDS)
def test_no_run_sees_what_another_did(deed, tmp_path):
    result = matrix(tmp_path, program_that(DEEDS[deed]), IN_C, files="twice.h")
    assert not result.tests["left_out"].any()
    assert result.faults["failed"].any()
    tests = {f"{n} < input": ([str(n)], tmp_path / "input") for n in range(20)}
    assert_rows(result, tmp_path, tests)


STARTS = {
    "arguments": "seen = count > 1",
    "input": "seen = getchar() > 0",
    "thread": "pthread_t t; pthread_create(&t, 0, wait_for_work, 0)",
    "file": 'data = open("data", O_RDONLY)',
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "home"),
    [*((start, "the program") for start in STARTS), ("thread", "a library"), ("file", "a library")],
)
def test_what_a_constructor_does_is_done_for_each_test(start, home, tmp_path):
    """Only test 7 shows it, and the sample on which forks are first tried lacks that test."""
    constructor = (
        "#include <fcntl.h>\n#include <pthread.h>\n#include <stdio.h>\n#include <unistd.h>\n"
        "static volatile int seen, data = -1, asked;\n"
        "static void *wait_for_work(void *_) { while (!asked) usleep(99); seen = 1; return 0; }\n"
        "__attribute__((constructor)) static void begin(int count, char **words)\n"
        f"{{ {STARTS[start]}; }}\n"
        "int result(void) { char c; asked = 1; for (int n = 0; n < 200 && !seen; n++) usleep(999);"
        " return seen || read(data, &c, 1) > 0; }\n"
    )
    files = program_that("extern int result(void); n *= words[1][0] == '7' && result()")
    build = "cc -o p p.c begin.c -lpthread"
    if home == "a library":
        build = "cc -shared -fPIC -o b.so begin.c -lpthread && cc -o p p.c ./b.so"
    files["src/begin.c"] = constructor
    result = matrix(tmp_path, files, IN_C | {"build": build}, files="twice.h", size=[0.01, 1])
    assert not result.tests["left_out"].any()
    assert "7 < input" in set().union(*brute_force.rows_of(result).values())
    assert_rows(
        result, tmp_path, {f"{n} < input": ([str(n)], tmp_path / "input") for n in range(20)}
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "harm", ["for (;;) seen++", "for (;;) puts(words[0])", "for (;;) memset(malloc(9999), 1, 9999)"]
)
def test_a_fault_that_never_ends_costs_only_its_own_tests(harm, tmp_path):
    files = program_that(f"if (atoi(words[1]) == 4 && n != 8) {harm}; n = 0")
    files["tests.txt"] = "\n".join(map(str, range(1, 20)))
    keys = IN_C | {"build": "cc -o p p.c"}
    result = matrix(tmp_path, files, keys, files="twice.h", size=[0.01, 1])
    assert set().union(*brute_force.rows_of(result).values()) == {"4"}


@in_one_process
def test_a_fault_that_reads_unset_memory_is_dropped(tmp_path):
    files = program_that("volatile int *p = malloc(4); if (n == 2 * atoi(words[1])) *p = 1; n = *p")
    files["tests.txt"] = "\n".join(map(str, range(9)))
    with pytest.raises(faultbed.InputError, match=r"0 kept.* did not end in the same way twice"):
        matrix(tmp_path, files, IN_C, files="twice.h")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ctest"), reason="It needs CMake.")
@pytest.mark.parametrize("whole", [False, True])
def test_ctest_gives_the_verdicts(whole, tmp_path):
    lists = "cmake_minimum_required(VERSION 3.10)\nproject(p C)\nenable_testing()\n"
    lists += "add_executable(p p.c)\n"
    for n, right in ((4, 8), (10, 14), (12, 18)):
        lists += f"add_test(t{n} p {n})\n"
        lists += f'set_tests_properties(t{n} PROPERTIES PASS_REGULAR_EXPRESSION "^{right}\\n")\n'
    keys = {"build": "cmake -B build . && cmake --build build", "framework": "ctest"}
    if whole:
        keys |= {"framework": "junit", "run": "ctest --test-dir build --output-junit {report}"}
    files = program_that("") | {"src/CMakeLists.txt": lists}
    result = matrix(tmp_path, files, keys, files="twice.h", size=[0.1, 1])
    rows = {
        f: {name.rpartition("t")[2] for name in row}
        for f, row in brute_force.rows_of(result).items()
    }
    tests = {n: ([n], None) for n in ("4", "10", "12")}
    for fault, row in rows.items():
        with brute_force.patched_copy(
            tmp_path / "src", [result.patches[fault]], IN_C["build"]
        ) as c:
            right = {"4": (0, b"8\n"), "10": (0, b"14\n"), "12": (0, b"18\n")}
            assert row == brute_force.differing(brute_force.outputs(c, "./p", tests), right)
