"""Many MS2 spectra as flat arrays."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptmdb.search.kernels.records import Array, Record, field, records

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


class Isolated(Record):
    """An MS1 feature that was in a spectrum's isolation window."""

    mz: float  # monoisotopic, as measured
    feature: int = field("i4")  # its number among the run's stored features
    share: float = field("f4")  # of the window's intensity at that time
    charge: int = field("i1")
    # Which of its isotope peaks the file names as the precursor: 0 for the monoisotopic one, and
    # -1 for none. At most one feature of a spectrum holds the precursor.
    precursor_isotope: int = field("i1")


class Spectra(NamedTuple):
    """Spectrum i owns the peaks offsets[i]:offsets[i + 1], sorted by m/z and all above zero.

    The arrays with a default may be empty, if they are unknown for every spectrum. The features in
    spectrum i's window are isolated[isolated_offsets[i]:isolated_offsets[i + 1]], strongest first.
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
    isolated_offsets: NDArray[np.int64] = np.zeros(0, np.int64)
    isolated: Array = records(0, Isolated)

    @property
    def size(self) -> int:
        """The number of spectra."""
        return len(self.precursor_mz)
