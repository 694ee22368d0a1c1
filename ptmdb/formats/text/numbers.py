"""Parses numbers and charges as other programs write them. Ambiguous text raises ValueError."""

import math
import re
from functools import lru_cache

from ptmdb.formats.text.decoding import quoted

PROTON = 1.007276466621

_DECIMAL = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?\d{1,3}(?:,\d{3})+\.\d+", re.ASCII)
_TYPESET = {0x2212: "-", 0xA0: "", 0x202F: ""} | {0xFEE0 + ord(c): c for c in "0123456789.,+-"}
_CHARGE = re.compile(r"([+-]?)(\d{1,4})(?:\.0*)?([+-]?)", re.ASCII)
_BETWEEN_CHARGES = re.compile(r"(?:[\s,;/&]|and|or)+", re.IGNORECASE)


def number(text: str) -> float:
    """A finite number with a decimal point or a decimal comma."""
    try:  # nearly every number is plain, and a run has 100,000
        if text.isascii() and "_" not in text and math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    text = text.strip()
    if not text.isascii():  # a typeset minus, full-width digits, or thousands set apart
        text = text.translate(_TYPESET)
    if _DECIMAL.fullmatch(text):
        value = float(text.replace(",", "."))
    elif _GROUPED.fullmatch(text):
        value = float(text.replace(",", ""))
    else:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{quoted(text)} is not a number")
    return value


@lru_cache(maxsize=256)
def charges(text: str) -> tuple[int, ...]:
    """The charges in `2`, `+2`, `3-`, `2+ and 3+` or `2,3,4`. Zero means unknown: it is dropped."""
    found = []
    for word in filter(None, _BETWEEN_CHARGES.split(re.sub(r"(?<=\d) +\+(?!\d)", "+", text))):
        match = _CHARGE.fullmatch(word)
        if not match:
            raise ValueError(f"{quoted(text)} is not a charge such as 2+")
        found.append(-int(match[2]) if "-" in (match[1], match[3]) else int(match[2]))
    return tuple(charge for charge in found if charge)


def mz_of(singly_protonated: float, charge: int) -> float:
    """The m/z at a charge, from the MH+ that dta and ms2 files give."""
    return (singly_protonated + (charge - 1) * PROTON) / charge
