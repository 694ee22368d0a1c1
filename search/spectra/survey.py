"""Survey (MS1) scans, and the reporter region of MS3 scans: what quantities are made from."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

REPORTER_REGION = (110.0, 140.0)  # m/z; holds every iTRAQ and TMT reporter ion


class SurveyScan(NamedTuple):
    """The centroids of one positive MS1 scan, or of one ion mobility frame."""

    retention_time: float  # seconds; NaN if unknown
    mz: NDArray[np.float64]  # ascending
    intensity: NDArray[np.float32]
    voltage: float  # FAIMS compensation voltage; NaN if there is none
    mobility: NDArray[np.float32] | None  # of each peak, as 1/K0 or drift time


class Ms3Peaks(NamedTuple):
    """MS2 spectrum i owns the peaks offsets[i]:offsets[i + 1], from the MS3 scan made from it.

    They are its centroids in `REPORTER_REGION`, by ascending m/z; none if it has no MS3 scan.
    """

    offsets: NDArray[np.int64]
    mz: NDArray[np.float64]
    intensity: NDArray[np.float32]
