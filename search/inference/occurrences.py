"""Finds peptides in proteins, allowing a mismatch or two.

Every six residues in a row of a peptide are a seed. One pass over the proteins finds the seeds
through a hash table, and the whole peptide is then compared at each hit.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array

_SEED = 6  # residues in a row that must agree
_SEED_BYTES = np.uint64(2 ** (8 * _SEED) - 1)
_BITS = 20  # of a hash
_CHUNK = 2**16  # positions hashed at once, so that they stay in the processor's cache


class Occurrence(NamedTuple):
    """One place where a peptide nearly occurs."""

    protein: int  # its index
    mismatches: tuple[int, ...]  # indices in the peptide


def occurrences(peptides: Iterable[str], proteins: Sequence[str]) -> dict[str, list[Occurrence]]:
    """Each peptide's occurrences, the closest first. A peptide with none is left out.

    Six residues in a row must agree, and at most two may differ, or one in a peptide of under 12.
    I equals L.
    """
    text = _i_as_l("\n".join(proteins)) + b"\n" * 8
    ends = np.cumsum([len(sequence) + 1 for sequence in proteins])
    by_seed = defaultdict(list)
    for peptide in set(peptides):
        folded = _i_as_l(peptide)
        for offset in range(len(folded) - _SEED + 1):
            by_seed[folded[offset : offset + _SEED]].append((offset, folded, peptide))
    seeds = np.frombuffer(b"".join(seed.ljust(8, b"\0") for seed in by_seed), "<u8")
    wanted = np.zeros(2**_BITS, np.bool_)
    wanted[_hashes(seeds)] = True
    words = np.ndarray(len(text) - 7, "<u8", text, strides=(1,))  # one at every position
    hits = np.concatenate(
        [
            np.flatnonzero(wanted.take(_hashes(words[first : first + _CHUNK]))) + first
            for first in range(0, len(words), _CHUNK)
        ]
    )
    places = {
        (hit - offset, folded, peptide)
        for hit in hits[np.isin(words[hits] & _SEED_BYTES, seeds)].tolist()
        for offset, folded, peptide in by_seed[text[hit : hit + _SEED]]
    }
    found = defaultdict(list)
    for start, folded, peptide in places:
        there = text[start : start + len(folded)]
        if len(there) == len(folded) and b"\n" not in there:
            differences = (int.from_bytes(there) ^ int.from_bytes(folded)).to_bytes(len(folded))
            if len(folded) - differences.count(0) <= 1 + (len(folded) >= 2 * _SEED):
                mismatches = tuple(i for i, byte in enumerate(differences) if byte)
                found[peptide].append(
                    Occurrence(int(ends.searchsorted(start, "right")), mismatches)
                )
    return {p: sorted(one, key=lambda o: (len(o.mismatches), o)) for p, one in found.items()}


def _i_as_l(sequence: str) -> bytes:
    return sequence.encode("ascii", "replace").replace(b"I", b"L")


def _hashes(words: Array) -> Array:
    # Multiplicative hashing. The multiplier's low zeros push out the bytes past the seed.
    mixed = words * np.uint64(0x9E3779B97F4B << (64 - 8 * _SEED))
    mixed >>= np.uint64(64 - _BITS)
    return np.asarray(mixed.view(np.int64))
