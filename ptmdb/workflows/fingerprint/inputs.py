"""Checking and reading what a comparison of fingerprints is given."""

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ptmdb.catalogue.entries import entries
from ptmdb.errors import PtmdbError
from ptmdb.formats.proteins.fasta import Proteins, read_proteins
from ptmdb.formats.spectra.peak_masses import read_peak_masses
from ptmdb.formats.text import decoding
from ptmdb.formats.text.source import Source
from ptmdb.search.chemistry.enzymes import Enzyme, parse_enzyme
from ptmdb.search.chemistry.modifications import CatalogueSite
from ptmdb.search.methods.fingerprint.model import Settings
from ptmdb.workflows.search.catalogue import catalogue_sites

MOST_RESIDUES = 40_000  # titin fits
_WIDEST = 2.0  # Da


def enzyme_named(name: str) -> Enzyme:
    """The enzyme of a name or a rule."""
    if "+" in name:
        raise PtmdbError(f"{name!r}: a fingerprint takes one enzyme for each digest.")
    try:
        return parse_enzyme(name)
    except ValueError as error:
        raise PtmdbError(str(error).removesuffix(" For no enzyme, set termini to 0.")) from None


def check(settings: Settings) -> None:
    """Refuse settings under which nothing could be found."""
    low, high = settings.min_shift, settings.max_shift
    if not -4000 <= low < high <= 4000:
        raise PtmdbError(
            f"The shifts run from {low:g} to {high:g} Da. Give a least shift below the greatest, "
            "both within 4,000 Da."
        )
    if not 0 <= settings.threshold < max(-low, high):
        raise PtmdbError(
            f"The threshold must be from 0 to below the largest shift, not {settings.threshold:g}."
        )
    if not 0 <= settings.missed_cleavages <= 5:
        raise PtmdbError(f"Allow 0 to 5 missed cleavages, not {settings.missed_cleavages}.")
    if settings.max_modifications not in (1, 2):
        raise PtmdbError(f"Allow 1 or 2 modifications, not {settings.max_modifications}.")
    if not 0 < settings.max_expected < math.inf:
        raise PtmdbError(
            f"The number expected by chance must be above 0, not {settings.max_expected:g}."
        )
    for kind in ("peptide", "filter", "shift", "unimod"):
        if (tolerance := getattr(settings, f"{kind}_tolerance")).at(2000) > _WIDEST:
            raise PtmdbError(
                f"The {kind} tolerance of {tolerance} is too wide for monoisotopic peaks. "
                f"Give {_WIDEST:g}Da or less."
            )


def chosen_proteins(fasta: Sequence[Path], accessions: Sequence[str]) -> Proteins:
    """The proteins that were digested: the named ones, or all of a small file."""
    proteins = read_proteins(fasta)
    if missing := [name for name in accessions if name not in proteins.accessions]:
        raise PtmdbError(
            f"{proteins.name} has no protein {missing[0]!r}. Its accessions are such as "
            f"{', '.join(proteins.accessions[:3])}."
        )
    kept = [i for i, name in enumerate(proteins.accessions) if name in accessions]
    if 0 < len(kept) < len(proteins.accessions):
        listed = "".join(f">{proteins.accessions[i]}\n{proteins.sequences[i]}\n" for i in kept)
        proteins = replace(
            proteins,
            accessions=[proteins.accessions[i] for i in kept],
            headers=[proteins.headers[i] for i in kept],
            sequences=[proteins.sequences[i] for i in kept],
            name=f"{', '.join(accessions)} of {proteins.name}",
            content_hash=hashlib.sha256(listed.encode()).hexdigest(),
        )
    if (residues := sum(map(len, proteins.sequences))) > MOST_RESIDUES:
        raise PtmdbError(
            f"{proteins.name} has {residues:,} residues, and fingerprints can characterise only "
            f"known proteins, of {MOST_RESIDUES:,} together. Name them with --protein ACCESSION."
        )
    return proteins


def contaminants(paths: Sequence[Path]) -> tuple[tuple[float, ...], tuple[tuple[str, str], ...]]:
    """The masses in the peak lists, and the named sequences in the FASTA files."""
    masses: list[float] = []
    sequences: list[tuple[str, str]] = []
    for path in paths:
        start = decoding.head(Source.of(path))
        is_excel = start.startswith(b"PK\x03\x04")
        if re.search(rb"^\s*>", start, re.MULTILINE) and not is_excel:
            proteins = chosen_proteins([path], ())
            sequences += zip(proteins.accessions, proteins.sequences, strict=True)
        else:
            masses += read_peak_masses(path).mz
    return tuple(masses), tuple(sequences)


def allowed_sites(store: Path, classes: Sequence[str] = ()) -> list[CatalogueSite]:
    """The catalogue's sites of these classes. A class may be any part of its name, as `glyco`."""
    sites = catalogue_sites(entries(store))
    known = sorted({site.classification for site in sites})
    wanted = set() if classes else {name for name in known if "crosslink" not in _bare(name)}
    for word in classes:
        if not (named := {name for name in known if _bare(word) and _bare(word) in _bare(name)}):
            raise PtmdbError(f"{word!r} is no class of the catalogue. Use: {', '.join(known)}.")
        wanted |= named
    return [site for site in sites if site.classification in wanted]


def _bare(name: str) -> str:
    return re.sub("[^a-z]", "", name.lower()).removesuffix("s")
