"""Many MS2 spectra as flat arrays."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_CHARGE = 62


class Activation(IntEnum):
    """How the precursor was broken, as far as it decides which ions to expect."""

    UNKNOWN = 0
    CID = 1
    HCD = 2
    ETD = 3
    ETHCD = 4


class Resolution(IntEnum):
    """That of the analyser which measured the fragments."""

    UNKNOWN = 0
    LOW = 1  # an ion trap
    HIGH = 2


class Spectra(NamedTuple):
    """Spectrum i owns the peaks offsets[i]:offsets[i + 1], sorted by m/z and all above zero.

    The last three arrays may be empty, if they are unknown for every spectrum.
    """

    precursor_mz: NDArray[np.float64]
    charges: NDArray[np.int64]  # bit z is set if the file allows charge z; 0 if it gives none
    retention_time: NDArray[np.float64]  # seconds; NaN if unknown
    activation: NDArray[np.uint8]
    offsets: NDArray[np.int64]
    mz: NDArray[np.float64]
    intensity: NDArray[np.float32]
    isolation_low: NDArray[np.float64] = np.zeros(0)  # m/z, of the window's ends; both 0 if unknown
    isolation_high: NDArray[np.float64] = np.zeros(0)
    resolution: NDArray[np.uint8] = np.zeros(0, np.uint8)

    @property
    def size(self) -> int:
        """The number of spectra."""
        return len(self.precursor_mz)
