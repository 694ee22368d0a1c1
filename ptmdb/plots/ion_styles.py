"""The colour, mark and label of each kind of ion."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ptmdb.plots import style

if TYPE_CHECKING:
    from ptmdb.search.spectra.annotation import Ion


class Look(NamedTuple):
    name: str  # in the legend
    colour: str
    symbol: str


PREFIX_SERIES = "abc"
BACKBONE = {  # by whether an ion is a prefix, and whether it is shifted
    (True, False): Look("N-terminal ions", style.BLUE, "circle"),
    (True, True): Look("N-terminal, shifted*", style.GREEN, "diamond"),
    (False, False): Look("C-terminal ions", style.VERMILION, "circle"),
    (False, True): Look("C-terminal, shifted*", "#A8487F", "diamond"),
}
PRECURSOR = Look("Precursor", style.INK, "square")
OTHERS = {
    "diagnostic": Look("Diagnostic", "#5B2FB3", "star"),
    "reporter": Look("Reporter", "#A87400", "square"),
    "immonium": Look("Immonium", "#12777F", "triangle-up"),
    "internal": Look("Internal", "#7A5C45", "x"),
}


def look(ion: Ion) -> Look:
    return PRECURSOR if ion.series == "M" else BACKBONE[ion.series in PREFIX_SERIES, ion.is_shifted]


def label(ion: Ion) -> str:
    """With Plotly's tags for its number and charge."""
    name = "M" if ion.series == "M" else f"{ion.series}<sub>{ion.number}</sub>"
    charge = f"<sup>{ion.charge}+</sup>" if ion.charge > 1 else ""
    return typeset(f"{name}{'*' * ion.is_shifted}{charge}{ion.loss and '-' + ion.loss}")


def typeset(text: str) -> str:
    return text.replace("-H2O", "-H₂O").replace("-NH3", "-NH₃")
