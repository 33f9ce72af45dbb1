"""The switches that are found in a source are those that the compiler sees."""

import re
import subprocess

import pytest

from faultbed.subjects.project.faults.find_switches import find_switches


@pytest.mark.parametrize(
    "code",
    [
        'printf("http://%d", FAULT(2));',
        'glob("data/*.txt");\nif (FAULT(2)) go(); /* FAULT(3) */',
        "if (c == '\"') go(); // FAULT(3) \"\nif (FAULT(2)) go();",
        "puts(\"\\\"\"); /* it's FAULT(3) */ if (FAULT(2)) go('a');",
    ],
)
def test_what_looks_like_a_comment_in_a_string_hides_no_switch(code, tmp_path):
    (tmp_path / "p.c").write_text(f"if (FAULT(1)) go();\n{code}\n")
    compiled = subprocess.check_output(["cc", "-E", "p.c"], cwd=tmp_path, text=True)
    seen = [int(number) for number in re.findall(r"FAULT\((\d)\)", compiled)]
    assert list(find_switches(tmp_path, "c")) == seen == [1, 2]
