"""What must hold of q-values and PEPs for any list of matches."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptmdb.search.fdr.peps import posterior_errors, q_values_from_peps
from ptmdb.search.fdr.proteins import picked
from ptmdb.search.fdr.q_values import class_q_values, imported_q_values, q_values, tail_q_values

# Scores, decoy flags and classes. Few distinct scores, so that ties are common.
MATCHES = st.lists(
    st.tuples(st.integers(-8, 24).map(lambda n: n / 2), st.booleans(), st.integers(0, 2)),
    min_size=1,
    max_size=60,
).map(lambda rows: tuple(map(np.array, zip(*rows, strict=True))))
BY_CLASS = [class_q_values, imported_q_values, posterior_errors]


@given(MATCHES)
def test_a_q_value_is_the_least_fdr_that_accepts_the_match(matches):
    score, is_decoy, _ = matches

    def fdr(threshold):
        above = score >= threshold
        return min(1, (np.sum(above & is_decoy) + 1) / max(np.sum(above & ~is_decoy), 1))

    expected = [min(map(fdr, set(score[score <= own]))) for own in score]
    assert q_values(score, is_decoy).tolist() == expected


@pytest.mark.parametrize("estimate", BY_CLASS)
@given(MATCHES)
def test_within_a_class_a_better_score_never_has_a_higher_error(estimate, matches):
    score, _, classes = matches
    error = estimate(*matches)
    assert ((error > 0) & (error <= 1)).all()
    is_as_good = (score[:, None] >= score) & (classes[:, None] == classes)
    assert (error[:, None] <= error)[is_as_good].all()


@pytest.mark.parametrize("estimate", BY_CLASS)
@given(MATCHES)
def test_the_order_of_matches_does_not_matter(estimate, matches):
    score, is_decoy, classes = matches
    backwards = estimate(score[::-1], is_decoy[::-1], classes[::-1])
    assert backwards[::-1] == pytest.approx(estimate(score, is_decoy, classes))


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30).map(np.array))
def test_a_q_value_from_peps_is_their_mean_so_far(peps):
    *q, missing = q_values_from_peps(np.append(peps, np.nan))
    assert q == pytest.approx([peps[peps <= pep].mean() for pep in peps])
    assert np.isnan(missing)


@given(MATCHES)
def test_a_histogram_gives_the_q_values_of_its_matches(matches):
    score, is_decoy, classes = (np.tile(column, 3) for column in matches)  # enough to fill a tail
    cells, cell = np.unique(np.column_stack([score, classes]), axis=0, return_inverse=True)
    counts = np.bincount(cell, is_decoy), np.bincount(cell, ~is_decoy)
    binned = tail_q_values(cells[:, 0], *counts, cells[:, 1])
    assert binned[cell] == pytest.approx(tail_q_values(score, is_decoy, ~is_decoy, classes))


@given(MATCHES)
def test_the_unit_of_an_imported_score_does_not_matter(matches):
    score, *labels = matches
    assert imported_q_values(score / 64, *labels) == pytest.approx(imported_q_values(*matches))


def test_a_small_imported_class_passes_only_far_from_the_decoys():
    rng = np.random.default_rng(0)
    score = np.concatenate([rng.normal(100, 10, 2000), rng.normal(20, 5, 300), [-np.inf]])

    def q_of(height):
        number = np.arange(len(score) + 5)
        is_decoy, is_own = (number >= 2000) & (number < len(score)), number >= len(score)
        return imported_q_values(np.append(score, [height] * 5), is_decoy, is_own)[-1]

    assert q_of(80) <= 0.01 < 0.025 < q_of(33)


def test_a_picked_pair_counts_once():
    groups = [(1,), (2,), (3,), (4,), (1,), (3,), (4,)]
    score, is_decoy = np.array([9, 8, 2, 1, 7, 5, 1]), np.arange(7) >= 4
    assert np.flatnonzero(picked(groups, score, is_decoy)).tolist() == [0, 1, 5, 6]
