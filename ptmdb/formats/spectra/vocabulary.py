"""Scan numbers, activation types and analysers, as spectrum titles and filter lines spell them."""

import math
import re
from functools import lru_cache

from ptmdb.search.spectra.batch import Activation, Resolution

_SCAN = re.compile(
    r"\bscan(?:s|Id| ?number)?[=:] ?(\d{1,9})\b|\.(\d{1,9})\.\d+\.\d{0,2}(?:\.dta|\.pkl)?(?: |$)",
    re.IGNORECASE,
)
_ANALYSERS = {"ITMS": Resolution.LOW, "FTMS": Resolution.HIGH, "ASTMS": Resolution.HIGH}


def scan_in_title(title: str) -> int | None:
    """The scan number in a native id (`scan=7`) or in a title like `run.7.7.2`."""
    match = None if title.startswith("Locus:") else _SCAN.search(title)  # a locus has no scan
    return int(match[1] or match[2]) if match else None


def index_in_title(title: str) -> int | None:
    """The place in its file, from 0, of a spectrum whose native id is like `index=7`."""
    match = re.fullmatch("index=([0-9]{1,9})", title)
    return int(match[1]) if match else None


@lru_cache(maxsize=64)
def activation_named(name: str) -> Activation:
    """The activation in a name such as `HCD`, `ETD+SA` or Mascot's `ETD-TRAP`."""
    words = set(re.findall("[A-Z]+", name.upper()))
    electron = words & {"ETD", "ECD"}
    if words & {"ETHCD", "ETCID", "EAD"} or (electron and words & {"SA", "HCD", "CID"}):
        return Activation.ETHCD
    if electron:
        return Activation.ETD
    if "HCD" in words:
        return Activation.HCD
    return Activation.CID if words & {"CID", "CAD", "PQD"} else Activation.UNKNOWN


def resolution_in_filter(line: str) -> Resolution:
    """That of the analyser with which a Thermo filter line starts (`ITMS + c NSI ...`)."""
    return _ANALYSERS.get(line.strip().partition(" ")[0], Resolution.UNKNOWN)


def target_in_filter(line: str) -> float:
    """The first isolation target in a Thermo filter line (`Full ms2 500.25@hcd28.00`), or 0."""
    match = re.search(r"\bms[23] ([0-9]+\.[0-9]+)@", line)
    return float(match[1]) if match else 0.0


def voltage_in_filter(line: str) -> float:
    """The FAIMS compensation voltage in a Thermo filter line (`cv=-45.00`), or NaN."""
    match = re.search(r"\bcv=(-?[0-9]+(?:\.[0-9]+)?)", line)
    return float(match[1]) if match else math.nan


def activation_in_filter(line: str, stated: Activation) -> Activation:
    """The activation in a Thermo filter line (`sa Full ms2 500.2@etd50.0`), or else `stated`."""
    named = activation_named(" ".join(re.findall(r"(?<=@)[a-z]+|\bsa\b", line)))
    return stated if named == Activation.UNKNOWN or stated == Activation.ETHCD else named
