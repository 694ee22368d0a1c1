"""The PSM section of mzTab 1.0."""

import math
import re
from collections import defaultdict
from urllib.parse import unquote

from ptmdb.formats import proforma
from ptmdb.formats.results import hits, scores
from ptmdb.formats.results.columns import Cells
from ptmdb.formats.results.hits import Hit, Modification, Results, optional, required
from ptmdb.formats.spectra.vocabulary import index_in_title, scan_in_title
from ptmdb.formats.text import decoding, numbers
from ptmdb.formats.text.decoding import quoted
from ptmdb.search.chemistry.masses import RESIDUE_MASSES

_LISTED = re.compile(r"(?:[^,\[]|\[[^\]]*\])+")
_PLACE = re.compile(r"(\d{1,5}|null)(?:\[[^\]]*?,\s*([^,\]]*)\])?")
_MOD = re.compile(r"(?:((?:\d+|null)(?:\[[^\]]*\]|[|\d])*)-)?([A-Za-z]+:[^|]+)(?:\|\[.*\])?")
_REFERENCE = re.compile(r"(ms_run\[\d+\]):([^|]*)")


def read(results: Results) -> None:
    """Add the matches of an mzTab file."""
    metadata: dict[str, str] = {}
    header: list[str] = []
    seen: dict[tuple[str, ...], Hit] = {}
    for line, content in enumerate(
        decoding.lines(results.source, results.warn_of_no_final_newline), 1
    ):
        kind, *cells = (cell.strip().strip('"') for cell in content.split("\t"))
        with results.at(line):
            if kind == "MTD" and len(cells) > 1:
                metadata[cells[0]] = cells[1]
            elif kind == "PSH":
                if "novo" in _parameter(metadata.get("software[1]", ""))[2].lower():
                    raise results.source.error("these are de novo sequences. Use `ptmdb align`.")
                header = [_column(name, metadata) for name in cells if name]
                results.fixed[""] = _fixed(metadata)
            elif kind == "PSM":
                if not header or len(cells) < len(header):
                    raise ValueError("the row does not have the columns of a PSH line above it")
                pairs = zip(header, cells, strict=False)
                row = defaultdict(str, {name: cell for name, cell in pairs if cell != "null"})
                # A match has a row for each of its proteins.
                key = tuple(row[n] for n in ("psm_id", "spectra_ref", "sequence", "modifications"))
                hit = _hit(line, row, metadata)
                if first := seen.get(key):
                    first.proteins += hit.proteins
                    first.is_decoy = first.is_decoy and hit.is_decoy
                else:
                    results.add(seen.setdefault(key, hit))
    results.engine = _parameter(metadata.get("software[1]", ""))[2]


def _column(name: str, metadata: dict[str, str]) -> str:
    """A column's name in lower case. Scores and optional columns are named for what they hold."""
    if described := metadata.get(f"psm_{name}"):
        return _parameter(described)[2].lower()
    return re.sub(r"^opt_global_(?:cv_\w+:\d+_)?", "", name.lower())


def _parameter(value: str) -> list[str]:
    """The label, accession, name and value in `[MS, MS:1001583, MaxQuant, 1.6]`."""
    return [part.strip() for part in [*value.strip("[] ").split(","), "", "", ""]]


def _fixed(metadata: dict[str, str]) -> dict[str, float]:
    fixed = {}
    for name, value in metadata.items():
        if not re.fullmatch(r"fixed_mod\[\d+\]", name):
            continue
        _, accession, title, *_ = _parameter(value)
        mass = _mass(accession if accession.startswith(("UNIMOD", "CHEMMOD")) else title, "")
        site, position = metadata.get(f"{name}-site", ""), metadata.get(f"{name}-position", "")
        is_everywhere = site in RESIDUE_MASSES and "term" not in position
        is_an_end = site in ("N-term", "C-term") and "Protein" not in position
        if not math.isnan(mass) and (is_everywhere or is_an_end):
            fixed[site] = mass
    return fixed


def _hit(line: int, row: Cells, metadata: dict[str, str]) -> Hit:
    charge, sequence = hits.charge_of(row["charge"]), row["sequence"]
    observed = required(row["exp_mass_to_charge"], "exp_mass_to_charge")
    calculated = optional(row["calc_mass_to_charge"])
    reference = _REFERENCE.match(row["spectra_ref"])
    run, identifier = reference.groups() if reference else ("", f"PSM_ID={row['psm_id']}")
    is_decoy = (row["decoy_peptide"] or row["is_decoy"]).lower() in ("1", "true")
    return Hit(
        line,
        sequence,
        charge,
        observed,
        run=hits.run_name(unquote(metadata.get(f"{run}-location", run))),
        title=row["spectrum_title"] or identifier,
        scan=scan_in_title(identifier) or hits.scan_number(_scan(row)),
        index=index_in_title(identifier),
        retention_time=_seconds(row["retention_time"], metadata),
        rank=hits.count(row["rank"]) or 1,
        mods=_mods(row["modifications"], sequence),
        peptide_mass=hits.neutral_of(calculated, charge),
        mass_difference=(observed - calculated) * charge if calculated else None,
        proteins=re.split("[,;]", row["accession"]),
        is_decoy=is_decoy or None,
        scores=scores.known_scores(row.items()),
    )


def _scan(row: Cells) -> str:
    scan = row["scan_number_only_nativeid_format"] or row["scan"]
    return scan if scan.isdecimal() else ""


def _seconds(times: str, metadata: dict[str, str]) -> float | None:
    time = optional(times.partition("|")[0])
    # The standard asks for seconds, but MaxQuant writes minutes.
    return 60 * time if time and "MaxQuant" in metadata.get("software[1]", "") else time


def _mods(listed: str, sequence: str) -> list[Modification]:
    mods = []
    for entry in map(str.strip, _LISTED.findall(listed)):
        if entry == "0" or entry.startswith("["):  # none, or a neutral loss
            continue
        if not (parts := _MOD.fullmatch(entry)):
            raise ValueError(f"{quoted(entry)} is not a modification such as 3-UNIMOD:35")
        places = {
            int(position): optional(probability)
            for position, probability in _PLACE.findall(parts[1] or "")
            if position != "null"
        }
        top = max((probability or 0 for probability in places.values()), default=0)
        best = tuple(at for at, probability in places.items() if (probability or 0) == top)
        position = best[0] if len(best) == 1 else None
        mass = _mass(parts[2], sequence[position - 1 : position] if position else "")
        name = None if parts[2].startswith(("CHEMMOD", "SUBST")) else parts[2]
        if position is None:
            mods.append(Modification(None, mass, name, ambiguous_sites=best))
        else:
            mods.append(Modification(position, mass, name, top if 0 < top <= 1 else None))
    return mods


def _mass(identifier: str, residue: str) -> float:
    """A modification's mass, or NaN for a formula or PSI-MOD entry, which is inferred later."""
    kind, _, value = identifier.partition(":")
    if kind == "CHEMMOD" and not re.search("[A-DF-Z]", value):
        return numbers.number(value)
    if kind == "SUBST":
        return RESIDUE_MASSES.get(value, math.nan) - RESIDUE_MASSES.get(residue, math.nan)
    entry = proforma.unimod_entry(identifier)
    return entry.mass if entry else math.nan
