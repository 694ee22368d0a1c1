"""Marks decoy hits by their protein names, and locates peptides in the proteins."""

import hashlib
import re
from collections.abc import Mapping
from typing import NamedTuple

from ptmdb.formats.proteins import accessions
from ptmdb.formats.proteins.fasta import Proteins
from ptmdb.formats.results.hits import Hit, Results

# No real protein is named so, though some start with REV_ or Rev.
_SURE_PREFIXES = ("rev_", "REV__", "DECOY_")
_UNKNOWN_START = 0


class Places(NamedTuple):
    """Where a hit's peptide lies, and the accessions that the file gives it."""

    starts: list[tuple[int, int]]  # index in Proteins, start from 1
    label: str | None


def mark_decoys(results: Results, prefix: str | None) -> None:
    """Set each hit's `is_decoy`, and reduce its proteins to accessions with no decoy prefix."""
    prefixes = tuple(filter(None, (prefix, results.decoy_prefix, *_SURE_PREFIXES)))
    names = sorted({name for hit in results.hits for name in hit.proteins})
    words = [accessions.identifier(name) for name in names]
    known = {}
    for name, word, looks_so in zip(names, words, accessions.decoys(words), strict=True):
        mark = next((start for start in prefixes if word.startswith(start)), "")
        bare = word.removeprefix(mark) if mark or not looks_so else accessions.unmarked(word)
        known[name] = accessions.accession(bare), bool(mark or looks_so)
    for hit in results.hits:
        listed = [known[name] for name in hit.proteins if known[name][0]]
        targets = [accession for accession, is_decoy in listed if not is_decoy]
        hit.is_decoy = hit.is_decoy or (bool(listed) and not targets)
        hit.proteins = sorted({a for a, _ in listed} if hit.is_decoy else set(targets))
    results.sequences = {
        known[name][0]: sequence.upper()
        for name, sequence in results.sequences.items()
        if name in known and not known[name][1] and re.fullmatch("[A-Za-z*]+", sequence)
    }


def gathered(entries: Mapping[str, tuple[str, str]], name: str) -> Proteins:
    """A protein database, from the header and sequence of each accession."""
    order = sorted(entries)
    content = "".join(f">{accession}\n{entries[accession][1]}\n" for accession in order)
    headers, sequences = ([entries[accession][part] for accession in order] for part in (0, 1))
    digest = hashlib.sha256(content.encode()).hexdigest()
    return Proteins(order, headers, sequences, name, 0, [], digest)


class Locator:
    """Finds peptides in the proteins that their hits name, with I equal to L."""

    def __init__(self, proteins: Proteins) -> None:
        self._index = {accession: at for at, accession in enumerate(proteins.accessions)}
        self._sequences = [sequence.replace("I", "L") for sequence in proteins.sequences]

    def places(self, hit: Hit) -> Places:
        peptide = hit.sequence.replace("I", "L")
        starts = []
        for accession in hit.proteins:
            protein = self._index.get(accession, self._index.get(accession.removeprefix("CON__")))
            if protein is None:
                continue
            if hit.is_decoy:  # how it was made is unknown, but protein error rates need its protein
                starts.append((protein, _UNKNOWN_START))
                continue
            at = -1
            while (at := self._sequences[protein].find(peptide, at + 1)) >= 0:
                starts.append((protein, at + 1))
        prefix = "DECOY_" if hit.is_decoy else ""
        return Places(starts, ";".join(prefix + accession for accession in hit.proteins) or None)
