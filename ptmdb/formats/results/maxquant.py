"""MaxQuant's `msms.txt`. It names variable modifications, and omits fixed ones."""

import math
import re

from ptmdb.formats import proforma
from ptmdb.formats.results import hits, scores, sites
from ptmdb.formats.results.columns import Cells, key, minutes
from ptmdb.formats.results.hits import Hit, Modification, count, optional, required
from ptmdb.formats.text.decoding import quoted

COLUMNS = {"raw file", "scan number", "modified sequence", "charge", "m/z"}
ALL_SCANS = "identified"  # a column of msmsScans.txt, which has the ones above too

_PIECE = re.compile(r"([A-Z_])|\(((?>(?:[^()]|\([^()]*\))*))\)|(p)(?=[STY])")
_SITES = re.compile(r"\s*\([^()]*\)$")
_UNIMOD_NAMES = {
    "deamidation": "Deamidated",
    "glygly": "GG",
    "hydroxyproline": "Oxidation",
    "glu->pyro-glu": "Glu->pyro-Glu",
}
_SHORT_NAMES = {"ox": "Oxidation", "ac": "Acetyl", "ph": "Phospho", "de": "Deamidated"}


def hit(line: int, row: Cells) -> Hit:
    """The hit in one row."""
    listed = [re.sub(r"^\d+ ", "", name.strip()) for name in re.split("[,;]", row["modifications"])]
    sequence, named = _parsed(row["modified sequence"])
    named = [(position, _in_full(name, position, sequence, listed)) for position, name in named]
    charge, mz = hits.charge_of(row["charge"]), required(row["m/z"], "m/z")
    found = Hit(
        line,
        sequence,
        charge,
        mz,
        run=row["raw file"],
        scan=hits.scan_number(row["scan number"]),
        retention_time=minutes(row["retention time"]),
        mods=[_mod(position, name) for position, name in named],
        peptide_mass=hits.neutral_of(mz, charge),  # the m/z is calculated, not observed
        error_ppm=optional(row["mass error [ppm]"]),
        proteins=row["proteins"].split(";"),
        is_decoy=True if "+" in (row["reverse"], row["decoy"]) else None,
        scores=scores.known_scores([("PEP", row["pep"]), ("Andromeda score", row["score"])]),
        missed_cleavages=count(row["missed cleavages"]),
        matched_peaks=count(row["number of matches"]),
    )
    for name in dict.fromkeys(name for _, name in named):
        kind = [number for number, (_, other) in enumerate(named) if other == name]
        probabilities = sites.marked_probabilities(row[key(f"{name} probabilities")])
        found.mods = sites.localised(found.mods, kind, probabilities)
    return found


def _parsed(modified: str) -> tuple[str, list[tuple[int, str]]]:
    """The residues of `_(ac)AM(Oxidation (M))pSK_`, and its modifications with their positions."""
    if _PIECE.sub("", modified):
        raise ValueError(f"{quoted(modified)} is not a modified sequence such as _AM(ox)K_")
    sequence, named, has_ended = "", [], False
    for letter, name, phosphate in _PIECE.findall(modified):
        has_ended = has_ended or (letter == "_" and bool(sequence))
        sequence += letter.strip("_")
        if phosphate:
            named.append((len(sequence) + 1, "ph"))
        elif not letter:
            is_last = has_ended or "c-term" in name.lower()
            named.append((len(sequence) + is_last, name))
    return sequence, named


def _in_full(name: str, position: int, sequence: str, listed: list[str]) -> str:
    """A modification's full name, from the row's list. Old versions write only two letters."""
    if len(name) != 2:
        return name
    fitting = [full for full in listed if full[:2].lower() == name]
    if len(fitting) > 1:
        site = sequence[position - 1] if 0 < position <= len(sequence) else "term"
        places = {full: "".join(_SITES.findall(full)) for full in fitting}
        fitting = [full for full in fitting if site in places[full].replace("N-term", "term")]
    return fitting[0] if len(fitting) == 1 else _SHORT_NAMES.get(name, name)


def _mod(position: int, name: str) -> Modification:
    bare = _SITES.sub("", name)
    entry = proforma.unimod_entry(_UNIMOD_NAMES.get(bare.lower(), bare))
    if entry is None or (len(name) == 2 and name.islower()):
        return Modification(position, math.nan, name)
    return Modification(position, entry.mass, entry.accession)
