"""Short names for array types."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# Numba would compile a function once more for each literal integer that it is called with.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]
