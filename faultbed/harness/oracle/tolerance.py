"""Compares outputs whose numbers need only be close."""

import math
import re

_NUMBER = re.compile(rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def normalised(output: bytes, reference: bytes, tolerance: float) -> bytes:
    """Replace each number of the output that is close to the reference's with that one.

    Close is within `tolerance`, or that share of the larger. Other numbers are rounded, so that two
    outputs that are wrong in the same way still agree.

    >>> normalised(b"x 1.0001 y 7", b"x 1.0 y 2", 1e-3)
    b'x 1.0 y ~7'
    """
    expected, digits = iter(_NUMBER.findall(reference)), math.ceil(-math.log10(tolerance))

    def level(match: re.Match[bytes]) -> bytes:
        right, value = next(expected, None), float(match[0])
        if right and math.isclose(value, float(right), rel_tol=tolerance, abs_tol=tolerance):
            return bytes(right)
        rounded = round(value, digits) + 0.0  # The sum turns -0.0 into 0.0.
        return f"~{rounded:.{digits}g}".encode()

    return _NUMBER.sub(level, output)
