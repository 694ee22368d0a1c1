"""Terms of the PSI vocabularies as mzTab writes them, and their units of time."""

import csv
import re
from typing import NamedTuple

from ptmdb.formats.text.decoding import quoted

_SECONDS = {
    "UO:0000028": ("millisecond", 0.001),
    "UO:0000010": ("second", 1.0),
    "UO:0000031": ("minute", 60.0),
    "UO:0000032": ("hour", 3600.0),
}


class Parameter(NamedTuple):
    """The parts of `[MS, MS:1001583, MaxQuant, 1.6]`. Any of them may be empty."""

    label: str
    accession: str
    name: str
    value: str


def parameter(text: str) -> Parameter:
    """Read a parameter. A name that holds a comma is in quotes."""
    inside = text.strip().removeprefix("[").removesuffix("]")
    parts = next(csv.reader([inside], skipinitialspace=True))
    return Parameter(*(part.strip() for part in [*parts, "", "", "", ""][:4]))


def seconds_in(accession: str, name: str) -> float:
    """The seconds in a unit of time; one, if no unit is given. Raises ValueError for others."""
    if accession in _SECONDS:
        return _SECONDS[accession][1]
    word = name.lower().removesuffix("s") or "second"
    for unit, seconds in _SECONDS.values():
        if word in (unit, unit[:3]):
            return seconds
    raise ValueError(f"{quoted(name)} is not a unit of time such as second or minute")


def psm_time_unit(key: str, value: str) -> float | None:
    """The seconds in the unit that a line of metadata gives the PSMs' times, if it gives one."""
    column, _, unit = value.partition("=")
    # The specification spells the key both ways.
    if not re.fullmatch("colunit[-_]psm", key.lower()) or column.strip() != "retention_time":
        return None
    return seconds_in(*parameter(unit)[1:3])
