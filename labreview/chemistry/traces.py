"""A detector's signal against time. Times are in minutes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Trace:
    detector: str
    times: NDArray[np.float64]
    values: NDArray[np.float64]
    unit: str = ""
