"""The prior probability of a peptide, from the peptides and proteins that other spectra show."""

import math

from ptmdb.search.index.proteome import missed_cleavages, regular_ends, sequence_key
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array
from ptmdb.search.scoring.model import Proteins
from ptmdb.search.scoring.priors import Priors
from ptmdb.search.scoring.spectrum import Spectrum


@leaf
def last_not_above(ordered: Array, value: int) -> int:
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
    """The log probability of a peptide: a new one, one of a protein seen, or one seen itself.

    A decoy gets that of its target twin, and the spectrum's own vote is taken back.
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
    new = priors.any_peptide + priors.per_sibling_peptide * others / (size + 50)
    new *= priors.by_termini[regular_ends(text, start, length)]
    for _ in range(missed_cleavages(text, start, length)):
        new *= priors.per_missed_cleavage
    return math.log(new + priors.per_repeat * math.sqrt(repeats))
