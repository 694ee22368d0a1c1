"""Finding entries by name or mass, and parsing the sites and formulas that users type."""

import difflib
import math
import re
from collections.abc import Sequence

import pyarrow as pa

from ptmdb.catalogue.entries import Entry, site_label
from ptmdb.errors import PtmdbError
from ptmdb.search.chemistry.masses import RESIDUE_MASSES
from ptmdb.seeds import reference
from ptmdb.seeds.reference import Site
from ptmdb.store import columns

_SITE = re.compile(r"(protein[ -])?(?:any )?([nc])-?term\w*(?:[ :]([a-z]))?|([a-z])", re.IGNORECASE)
_COUNT = r"(?:\((-?\d+)\)|(-?\d+))?"
_TYPES = {"name": pa.large_string(), "mass": pa.float64(), "is_substitution": pa.bool_()}


def find(catalogue: Sequence[Entry], query: str, tolerance: float) -> list[Entry]:
    """The entries near a mass or with words in their names, the closest first. `@STY` narrows."""
    words, places = _split(query)
    if places:
        catalogue = [entry for entry in catalogue if entry.at(places).sites]
    try:
        mass = float(words.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        mass = math.nan
    if math.isfinite(mass):
        near = [entry for entry in catalogue if abs(entry.mass - mass) <= tolerance]
        return sorted(near, key=lambda e: (round(abs(e.mass - mass), 5), not _is_common(e)))
    wanted = words.casefold()
    found = [
        entry
        for entry in catalogue
        if all(word in " ".join(_names(entry)) for word in wanted.split())
    ]
    if not wanted:
        return found
    return sorted(
        found, key=lambda e: (wanted not in _names(e), wanted not in e.name.casefold(), len(e.name))
    )


def resolve(catalogue: Sequence[Entry], item: str) -> tuple[Entry, Sequence[str | None]]:
    """The one entry that `Phospho` or `Phospho@S,T` means, and the sites asked for."""
    words, places = _split(item)
    wanted = words.casefold()
    found = [entry for entry in catalogue if wanted == entry.name.casefold()]
    found = found or [entry for entry in catalogue if wanted and wanted in _names(entry)]
    found = [entry for entry in found if not places or entry.at(places).sites] or found
    if not found:
        close = difflib.get_close_matches(words, [entry.name for entry in catalogue], 3)
        hint = f"Is it {' or '.join(close)}?" if close else "`ptmdb mods find` searches it."
        raise PtmdbError(f"The catalogue has no {words!r}. {hint}")
    if len(found) > 1:
        names = ", ".join(f"{entry.accession} ({entry.mass:+.4f})" for entry in found[:8])
        raise PtmdbError(f"{words!r} could be {names}. Give an accession, or a site after @.")
    for place in places:
        if not found[0].at([place]).sites:
            raise PtmdbError(
                f"{found[0].name} is not known on {place}, only on {_sites(found[0])}. "
                "`ptmdb mods add` can give it a new site."
            )
    return found[0], places or [None]


def table(found: Sequence[Entry]) -> pa.Table:
    """The entries as the table that `ptmdb mods` prints."""
    values = {
        "name": [entry.name for entry in found],
        "mass": [entry.mass for entry in found],
        "accession": [entry.accession for entry in found],
        "formula": [entry.formula or None for entry in found],
        "sites": [_sites(entry) for entry in found],
        "is_substitution": [entry.is_substitution for entry in found],
        "description": [entry.description for entry in found],
        "synonyms": ["; ".join(entry.synonyms) for entry in found],
    }
    schema = pa.schema([(name, _TYPES.get(name, pa.large_string())) for name in values])
    return columns.table(values) if found else pa.Table.from_batches([], schema)


def parse_sites(text: str, classification: str) -> list[Site]:
    """The sites in `K,N-term`, `STY` or `Protein N-term`."""
    sites = []
    for word in _places(text):
        parts = _SITE.fullmatch(word)
        residue = (parts[3] or parts[4] or "").upper() if parts else "?"
        if parts is None or (residue and residue not in RESIDUE_MASSES):
            raise PtmdbError(
                f"{word!r} is no site. Give residues by their letters, N-term, C-term, "
                "Protein N-term or Protein C-term, with commas between."
            )
        end = f"{'protein-' * bool(parts[1])}{parts[2].lower()}-term" if parts[2] else "anywhere"
        sites.append(Site(residue, end, classification, True, ()))
    return sites


def parse_formula(text: str) -> tuple[str, float]:
    """`C2H2O`, `H-1N-1O` or Unimod's `H(2) 13C(2) O`, in Unimod's notation, with its mass."""
    blocks = reference.building_blocks()
    names = "|".join(sorted((name for name in blocks if name.isalnum()), key=len, reverse=True))
    piece = re.compile(rf"\s*({names}){_COUNT}\s*")
    counts: dict[str, int] = {}
    start = 0
    while start < len(text) or not counts:
        if not (found := piece.match(text, start)):
            raise PtmdbError(
                f"Cannot read the formula {text!r} from {text[start:]!r} on. "
                "Write it as C2H2O, H-1N-1O or H(2) 13C(2) O."
            )
        counts[found[1]] = counts.get(found[1], 0) + int(found[2] or found[3] or 1)
        start = found.end()
    notation = " ".join(name if n == 1 else f"{name}({n})" for name, n in counts.items() if n)
    return notation, round(sum(blocks[name] * n for name, n in counts.items()), 6)


def _split(item: str) -> tuple[str, list[str]]:
    words, _, sites = item.partition("@")
    places = [site.residue or site.position for site in parse_sites(sites, "")]
    return words.strip(), places


def _places(text: str) -> list[str]:
    words = [word.strip() for word in text.split(",") if word.strip()]
    return [p for w in words for p in (w if w.isalpha() and "term" not in w.lower() else [w])]


def _names(entry: Entry) -> list[str]:
    return [w.casefold() for w in (entry.name, entry.accession, entry.description, *entry.synonyms)]


def _sites(entry: Entry) -> str:
    return ", ".join(sorted({site_label(site) for site in entry.sites}, key=lambda s: (len(s), s)))


def _is_common(entry: Entry) -> bool:
    return any(site.is_common for site in entry.sites)
