import random
from itertools import combinations

import numpy as np
import pytest

from ptmdb.search.chemistry import amino_acids
from ptmdb.search.inference.occurrences import occurrences
from ptmdb.search.inference.parsimony import SharedPeptides, parsimonious
from ptmdb.search.inference.preferences import motif
from ptmdb.search.inference.shift_peaks import FINEST_SD, Cells, assign, find_peaks


def cells(masses, levels):
    keys = 16 * np.rint(masses / (FINEST_SD / 2 * 2.0**levels)).astype(int) + levels
    unique, index, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return keys, Cells(unique, np.bincount(index, masses) / counts, counts)


@pytest.mark.parametrize(("level", "expected"), [(1, [42.0106, 42.047]), (8, [42.029])])
def test_peaks_are_resolved_as_far_as_the_data_allow(level, expected):
    rng = np.random.default_rng(1)
    sd = FINEST_SD * 2**level
    masses = rng.normal(np.repeat([42.0106, 42.047], 200), sd)
    keys, counted = cells(masses, np.full(400, level))
    peaks = find_peaks(counted)
    assert [peak.mass for peak in peaks] == pytest.approx(expected, abs=sd / 3)
    assert np.isin(keys, assign(peaks, np.array([level]))[0]).mean() > 0.99


def test_a_peak_with_understated_errors_has_no_false_shoulders():
    masses = np.random.default_rng(2).normal(100, 0.002, 3000)
    assert len(find_peaks(cells(masses, np.full(3000, 1))[1])) == 1


def test_strays_make_few_peaks_and_hide_none():
    rng = np.random.default_rng(3)
    strays = rng.integers(-100, 400, 20000) + rng.normal(0, 0.08, 20000)
    masses = np.append(strays, rng.normal(207.045, 0.002, 40))
    peaks = find_peaks(cells(masses, np.full(len(masses), 2))[1])
    assert max(peaks, key=lambda peak: peak.shifts).mass == pytest.approx(207.045, abs=0.002)
    assert sum(peak.shifts for peak in peaks) < 0.05 * len(masses)


def test_random_surroundings_make_no_motif():
    rng, letters = random.Random(1), amino_acids.LETTERS
    background = dict.fromkeys(letters, 0.05)
    for size in (5, 8, 30) * 20:
        windows = ["{}{}S{}{}".format(*rng.choices(letters, k=4)) for _ in range(size)]
        assert motif(windows, background) is None
    assert motif([w[:3] + "P" + w[4] for w in windows], background) == "[S]P"


def test_the_genetic_code_and_blosum():
    pairs = {frozenset(p) for p in amino_acids.one_nucleotide_apart() if "*" not in p}
    assert sum(len(pair) == 2 for pair in pairs) == 75
    assert {"E", "V"} in pairs and {"W", "A"} not in pairs
    assert [amino_acids.blosum62(*pair) for pair in ("WW", "KR", "RK", "DL", "YF")] == [
        11,
        2,
        2,
        -4,
        3,
    ]


def test_occurrences_equal_a_plain_search():
    rng = random.Random(2)
    proteins = ["".join(rng.choices("AIL", k=rng.randint(3, 40))) + "K" for _ in range(20)]
    peptides = {"".join(rng.choices("AIL", k=rng.randint(5, 14))) for _ in range(100)}
    found = occurrences(peptides, proteins)
    assert len(found) > 30
    for peptide in peptides:
        expected = []
        for number, protein in enumerate(proteins):
            for start in range(len(protein) - len(peptide) + 1):
                pairs = zip(
                    peptide.replace("I", "L"), protein[start:].replace("I", "L"), strict=False
                )
                marks = "".join("=" if a == b else "x" for a, b in pairs)
                if "=" * 6 in marks and marks.count("x") <= (2 if len(peptide) >= 12 else 1):
                    expected.append((number, tuple(i for i, m in enumerate(marks) if m == "x")))
        assert sorted(found.get(peptide, [])) == sorted(expected)


def test_groups_cover_every_peptide_and_none_is_redundant():
    rng = random.Random(3)
    for _ in range(200):
        sets = rng.sample([s for n in (1, 2, 3) for s in combinations(range(7), n)], 8)
        groups = parsimonious([SharedPeptides(s, rng.randint(1, 4), 1.0) for s in sets])
        owners = [[g for g in groups if set(g.proteins) & set(s)] for s in sets]
        assert all(owners)
        assert all([group] in owners for group in groups)
