"""Peptides by their mass."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.index.proteome import CODE, Proteome
from ptmdb.search.kernels.jit import kernel, leaf
from ptmdb.search.kernels.records import Array
from ptmdb.search.kernels.sorting import last_not_above
from ptmdb.search.limits import MAX_MASS, MAX_SHIFT_MASS

_BINS_PER_DA = 32
_BINS = int((MAX_MASS + MAX_SHIFT_MASS) * _BINS_PER_DA)


class MassIndex(NamedTuple):
    """Target peptides, by mass. Paired decoys lie whole blocks further on in the text."""

    mass: Array  # Da, neutral, ascending
    start: Array  # in the proteome's text
    length: Array  # residues
    residues: Array  # a bit for each residue code that the peptide or a paired one has
    offsets: Array  # the first peptide of each mass bin


def build_mass_index(proteome: Proteome, start: Array, length: Array, mass: Array) -> MassIndex:
    """The index of these peptides of the target block."""
    start, length, mass = start.astype("u4"), length.astype("u1"), mass.astype("f4")
    residues = np.zeros(len(start), "u4")
    _residues(proteome.text, proteome.block, start, length, residues)
    # Positive floats sort as their bits do, and one sort of packed keys beats a stable argsort.
    keys = mass.view(np.uint32).astype(np.int64) << 32 | np.arange(len(mass))
    keys.sort()
    keys &= 0xFFFFFFFF
    mass = mass[keys]
    offsets = np.searchsorted(mass, np.arange(_BINS + 1, dtype="f4") / _BINS_PER_DA).astype("u4")
    offsets[0], offsets[-1] = 0, len(mass)
    return MassIndex(mass, start[keys], length[keys], residues[keys], offsets)


@kernel
def _residues(text: Array, block: int, start: Array, length: Array, out: Array) -> None:
    for paired in range(0, len(text), block):
        for i in range(len(start)):
            bits = 0
            for byte in text[paired + start[i] : paired + start[i] + length[i]]:
                bits |= 1 << (byte & CODE)
            out[i] |= bits


@leaf
def first_above(index: MassIndex, mass: float) -> int:
    """The number of the first peptide that is heavier than `mass` Da."""
    cell = np.uint64(min(max(int(mass * _BINS_PER_DA), 0), _BINS - 1))
    first, stop = index.offsets[cell] + 0, index.offsets[cell + np.uint64(1)] + 0
    return int(first + last_not_above(index.mass[first:stop], mass) + 1)
