"""Percolator's tab-separated input format, .pin.

A peptide's neighbour that is unknown or absent is X.
"""

from pathlib import Path
from typing import IO

from ptmdb.formats.exports.matches import Match, Place, Selection
from ptmdb.formats.text import cells

# The rescored value, the q-value and the PEP were learned from the decoys, so they stay out.
_MEASURES = (
    "raw_score",
    "score_gap",
    "matched_peaks",
    "ion_coverage",
    "explained_intensity",
    "termini",
    "missed_cleavages",
)
_ERRORS = ("precursor_error_ppm", "fragment_error_ppm", "isotope_error", "delta_mass")
_CHARGES = range(1, 6)  # the last stands for all higher ones
_COLUMNS = (
    *("SpecId", "Label", "ScanNr", "ExpMass", "CalcMass", *_MEASURES),
    *(f"abs_{name}" for name in _ERRORS),
    *("length", "shifts", "unnamed_shifts", "charge"),
    *(f"charge_{charge}" for charge in _CHARGES),
    *("Peptide", "Proteins"),
)


def write(out: IO[str], selection: Selection, scratch: Path) -> None:
    """Write a row per match. The format has no way to say unknown, so such a feature is 0."""
    out.write("\t".join(_COLUMNS) + "\n")
    out.writelines("\t".join(_cells(match)) + "\n" for match in selection.matches)


def _cells(match: Match) -> list[str]:
    row, place = match.row, (match.places or [Place("")])[0]
    numbers = [
        -1 if row["is_decoy"] else 1,
        row["spectrum_id"],  # Percolator lets equal numbers compete, so they differ between runs
        match.observed_mass,
        match.mass,
        *(row[name] or 0 for name in _MEASURES),
        *(abs(row[name] or 0) for name in _ERRORS),
        len(row["sequence"]),
        len(match.shifts),
        sum(shift.name is None for shift in match.shifts),
        row["charge"],  # where psm_utils looks for it
        *(int(min(row["charge"], _CHARGES[-1]) == charge) for charge in _CHARGES),
    ]
    # X for an unknown neighbour and for a protein's end, as a spreadsheet would run a leading -.
    before, after = ((residue or "X").replace("-", "X") for residue in (place.before, place.after))
    proteins = dict.fromkeys(place.accession for place in match.places) or ["unknown"]
    return [
        cells.unquoted_cell(f"{row['run']}:{match.spectrum_id}:{row['psm_id']}"),
        *(f"{number:.12g}" for number in numbers),
        f"{before}.{row['peptidoform']}.{after}",
        *map(cells.unquoted_cell, proteins),
    ]
