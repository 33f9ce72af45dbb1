"""Measures real source, for the trace-driven generator of Tausworthe and Lyu, §4.1.2."""

import math
import statistics
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from faultbed.generator.spec import MAX_DEPTH, MAX_FUNCTIONS, MAX_STATEMENTS, apportion
from faultbed.generator.surveys import Survey, survey_c, survey_python
from faultbed.generator.tree import StatementType
from faultbed.support.errors import InputError
from faultbed.support.settings import to_toml
from faultbed.support.text import read_bytes

SURVEYS = {"c": (".c", survey_c), "python": (".py", survey_python)}
TYPES = get_args(StatementType)
# Shares are given in thousandths, and a program needs at least one assignment in this many.
SHARE_UNITS, RAREST_ASSIGNMENT = 1000, 500
# One freak of nesting should not set the depth of the whole program.
DEPTH_QUANTILE = 0.99


@dataclass(frozen=True)
class SourceProfile:
    """The shape of some real source code, and the settings that generate a program like it.

    Attributes
    ----------
    language : str
        `"c"` or `"python"`.
    files : int
        How many files were measured.
    skipped : list of Path
        The files that could not be read or parsed.
    functions : list of list of tuple
        For each function, the type and the depth of nesting of each of its statements.
    """

    language: str
    files: int
    skipped: list[Path]
    functions: Survey

    @property
    def program(self) -> dict[str, Any]:
        """The `[program]` table. Source past the generator's limits is scaled down."""
        statements = [statement for function in self.functions for statement in function]
        scale = min(1, MAX_STATEMENTS / len(statements), MAX_FUNCTIONS / len(self.functions))
        counts = Counter(kind for kind, _ in statements)
        counts["assignment"] = max(
            counts["assignment"], math.ceil(len(statements) / RAREST_ASSIGNMENT)
        )
        size = max(round(scale * len(statements)), 2)
        thousandths = apportion(SHARE_UNITS, [counts[kind] for kind in TYPES])
        shares = dict(zip(TYPES, apportion(size, thousandths), strict=True))
        simple = shares["assignment"] + shares["call"]
        depth = sorted(depth for _, depth in statements)[int(DEPTH_QUANTILE * len(statements))]
        fewest_functions = 2 if counts["call"] else 1
        spread = statistics.pstdev(math.log(len(function)) for function in self.functions)
        return {
            "language": self.language,
            "statements": size,
            "functions": min(max(round(scale * len(self.functions)), fewest_functions), simple),
            "size_spread": round(min(spread, 3), 2),
            "mix": {kind: n / SHARE_UNITS for kind, n in zip(TYPES, thousandths, strict=True)},
            "depth": min(max(depth, math.ceil((size - simple) / simple), 1), MAX_DEPTH),
        }

    def as_dict(self) -> dict[str, Any]:
        """Give the profile as `faultbed profile --json` prints it.

        Returns
        -------
        dict
            The counts of files, functions and statements under `measured`, and the `program` table.
        """
        sizes = sorted(map(len, self.functions))
        measured = {
            "files": self.files,
            "functions": len(sizes),
            "statements": sum(sizes),
            "median_function": sizes[len(sizes) // 2],
            "largest_function": sizes[-1],
        }
        return {"measured": measured, "program": self.program}

    def to_toml(self) -> str:
        """Give the profile as an experiment file.

        Returns
        -------
        str
            The `[program]` table, under a comment that says what was measured.
        """
        figures = self.as_dict()["measured"].items()
        measured = ", ".join(f"{name.replace('_', ' ')} {value:,}" for name, value in figures)
        keys = "".join(f"{key} = {to_toml(value)}\n" for key, value in self.program.items())
        return f"# Measured: {measured}.\n[program]\n{keys}"


def profile(source: str | Path, language: str | None = None) -> SourceProfile:
    """Measure real C or Python source, so that you can generate programs of the same shape.

    It counts the functions, and the assignments, branches, loops and calls in each, and notes how
    deeply they are nested. Nothing is run.

    Parameters
    ----------
    source : str or Path
        A file, or a folder whose `.c` or `.py` files are all measured, at any depth.
    language : {"c", "python"}, optional
        Which files to measure. By default, it is the language that has more of them.

    Returns
    -------
    SourceProfile
        What was measured. Its `program` is a `[program]` table for an experiment.

    Raises
    ------
    InputError
        If the source does not exist or has no statement that can be read, or if there is no such
        language.

    Examples
    --------
    >>> import faultbed
    >>> lines = ["total = 0", "for n in range(9):", "    if n % 2:", "        total += n"]
    >>> with open("odd.py", "w") as file:
    ...     print(*lines, sep="\\n", file=file)
    >>> faultbed.profile("odd.py").program["mix"]
    {'assignment': 0.5, 'branch': 0.25, 'loop': 0.25, 'call': 0.0}
    """
    path = Path(source)
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    if language not in (None, *SURVEYS):
        raise InputError(f"language: must be c or python, not {language}.")
    every = sorted(path.rglob("*")) if path.is_dir() else [path]
    files = {
        name: [f for f in every if f.suffix == suffix and f.is_file()]
        for name, (suffix, _) in SURVEYS.items()
    }
    language = language or max(files, key=lambda name: len(files[name]))
    functions, skipped = Survey(), []
    for file in files[language]:
        try:
            functions += filter(None, SURVEYS[language][1](read_bytes(file)))
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            skipped.append(file)
    if not functions:
        raise InputError(f"{path} holds no C or Python statements that can be read.")
    return SourceProfile(language, len(files[language]) - len(skipped), skipped, functions)
