import subprocess

import pytest

from faultbed.harness.inputs.suite_files import split_line


@pytest.mark.parametrize(
    "line",
    [
        "a 'b c'  \"d 'e'\"",
        r"x\ y '' 'it'\''s'",
        r'"\"q\" \$ \n" -',
        "'a<b' é",
        r"""'<' \< "<" '\$' \\\$ "\\\$" """,
    ],
)
def test_lines_split_as_the_shell_splits_them(line):
    words = subprocess.run(
        ["sh", "-c", f"printf '%s\\0' {line}"], capture_output=True, text=True
    ).stdout
    assert split_line(line) == (words.split("\0")[:-1], None)
