"""FragPipe's `psm.tsv`, and the table that MSFragger itself writes."""

import re

from ptmdb.formats.results import hits, scores, sites
from ptmdb.formats.results.columns import Cells, minutes
from ptmdb.formats.results.hits import Hit, Modification, count, optional, required
from ptmdb.formats.text import numbers
from ptmdb.formats.text.decoding import quoted

FRAGPIPE_COLUMNS = {"spectrum", "peptide", "charge", "assigned modifications", "delta mass"}
MSFRAGGER_COLUMNS = {"scannum", "peptide", "charge", "massdiff", "modification info"}

_SPECTRUM = re.compile(r"(.*)\.(\d{1,9})\.\d+\.\d+")
_MOD = re.compile(r"(?:(\d{1,5})([A-Z])|([NC])-term)\(([^()]+)\)[,;\s]*", re.IGNORECASE)
_PTM_PROPHET = re.compile(r"[a-z]+[: ](-?\d+\.\d+)")  # a column such as STY:79.9663


def fragpipe_hit(line: int, row: Cells) -> Hit:
    """One row of `psm.tsv`."""
    charge, named = hits.charge_of(row["charge"]), _SPECTRUM.fullmatch(row["spectrum"])
    observed = optional(row["observed m/z"]) or optional(row["calibrated observed m/z"])
    hit = Hit(
        line,
        row["peptide"],
        charge,
        observed or hits.mz_of(required(row["observed mass"], "Observed Mass"), charge),
        run=named[1] if named else "",
        title=row["spectrum"],
        scan=int(named[2]) if named else None,
        retention_time=optional(row["retention"]),
        mods=_mods(row["assigned modifications"], row["peptide"]),
        peptide_mass=optional(row["calculated peptide mass"]),
        mass_difference=required(row["delta mass"], "Delta Mass"),
        shift_positions=_best_positions(row["msfragger localization"], row["best positions"]),
        proteins=[row["protein"], *map(str.strip, row["mapped proteins"].split(","))],
        is_decoy=True if row["is decoy"].lower() == "true" else None,
        scores=scores.known_scores(row.items()),
        termini=count(row["number of enzymatic termini"]),
        missed_cleavages=count(row["number of missed cleavages"]),
    )
    for column, marked in row.items():
        if marked and (mass := _PTM_PROPHET.fullmatch(column)):
            kind = sites.of_mass(hit.mods, float(mass[1]))
            hit.mods = sites.localised(hit.mods, kind, sites.marked_probabilities(marked))
    return hit


def msfragger_hit(line: int, row: Cells) -> Hit:
    """One row of MSFragger's table, which does not name its run."""
    charge = hits.charge_of(row["charge"])
    observed = required(row["precursor neutral mass"], "precursor_neutral_mass")
    others = row["alternative proteins"].split("@@")
    return Hit(
        line,
        row["peptide"],
        charge,
        hits.mz_of(observed, charge),
        scan=hits.scan_number(row["scannum"]),
        retention_time=minutes(row["retention time"]),
        rank=count(row["hit rank"]) or 1,
        mods=_mods(row["modification info"], row["peptide"]),
        peptide_mass=optional(row["calc neutral pep mass"]),
        mass_difference=required(row["massdiff"], "massdiff"),
        shift_positions=hits.lower_case_positions(row["best locs"]),
        proteins=[row["protein"], *re.split(r";(?=\S)", row["proteins"]), *others],
        scores=scores.known_scores(row.items()),
        termini=count(row["num tol term"]),
        missed_cleavages=count(row["num missed cleavages"]),
        matched_peaks=count(row["num matched ions"]),
    )


def _mods(listed: str, sequence: str) -> list[Modification]:
    if _MOD.sub("", listed):
        raise ValueError(f"{quoted(listed)} is not a list of modifications such as 4C(57.0215)")
    mods = []
    for number, residue, end, mass in _MOD.findall(listed):
        position = int(number) if number else 0 if end.upper() == "N" else len(sequence) + 1
        if number and sequence[position - 1 : position].upper() != residue.upper():
            raise ValueError(f"{quoted(sequence)} has no {residue} at position {position}")
        mods.append(Modification(position, numbers.number(mass)))
    return mods


def _best_positions(marked: str, listed: str) -> tuple[int, ...]:
    """The best positions for an open-search shift.

    Older versions mark them as small letters in the peptide, and newer ones also list them:
    `S4;T5`.
    """
    numbered = tuple(map(int, re.findall(r"(?<=[A-Z])\d{1,5}", listed)))
    return hits.lower_case_positions(marked) or numbered
