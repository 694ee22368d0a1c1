"""Finding shifts by a modification's name or by a mass, either with `@` and its residues."""

import re
from dataclasses import replace
from typing import Any

from ptmdb.catalogue.lookup import parse_sites
from ptmdb.errors import PtmdbError
from ptmdb.reports import wording
from ptmdb.reports.lookup.hits import SHORTEST_PART, Hit, Lookup
from ptmdb.reports.scope import literal
from ptmdb.reports.selections import near_mass

Choice = tuple[Hit, str]  # with the SQL condition on `shifts_in` for its shifts

_MASS = re.compile(r"([-+]?\d{1,5}(?:[.,](\d*))?) ?(?:Da)?", re.IGNORECASE)
_END_BITS = {"n-term": 1, "c-term": 2, "protein-n-term": 4, "protein-c-term": 8}  # of `ends`
_PEAKS = """
    select peak_id, mass, name, kind, remark, q_value, kind = 'novel' as is_novel
    from peaks join peak_counts using (peak_id) where {condition} order by psms desc, mass
"""
_ENTRIES = """
    select distinct accession, name, mass from modifications
    where entry_id in (select entry_id from modifications where {condition})
    order by not starts_with(accession, 'UNIMOD'), accession, mass
"""
_NAMED = """
    select peak_id, mass, own.name, kind, remark, q_value, list(place_key) as places
    from peak_names as own join peaks using (peak_id) join peak_counts using (peak_id)
    where {condition} group by all order by min(psms) desc, mass, own.name
"""


def exactly(lookup: Lookup, text: str) -> list[Choice]:
    """The shifts of a mass, of a name or accession in the catalogue, or those that are `novel`."""
    words, _, sites = text.replace("\N{MINUS SIGN}", "-").partition("@")
    words = words.strip()
    if not words:
        return []
    if mass := _MASS.fullmatch(words):
        found = _of_mass(lookup, float(mass[1].replace(",", ".")), len(mass[2] or ""))
    elif words.lower() == "novel":
        found = _peaks(lookup, "kind = 'novel'")
    else:
        found = _of_name(lookup, literal(words))
    return _on_sites(found, sites)


def resembling(lookup: Lookup, text: str) -> list[Choice]:
    """The shift peaks whose name or description holds the text, less any -ation or -ated."""
    words, _, sites = text.partition("@")
    stem = literal(re.sub("(?<=....)at(ion|ed)$", "", words.strip().lower()))
    if len(words.strip()) < SHORTEST_PART:
        return []
    entries = f"select accession from modifications where contains(lower(description), {stem})"
    condition = f"contains(lower(own.name), {stem}) or own.accession in ({entries})"
    found = [(replace(hit, tier=1), shifts) for hit, shifts in _named(lookup, condition)]
    return _on_sites(found, sites)


def add(lookup: Lookup, choices: list[Choice]) -> None:
    lookup.add_shifts(lookup.first(choices), f"shifts_in({lookup.everywhere})")


def _of_mass(lookup: Lookup, mass: float, decimals: int) -> list[Choice]:
    on_peaks, on_strays = near_mass(mass, decimals)
    label = f"{mass:+.{min(decimals, 4)}f}, in no shift peak"
    remark = "These masses recur too little to be named."
    strays = Hit("modification", label, remark, mass=mass, peak_id=0, tier=1)
    return [*_peaks(lookup, on_peaks), (strays, on_strays)]


def _of_name(lookup: Lookup, text: str) -> list[Choice]:
    is_it = f"lower({text}) in (lower(name), lower(description), lower(accession))"
    entries = lookup.rows(_ENTRIES.format(condition=is_it))
    listed = ", ".join(literal(entry["accession"]) for entry in entries) or "null"
    found = _named(lookup, f"lower(own.name) = lower({text}) or own.accession in ({listed})")
    if not entries:
        return found or _peaks(lookup, f"lower(name) = lower({text})")
    name, mass = entries[0]["name"], entries[0]["mass"]
    if not found:
        remark = f"It has the mass of {name}, but not that name."
        same = _peaks(lookup, f"abs(mass - {mass!r}) <= tolerance")
        found = [(replace(hit, remark=remark, tier=2), shifts) for hit, shifts in same]
    label = f"{mass:+.3f} {name}, in no shift peak"
    remark = "Named by mass alone, in spectra that make no shift peak."
    strays = Hit("modification", label, remark, mass=mass, name=name, peak_id=0, tier=1)
    return [*found, (strays, f"peak_id = 0 and unimod_accession in ({listed})")]


def _peaks(lookup: Lookup, condition: str) -> list[Choice]:
    peaks = lookup.rows(_PEAKS.format(condition=condition))
    return [(_hit(peak), f"peak_id = {peak['peak_id']}") for peak in peaks]


def _named(lookup: Lookup, condition: str) -> list[Choice]:
    """A shift peak may have one name on some residues, and another or none on the rest."""
    return [
        (
            _hit(peak),
            f"peak_id = {peak['peak_id']} and place_key(residue, ends, fixed_mass) in "
            f"({', '.join(map(str, peak['places']))})",
        )
        for peak in lookup.rows(_NAMED.format(condition=condition))
    ]


def _hit(peak: dict[str, Any]) -> Hit:
    kind = None if peak["kind"] in ("modification", "novel") else peak["kind"]
    remark = "; ".join(filter(None, (kind, peak["remark"]))).rstrip(".")
    return Hit(
        "modification",
        wording.shift_name(peak),
        f"{remark[0].upper()}{remark[1:]}." if remark else None,
        **{name: peak[name] for name in ("mass", "name", "q_value", "peak_id")},
    )


def _on_sites(choices: list[Choice], text: str) -> list[Choice]:
    if not choices or not text.strip():
        return choices
    conditions = []
    for site in parse_sites(text, ""):
        residue = f"residue = '{site.residue.replace('I', 'L')}'" if site.residue else "true"
        bit = _END_BITS.get(site.position)
        conditions.append(f"({residue} and ends & {bit} > 0)" if bit else residue)
    if not conditions:
        raise PtmdbError(f"{text!r} is no site. Give residues after @, as in Phospho@STY.")
    return [
        (
            replace(hit, label=f"{hit.label} on {text.strip()}"),
            f"{shifts} and ({' or '.join(conditions)})",
        )
        for hit, shifts in choices
    ]
