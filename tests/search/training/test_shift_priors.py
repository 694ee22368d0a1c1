"""What recurring shifts teach about their residues."""

import numpy as np
import pytest

from ptmdb.search.chemistry.masses import CODES
from ptmdb.search.kernels.records import record, records
from ptmdb.search.scoring.priors import Priors, ShiftPrior
from ptmdb.search.training.shift_priors import ObservedShifts, train_shift_priors


def rates(probabilities, peptides):
    """Of L and Y, after a shift on each of `peptides` that is split between the two."""
    size, bits = len(peptides), [1 << CODES[letter] for letter in "LY"]
    observed = ObservedShifts(
        np.array(peptides),
        np.full(size, 91.3),
        np.full(size, 0.002),
        records(size, ShiftPrior),
        np.tile(bits, (size, 1)),
        np.zeros((size, 2), int),
        np.array(probabilities),
    )
    priors = record(Priors)
    train_shift_priors(priors, records(0, ShiftPrior), observed, np.full(32, 90), 700.0)
    return [priors.shifts["rate"][priors.shifts["sites"] == bit].sum() for bit in bits]


def test_the_winner_of_near_ties_gains_no_more_than_its_margin():
    assert rates([(0.55, 0.45)] * 11, range(11)) == pytest.approx([0.055, 0.045])


def test_one_peptide_alone_teaches_nothing_of_its_residue():
    sure = [(1.0, 0.0)] * 5 + [(0.0, 1.0)] * 20
    assert rates(sure, [*range(5), *[9] * 20]) == pytest.approx([0.04, 0.0])
