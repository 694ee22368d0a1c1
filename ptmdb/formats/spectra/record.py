"""The metadata of one spectrum, as the readers of all formats produce it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptmdb.search.spectra.batch import MAX_CHARGE, Activation, Resolution

_LOWEST_PRECURSOR = 50  # m/z; a lower one is a misread number, not a peptide


@dataclass(slots=True)
class Record:
    """What a file says about one spectrum, apart from its peaks."""

    title: str = ""
    scan: int | None = None
    level: int = 2
    precursor_mz: float = 0.0
    monoisotopic_mz: float = 0.0  # searched in place of `precursor_mz`, unless 0
    charges: tuple[int, ...] = ()
    retention_time: float = math.nan  # seconds
    activation: Activation = Activation.UNKNOWN
    isolation_only: bool = False  # the precursor m/z is only the isolation target
    isolation_width: float = 0.0  # 0 where the file does not say
    isolation_window: tuple[float, float] = (0.0, 0.0)  # m/z, if the precursor can have been in it
    resolution: Resolution = Resolution.UNKNOWN
    is_negative: bool = False
    is_profile: bool | None = None  # None where the file does not say
    voltage: float = math.nan  # FAIMS compensation voltage
    mobility: float = math.nan  # 1/K0 or drift time
    filter_target: float = 0.0  # the first isolation target in a Thermo filter line, or 0
    parent_titles: tuple[str, ...] = ()  # of an MS3 scan: the spectra that it refers to
    parent_mzs: tuple[float, ...] = ()  # of an MS3 scan: all that it gives as precursors


class Peaks(NamedTuple):
    """The points of one spectrum, as a file holds them."""

    mz: NDArray[np.float64]
    intensity: NDArray[np.float64]
    mobility: NDArray[np.float64] | None = None


def reason_to_leave_out(record: Record) -> str | None:
    """Why a spectrum cannot be searched, or None. Readers check before they decode its peaks."""
    if record.level != 2:
        return f"MS{record.level}" if record.level > 0 else "not a mass spectrum"
    if not 0 < record.precursor_mz < math.inf:
        return "no precursor"
    if record.precursor_mz < _LOWEST_PRECURSOR:
        return f"precursor m/z below {_LOWEST_PRECURSOR}"
    if record.is_negative or (record.charges and min(record.charges) < 0):
        return "negative mode"
    if record.charges and max(record.charges) > MAX_CHARGE:
        return f"charge above {MAX_CHARGE}"
    return None
