"""In each sample, the lines that may get a fault are those that end with the word `program`."""

import pytest

import faultbed
from faultbed.injection.sources import Sources
from tests.projects import write_files

PYTHON = """
import unittest
import pytest as pt
from hypothesis import given
from pytest import fixture, mark

def area(w, h):
    return w * h  # program
def test_bit(x, n):
    assert n >= 0
    return x >> n & 1  # program
def testimony():
    print(1)  # program
def test_mode():
    return MODE > 1  # program
def test_and_set(flags, n):
    flags[n] = True  # program
def lock(flags):
    def test():
        print(2)  # program
    test_and_set(flags, 0)  # program
def check_bounds(x):
    assert x
    print(x)  # program
def t_test(a, b):
    return a - b  # program
def measure(box):
    return box + 1  # program
class Link:
    def test_connection(self):
        self.send(1)  # program
    def test_sends(self):
        self.assertEqual(self.send(1), 1)
class TestRunner:
    def __init__(self):
        self.count = 0  # program
    def test_next(self):
        assert self.count >= 0
        self.count += 1  # program
class Testament:
    def testify(self):
        print(1)  # program

CASES = [(1, 2), (2, 3)]
LIMIT = 3  # program
def is_low(n):
    return n < LIMIT  # program
@mark.parametrize("w, h", CASES[:LIMIT])
def test_cases(w, h):
    assert area(w, h)
class Shared:
    def test_shared(self):
        assert area(self.n, 1)
class TestOne(Shared):
    n = 1
def test_area():
    got = area(2, 3)
    assert got == 6
def testarea():
    with pt.raises(TypeError):
        area(1)
async def test_smoke(tmp_path):
    area(1, 2)
def test_with_a_result():
    check_bounds(area(1, 1))
    return True
def self_test():
    if area(1, 1) != 1:
        raise AssertionError
if pt:  # program
    def test_hidden():
        area(1, 2)
@fixture(scope="module")
def box():
    return 2 + 3
@pt.mark.parametrize("n", [1])
def grows(n):
    return area(n, 1)
@mark.slow
class Slow:
    size = 3
@given()
def commutes(a, b):
    area(a, b)
def setup_module():
    area(0, 0)
class TestArea:
    size = 3
    def helper(self):
        return 1 + 2
    def test_it(self):
        self.helper()
class Base(unittest.TestCase):
    def setUp(self):
        self.size = 3
class Derived(Base):
    def helper(self):
        return 1 + 2
if __name__ == "__main__":
    test_area()
    print(area(1, 2))  # program
"""
C = """
int area(int w, int h) {
    return w * h; // program
}
int test_bit(int x, int n) {
    assert(n >= 0); // program
    return x >> n & 1; // program
}
int TEST_BIT(int x, int n) {
    return x >> n & 1; // program
}
void test_and_set(int *flag) {
    assert(flag); // program
}
int test_mode(void) {
    return (mode > 1); // program
}
void testimony(void) {
    puts("TEST(a, b) {"); // program
}
int latest(void) {
    return area(1, 2); // program
}
static void test_area(void) {
    int got = area(2, 3);
    if (got != 6) { puts("}"); }
    assert(got == 6);
}
static char *
testSquare() {
    mu_assert("no", area(2, 2) == 4);
    return 0;
}
void area_test(void) {
#if WIDE
    if (area(2, 1)) {
#else
    if (area(1, 2)) {
#endif
        failures++;
    }
}
void setUp(void) { count = 1; }
TEST(Area, Unity) { TEST_ASSERT_EQUAL(6, area(2, 3)); }
TEST_SETUP(Area) { count = 1; }
START_TEST(first) { ck_assert_int_eq(area(2, 3), 6); }
END_TEST
START_TEST (second)
{
    static int sizes[] = {1, 2};
    ck_assert_int_eq(area(2, 3), 6);
}
END_TEST
int after(int x) {
    return x + 1; // program
}
Test(area, criterion, .init = setUp, .timeout = f(1)) { int n = 2; cr_assert(area(n, 3) == 6); }
static void grows(void **state) { assert_int_equal(area(2, 3), 6); }
void TestArea(CuTest *tc) { CuAssertTrue(tc, area(2, 3) == 6); }
TEST is_six(int n) { ASSERT_EQ(6, area(n, 3)); PASS(); }
SUITE(all) { RUN_TEST1(other, 2); }
int main(void) {
    test_area();
    RUN_TEST(testSquare);
    return area(1, 2); // program
}
"""
NAMED_BY_SETTINGS = """
def area(w, h):
    return w * h  # program
def should_grow(size):
    return area(size, 2)
class DescribeArea:
    def should_shrink(self):
        area(1, 2)
"""
INI = "python_files = lib.py\npython_functions = it_ should_*\npython_classes = Describe\n"
TOML = 'python_files = ["lib.py"]\npython_functions = "it_ should_"\npython_classes = ["Desc*"]\n'
SETTINGS = {
    "pytest.ini": f"[pytest]\n{INI}",
    "tox.ini": f"[tox]\nx = %\n[pytest]\n{INI}",
    "setup.cfg": f"[tool:pytest]\n{INI}",
    "pyproject.toml": f"[tool.pytest.ini_options]\n{TOML}",
    "pytest.toml": f"[pytest]\n{TOML}",
}


def lines_with_sites(folder, name, text):
    write_files(folder, {name: text})
    sites = Sources(folder, [name], None, seed=1).sites
    return [text.splitlines()[site.line - 1] for site in sites]


def marked(text):
    return [line for line in text.splitlines() if line.endswith("program")]


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(("name", "text"), [("lib.py", PYTHON), ("lib.c", C)], ids=["python", "c"])
def test_only_the_program_has_sites(name, text, ending, tmp_path):
    assert lines_with_sites(tmp_path, name, text.replace("\n", ending)) == marked(text)


@pytest.mark.parametrize("file", SETTINGS)
def test_pytests_settings_name_more_tests(file, tmp_path):
    text = NAMED_BY_SETTINGS
    assert len(lines_with_sites(tmp_path, "lib.py", text)) == 3
    write_files(tmp_path, {file: SETTINGS[file]})
    assert lines_with_sites(tmp_path, "lib.py", text) == marked(text)
    # pytest does not look in this file, so its function is the program's.
    assert "    return area(size, 2)" in lines_with_sites(tmp_path, "other.py", text)


@pytest.mark.slow
def test_a_module_that_holds_its_own_test(tmp_path):
    module = (
        "def area(w, h):\n return w * h\ndef test_area():\n got = area(2, 3)\n assert got == 6\n"
    )
    write_files(tmp_path, {"lib.py": module, "pytest.ini": "[pytest]\npython_files = lib.py\n"})
    subject = {"source": str(tmp_path), "framework": "pytest", "inject": {"count": 8}}
    faults = faultbed.measure_matrix({"subject": subject}).faults
    assert (faults["line"].tolist(), faults["failed"].tolist()) == ([2], [1])
