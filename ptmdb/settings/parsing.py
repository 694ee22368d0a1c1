"""Enzymes, tolerances and fixed modifications, as users spell them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ptmdb.errors import PtmdbError

if TYPE_CHECKING:
    from ptmdb.search.chemistry.enzymes import Enzyme
    from ptmdb.search.chemistry.modifications import FixedModifications
    from ptmdb.search.spectra.accuracy import Tolerance


def parse_enzyme(text: str) -> Enzyme:
    """An enzyme by name or by rule."""
    from ptmdb.search.chemistry import enzymes

    try:
        return enzymes.parse_enzyme(text)
    except ValueError as error:
        raise PtmdbError(f"--enzyme: {error}") from None


def parse_tolerance(text: str, option: str = "--tolerance") -> Tolerance:
    """`20ppm` or `0.5Da`."""
    from ptmdb.search.spectra.accuracy import Tolerance

    parts = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(ppm|da)\s*", text, re.IGNORECASE)
    if not parts or not 0 < float(parts[1]) < math.inf:
        raise PtmdbError(f"{option} {text!r}: give a width and its unit, such as 20ppm or 0.5Da.")
    return Tolerance(float(parts[1]), "ppm" if parts[2].lower() == "ppm" else "Da")


def parse_fixed(texts: Iterable[str]) -> FixedModifications:
    """`57.021464@C`, `TMT6plex@K,N-term`, a Unimod name that has one usual site, or `none`."""
    from ptmdb.search.chemistry.masses import RESIDUE_MASSES
    from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications

    texts = [texts] if isinstance(texts, str) else list(texts)
    if [text.strip().lower() for text in texts] == ["none"]:
        return FixedModifications()
    termini = {"NTERM": N_TERM, "CTERM": C_TERM}
    masses: dict[str, float] = {}
    for text in texts:
        what, _, where = text.partition("@")
        mass, usual = _fixed_mass(text, what.strip())
        for word in (where or usual).split(","):
            site = re.sub(r"[-_ ]", "", word.upper())
            site = termini.get(site, "L" if site in ("I", "J") else site)
            if site not in (*RESIDUE_MASSES, N_TERM, C_TERM):
                raise PtmdbError(
                    f"--fixed {text!r}: after @, list one-letter residues, N-term or C-term, "
                    "with commas between them, as in 229.162932@K,N-term."
                )
            if masses.setdefault(site, mass) != mass:
                raise PtmdbError(f"--fixed: {site} has two modifications. Give their sum as one.")
            if not max(-RESIDUE_MASSES.get(site, 58) + 40, -200) <= mass <= 1000:
                raise PtmdbError(f"--fixed {text!r}: {site} cannot carry {mass:g} Da.")
    return FixedModifications(tuple(sorted(pair for pair in masses.items() if pair[1])))


def _fixed_mass(text: str, what: str) -> tuple[float, str]:
    """The mass, and the sites that a name stands for when none is given."""
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", what):
        return float(what), ""
    from ptmdb.formats.proforma import unimod_entry

    entry = unimod_entry(what)
    if entry is None:
        raise PtmdbError(
            f"--fixed {text!r}: give a mass or a Unimod name and its sites, such as 57.021464@C "
            "or TMT6plex@K,N-term, or `none` alone. `ptmdb mods` looks names up."
        )
    common = {site.residue or site.position[-6:] for site in entry.sites if site.is_common}
    if "@" in text:
        return entry.mass, ""
    if "C" in common and entry.name == "Carbamidomethyl":
        return entry.mass, "C"
    if re.match("TMT|iTRAQ", entry.name):
        return entry.mass, "K,N-term"
    if len(common) != 1:
        raise PtmdbError(f"--fixed {text!r}: say where it is, as in {entry.name}@K,N-term.")
    return entry.mass, common.pop()
