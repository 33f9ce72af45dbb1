"""Names for the types of NumPy arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]
Words = NDArray[np.uint64]
Flags = NDArray[np.bool_]
Values = Any
"""A number or an array, as NumPy's functions take and return them."""
