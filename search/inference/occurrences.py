"""Finding many peptides in many proteins in one pass."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from ptmdb.search.inference.peaks import Array

_SEED = 6  # residues that are hashed; a shorter peptide is looked for directly
_BITS = 20
_CHUNK = 2**16


def first_occurrences(peptides: Iterable[str], proteins: Sequence[str]) -> dict[str, int]:
    """The index of the first protein that holds each peptide, for those found. I equals L."""
    text = _folded("\n".join(proteins)) + bytes(8)
    ends = np.cumsum([len(sequence) + 1 for sequence in proteins])
    starts = {}
    by_seed = defaultdict(list)
    for peptide in set(peptides):
        folded = _folded(peptide)
        if len(folded) >= _SEED:
            by_seed[folded[:_SEED]].append((folded, peptide))
        elif folded in text:
            starts[peptide] = text.index(folded)
    wanted = np.zeros(2**_BITS, np.bool_)
    wanted[_hashes(np.frombuffer(b"".join(s.ljust(8, b"\0") for s in by_seed), "<u8"))] = True
    words = np.ndarray(len(text) - 7, "<u8", text, strides=(1,))  # one at every position
    for first in range(0, len(words), _CHUNK):
        hits = np.flatnonzero(wanted.take(_hashes(words[first : first + _CHUNK]))) + first
        for start in hits.tolist():
            for folded, peptide in by_seed.get(text[start : start + _SEED], ()):
                if text.startswith(folded, start):
                    starts.setdefault(peptide, start)
    return {peptide: int(ends.searchsorted(start, "right")) for peptide, start in starts.items()}


def _folded(sequence: str) -> bytes:
    return sequence.encode("ascii", "replace").replace(b"I", b"L")


def _hashes(words: Array) -> Array:
    # The multiplier's low zeros push out the bytes past the seed.
    mixed = words * np.uint64(0x9E3779B97F4B << (64 - 8 * _SEED))
    mixed >>= np.uint64(64 - _BITS)
    return np.asarray(mixed.view(np.int64))
