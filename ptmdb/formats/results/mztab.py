"""The PSM section of mzTab 1.0."""

import math
import re
from collections import defaultdict

from ptmdb.formats.results import hits, masses, scores, sites
from ptmdb.formats.results.columns import Cells
from ptmdb.formats.results.hits import Hit, Modification, Results, optional, required
from ptmdb.formats.text import decoding
from ptmdb.formats.text.decoding import quoted
from ptmdb.formats.text.parameters import parameter, psm_time_unit
from ptmdb.search.chemistry.masses import RESIDUE_MASSES

_LISTED = re.compile(r"(?:[^,\[]|\[[^\]]*\])+")
_PLACE = re.compile(r"(\d{1,5}|null)\s*(\[[^\]]*\])?")
_PLACES = r"(?:\d+|null)(?:\[[^\]]*\]|[|\d\s])*"
_MOD = re.compile(rf"(?:({_PLACES})-)?([A-Za-z]+:[^|]+)(?:\|\[.*\])?")
_NEUTRAL_LOSS = re.compile(rf"(?:{_PLACES}-)?\[.*\]")
_NONE_FIXED = "MS:1002453"
_REFERENCE = re.compile(r"(ms_run\[\d+\]):([^|]*)")


def read(results: Results) -> None:
    """Add the matches of an mzTab file."""
    metadata: dict[str, str] = {}
    header: list[str] = []
    seen: dict[tuple[str, ...], Hit] = {}
    time_unit = None  # in seconds
    for line, content in enumerate(
        decoding.lines(results.source, results.warn_of_no_final_newline), 1
    ):
        kind, *cells = (cell.strip().strip('"') for cell in content.split("\t"))
        with results.at(line):
            if kind == "MTD" and len(cells) > 1:
                metadata[cells[0]] = cells[1]
                time_unit = psm_time_unit(*cells[:2]) or time_unit
            elif kind == "PSH":
                results.engine = parameter(metadata.get("software[1]", "")).name
                if "novo" in results.engine.lower():
                    raise results.source.error("these are de novo sequences. Use `ptmdb align`.")
                header = [_column(name, metadata) for name in cells if name]
                if (fixed := _fixed(metadata)) is not None:
                    results.fixed[""] = fixed
            elif kind == "PSM":
                if not header or len(cells) < len(header):
                    raise ValueError("the row does not have the columns of a PSH line above it")
                pairs = zip(header, cells, strict=False)
                row = defaultdict(str, {name: cell for name, cell in pairs if cell != "null"})
                # A match has a row for each of its proteins.
                key = tuple(row[n] for n in ("psm_id", "spectra_ref", "sequence", "modifications"))
                # The standard's unit is the second, but MaxQuant writes minutes without a word.
                unit = time_unit or (60.0 if "MaxQuant" in results.engine else 1.0)
                hit = _hit(line, row, metadata, unit)
                if first := seen.get(key):
                    first.proteins += hit.proteins
                    first.is_decoy = first.is_decoy and hit.is_decoy
                else:
                    results.add(seen.setdefault(key, hit))


def _column(name: str, metadata: dict[str, str]) -> str:
    """A column's name in lower case. Scores and optional columns are named for what they hold."""
    if described := metadata.get(f"psm_{name}"):
        return parameter(described).name.lower()
    return re.sub(r"^opt_global_(?:cv_\w+:\d+_)?", "", name.lower())


def _fixed(metadata: dict[str, str]) -> dict[str, float] | None:
    """The fixed modifications, or None if the file does not give a site and a mass for each."""
    fixed: dict[str, float] = {}
    for name, value in metadata.items():
        term = parameter(value) if re.fullmatch(r"fixed_mod\[\d+\]", name) else None
        if term is None or term.accession == _NONE_FIXED:
            continue
        mass = masses.of_term(term.accession)
        mass = masses.of_term(term.name) if math.isnan(mass) else mass  # where MaxQuant has it
        site, position = metadata.get(f"{name}-site", ""), metadata.get(f"{name}-position", "")
        if not site or math.isnan(mass):
            return None
        is_everywhere = site in RESIDUE_MASSES and "term" not in position
        is_an_end = site in ("N-term", "C-term") and "Protein" not in position
        if is_everywhere or is_an_end:
            fixed[site] = mass
    return fixed


def _hit(line: int, row: Cells, metadata: dict[str, str], time_unit: float) -> Hit:
    charge, sequence = hits.charge_of(row["charge"]), row["sequence"]
    observed = required(row["exp_mass_to_charge"], "exp_mass_to_charge")
    calculated = optional(row["calc_mass_to_charge"])
    reference = _REFERENCE.match(row["spectra_ref"])
    run, identifier = reference.groups() if reference else ("", f"PSM_ID={row['psm_id']}")
    id_format = parameter(metadata.get(f"{run}-id_format", "")).accession
    identifier, scan, index = hits.native_id(identifier, id_format)
    time = optional(row["retention_time"].partition("|")[0])
    is_decoy = (row["decoy_peptide"] or row["is_decoy"]).lower() in ("1", "true")
    return Hit(
        line,
        sequence,
        charge,
        observed,
        run=hits.run_name(hits.unescaped(metadata.get(f"{run}-location", run))),
        title=row["spectrum_title"] or identifier,
        scan=scan or hits.scan_number(_scan(row)),
        index=index,
        retention_time=time and time * time_unit,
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


def _mods(listed: str, sequence: str) -> list[Modification]:
    entries = [entry.strip() for entry in _LISTED.findall(listed)]
    mods: list[Modification] = []
    # Two modifications that share their possible positions are the same entry twice.
    for entry in dict.fromkeys(entries):
        if entry == "0" or _NEUTRAL_LOSS.fullmatch(entry):
            continue
        if not (parts := _MOD.fullmatch(entry)):
            raise ValueError(f"{quoted(entry)} is not a modification such as 3-UNIMOD:35")
        places, are_probabilities = _site_scores(parts[1] or "")
        times = entries.count(entry)
        copies = [Modification(min(places) if len(places) == 1 else None, math.nan)] * times
        for mod in sites.localised(copies, range(times), places, are_probabilities):
            mods.append(_weighed(mod, parts[2].strip(), sequence))
    return mods


def _site_scores(text: str) -> tuple[dict[int, float], bool]:
    """The score of each position, higher being better, and whether they are probabilities."""
    terms = {int(at): parameter(term) for at, term in _PLACE.findall(text) if at != "null"}
    given = {at: optional(term.value) for at, term in terms.items()}
    names = [term.name for at, term in terms.items() if given[at] is not None]
    sign = -1 if any("false" in name.lower() for name in names) else 1  # a false localisation rate
    are_probabilities = bool(names) and all(map(sites.is_probability, names))
    worst = 0.0 if are_probabilities else -math.inf
    return {at: worst if v is None else sign * v for at, v in given.items()}, are_probabilities


def _weighed(mod: Modification, identifier: str, sequence: str) -> Modification:
    """A modification with its mass, or with NaN and a name to infer the mass by."""
    kind, _, replacement = identifier.partition(":")
    if kind != "SUBST":
        return mod._replace(mass=masses.of_term(identifier), name=identifier)
    places = mod.ambiguous_sites or (() if mod.position is None else (mod.position,))
    originals = {sequence[at - 1 : at] for at in places}
    if len(originals) != 1:  # the mass then holds for this peptide alone
        return mod._replace(name=f"{identifier} in {sequence}")
    shift = masses.substitution(mod.position, originals.pop(), replacement)
    return mod._replace(mass=shift.mass, name=shift.name)
