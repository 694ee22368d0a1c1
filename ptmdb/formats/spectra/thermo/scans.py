"""What Thermo's description of a scan means."""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptmdb.formats.spectra.precursors import set_isolation_window
from ptmdb.formats.spectra.record import Record
from ptmdb.formats.spectra.vocabulary import (
    activation_in_filter,
    resolution_in_filter,
    target_in_filter,
    voltage_in_filter,
)
from ptmdb.formats.text import numbers
from ptmdb.formats.text.decoding import quoted

MONOISOTOPIC, CHARGE = "Monoisotopic M/Z:", "Charge State:"
WIDTH, MASTER = "MS2 Isolation Width:", "Master Scan Number:"
TRAILER = {2: (MONOISOTOPIC, CHARGE, WIDTH), 3: (MASTER,)}  # the entries needed at each MS level

_ORDER = re.compile(r"\b(?:ms([0-9]*)|Q[13]MS)(?: |$)")
_POLARITY = re.compile(r"(?:^| )([+-]) ")
# m/z from the target: three isotopes at charge 1. A peak further off is not the same ion's.
_FURTHEST_MONOISOTOPIC = 3.02
_SAME_TARGET = 0.051  # m/z; a filter line has one decimal or more


class Reaction(NamedTuple):
    """One isolation and activation. EThcD has two, of one m/z."""

    mz: float
    width: float
    offset: float  # of the window's centre from `mz`


class Scan(NamedTuple):
    """A scan as the library gives it."""

    number: int
    filter_line: str
    order: int  # the MS level; below 0 for precursor-ion and neutral-loss scans
    minutes: float
    reactions: list[Reaction]
    trailer: dict[str, str]
    mz: NDArray[np.float64]  # empty if the level is not needed
    intensity: NDArray[np.float64]
    is_profile: bool = False  # only where the vendor has no centroids to give


class Failure(NamedTuple):
    """Why the library stopped."""

    reason: str
    scan: int | None
    is_loaded: bool  # so the file is at fault, and not the installation


def describe(scan: Scan) -> Record:
    """Raises ValueError if the scan's parts disagree, as then none of them can be trusted."""
    line = scan.filter_line
    record = Record(_title(scan.number), scan.number, max(scan.order, 0))
    record.is_profile = scan.is_profile
    order, polarity = _ORDER.search(line), _POLARITY.search(line)
    level = int(order[1] or 1) if order else 0
    if not polarity or not scan.order or level != record.level:
        raise ValueError(f"it has MS order {scan.order} but the filter line {quoted(line)}")
    if not 0 <= scan.minutes < math.inf:
        raise ValueError(f"its retention time is {scan.minutes} minutes")
    if len(scan.mz) != len(scan.intensity):
        raise ValueError(f"it has {len(scan.mz):,} m/z values but {len(scan.intensity):,} heights")
    record.retention_time, record.is_negative = 60 * scan.minutes, polarity[1] == "-"
    record.filter_target, record.voltage = target_in_filter(line), voltage_in_filter(line)
    if level == 2:
        _set_precursor(record, scan)
    elif level == 3:
        record.parent_titles = (_title(int(_entry(scan, MASTER))),)
    return record


def _set_precursor(record: Record, scan: Scan) -> None:
    line = scan.filter_line
    if not scan.reactions:
        raise ValueError(f"it has no precursor, but the filter line {quoted(line)}")
    target, width, offset = scan.reactions[0]
    if not 0 < target < math.inf or abs(target - (record.filter_target or target)) > _SAME_TARGET:
        raise ValueError(f"its precursor is at m/z {target}, but its filter line {quoted(line)}")
    if (charge := _entry(scan, CHARGE)) != int(charge):
        raise ValueError(f"its charge is {charge}")
    record.charges = (int(charge),) if charge else ()
    record.activation = activation_in_filter(line, record.activation)
    record.resolution = resolution_in_filter(line)
    # The reaction of an older instrument has a width of 1, whatever was used.
    stated = _entry(scan, WIDTH)
    half = (stated if stated > 0 else width) / 2
    monoisotopic = _entry(scan, MONOISOTOPIC)
    is_near = monoisotopic > 0 and abs(monoisotopic - target) <= max(half, _FURTHEST_MONOISOTOPIC)
    record.precursor_mz = monoisotopic if is_near else target
    # A charge shows that the instrument aimed at a peak that it had measured.
    record.isolation_only = not (is_near or charge)
    set_isolation_window(record, target + offset, half, half)


def _entry(scan: Scan, label: str) -> float:
    try:
        return numbers.number(scan.trailer.get(label, "").strip() or "0")
    except ValueError as error:
        raise ValueError(f"under {label!r}, {error}") from None


def _title(number: int) -> str:
    """The native id, which converters write too, so that other engines' results find the scan."""
    return f"controllerType=0 controllerNumber=1 scan={number}"
