"""The prior probability of a peptide, from the peptides and proteins that other spectra show."""

import math

from ptmdb.search.index.proteome import missed_cleavages, regular_ends, sequence_key
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array
from ptmdb.search.scoring.model import Proteins
from ptmdb.search.scoring.priors import Priors
from ptmdb.search.scoring.spectrum import Spectrum

# Residues added to a protein's length, lest a tiny one get a huge prior. A judgement.
LENGTH_PADDING = 50


@leaf
def last_not_above(ordered: Array, value: float) -> int:
    """The index of the last element of an ascending array that is at most `value`, or -1."""
    low, high = -1, len(ordered)
    while high - low > 1:
        middle = (low + high) >> 1
        if ordered[middle] <= value:
            low = middle
        else:
            high = middle
    return low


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
    key = sequence_key(text, target, length)
    slot = last_not_above(proteins.peptide_keys, key)
    is_seen = slot >= 0 and proteins.peptide_keys[slot] == key
    repeats = proteins.spectra_per_peptide[slot] - (key == spectrum.own_peptide) if is_seen else 0.0
    protein = last_not_above(proteins.starts, target)
    others = max(
        0.0, proteins.peptides_per_protein[protein] - (is_seen or protein == spectrum.own_protein)
    )
    size = proteins.starts[protein + 1] - proteins.starts[protein]
    new = priors.any_peptide + priors.per_sibling_peptide * others / (size + LENGTH_PADDING)
    new *= priors.by_termini[regular_ends(text, start, length)]
    for _ in range(missed_cleavages(text, start, length)):
        new *= priors.per_missed_cleavage
    return math.log(new + priors.per_repeat * math.sqrt(repeats))
