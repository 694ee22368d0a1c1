"""The prior probability of a peptide, from the peptides and proteins that other spectra show."""

import math

import numpy as np

from ptmdb.search.index.proteome import missed_cleavages, regular_ends, sequence_key
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array
from ptmdb.search.kernels.sorting import last_not_above
from ptmdb.search.scoring.model import Proteins
from ptmdb.search.scoring.priors import Priors
from ptmdb.search.scoring.spectrum import Spectrum

# Residues added to a protein's length, lest a tiny one get a huge prior. A judgement.
LENGTH_PADDING = 50
_STRETCH_BITS, _KEY_BITS = 9, 14


def guides(starts: Array, peptide_keys: Array) -> tuple[Array, Array]:
    """`first_protein` and `first_key` of Proteins."""
    positions = np.arange((starts[-1] >> _STRETCH_BITS) + 2) << _STRETCH_BITS
    keys = np.arange(-(1 << _KEY_BITS - 1), 1 << _KEY_BITS - 1) << 64 - _KEY_BITS
    first_key = np.append(np.searchsorted(peptide_keys, keys), len(peptide_keys))
    return np.searchsorted(starts, positions).astype("i4"), first_key.astype("i4")


@leaf
def _find(ordered: Array, guide: Array, cell: int, value: int) -> int:
    first, stop = guide[np.uint64(cell)] + 0, guide[np.uint64(cell + 1)] + 0
    return int(first + last_not_above(ordered[first:stop], value))


@inner
def peptide_prior(
    proteins: Proteins, priors: Priors, spectrum: Spectrum, start: int, length: int
) -> float:
    """The log prior of the peptide at `start` in the text.

    It sums three cases: any peptide, a new peptide of an identified protein, and a repeat of an
    identified peptide. A decoy gets the prior of its paired target, and the spectrum's own earlier
    PSM is left out of the counts.
    """
    text = proteins.text
    target = start % proteins.starts[len(proteins.starts) - 1]
    protein = _find(proteins.starts, proteins.first_protein, target >> _STRETCH_BITS, target)
    key = sequence_key(text, target, length)
    cell = (key >> 64 - _KEY_BITS) + (1 << _KEY_BITS - 1)
    slot = _find(proteins.peptide_keys, proteins.first_key, cell, key)
    is_seen = slot >= 0 and proteins.peptide_keys[slot] == key
    repeats = proteins.spectra_per_peptide[slot] - (key == spectrum.own_peptide) if is_seen else 0.0
    others = max(
        0.0, proteins.peptides_per_protein[protein] - (is_seen or protein == spectrum.own_protein)
    )
    size = proteins.starts[protein + 1] - proteins.starts[protein]
    new = priors.any_peptide + priors.per_sibling_peptide * others / (size + LENGTH_PADDING)
    new *= priors.by_termini[regular_ends(text, start, length)]
    for _ in range(missed_cleavages(text, start, length)):
        new *= priors.per_missed_cleavage
    return math.log(new + priors.per_repeat * math.sqrt(repeats))
