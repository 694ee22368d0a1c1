"""What must hold of q-values and PEPs for any list of matches."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptmdb.search.fdr.peps import posterior_errors, q_values_from_peps
from ptmdb.search.fdr.proteins import picked_q_values
from ptmdb.search.fdr.q_values import class_q_values, imported_q_values, q_values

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
    score = score + np.arange(len(score)) * 1e-4  # ties at the tail's edge are cut by order
    backwards = estimate(score[::-1], is_decoy[::-1], classes[::-1])
    assert backwards[::-1] == pytest.approx(estimate(score, is_decoy, classes))


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30).map(np.array))
def test_a_q_value_from_peps_is_their_mean_so_far(peps):
    *q, missing = q_values_from_peps(np.append(peps, np.nan))
    assert q == pytest.approx([peps[peps <= pep].mean() for pep in peps])
    assert np.isnan(missing)


@given(MATCHES)
def test_picking_changes_nothing_where_no_group_meets_its_decoy(matches):
    score, is_decoy, _ = matches
    targets, decoys = np.flatnonzero(~is_decoy), np.flatnonzero(is_decoy)
    picked = picked_q_values(*([((i,), score[i]) for i in side] for side in (targets, decoys)))
    assert picked == q_values(score, is_decoy)[[*targets, *decoys]].tolist()


def test_a_picked_pair_counts_once():
    targets = [((1,), 9), ((2,), 8), ((3,), 2), ((4,), 1), ((5,), None)]
    decoys = [((1,), 7), ((3,), 5)]
    assert picked_q_values(targets, decoys) == [0.5, 0.5, 1, 2 / 3, None, 1, 2 / 3]
