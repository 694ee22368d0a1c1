"""Links, alignment and transfers, on made-up features."""

from typing import NamedTuple

import numpy as np
import pytest

from ptmdb.search.kernels.records import records
from ptmdb.search.quantification.experiment import quantify
from ptmdb.search.quantification.features import Feature
from ptmdb.search.quantification.links import Match
from tests.simulated_surveys import PROTON


class Peak(NamedTuple):
    """`form` is what a spectrum of it was matched to, if any; its peptide is `form // 10`."""

    mass: float
    time: float
    area: float
    form: int | None = None
    charge: int = 2
    voltage: float = np.nan


def sample(count, seed=0):
    """Identified peaks, with the masses that peptides have. Their forms are multiples of 10."""
    rng = np.random.default_rng(seed)
    mass = rng.integers(900, 2000, count) * 1.0005 + rng.normal(0, 0.03, count)
    forms = 10 * (np.arange(count) + 10**5 * (seed + 1))
    return [*map(Peak, mass, rng.uniform(100, 3000, count), rng.lognormal(15, 1, count), forms)]


def unseen(peaks):
    return [peak._replace(form=None) for peak in peaks]


def measure(*runs, jitter=2.0, may_transfer=True):
    """For each run: a form's intensity, the places of its peaks in the list, and if transferred."""
    rng, matches, features = np.random.default_rng(9), [], []
    for number, peaks in enumerate(runs):
        mass, time, area, form, charge, voltage = np.array(peaks, float).reshape(-1, 6).T
        own, named = records(len(peaks), Feature), records(len(peaks), Match)
        # Each run has a gradient and a mass error of its own.
        time = time * (1 + 0.2 * number) + 40 * number * np.sin(time / 900)
        time += rng.normal(0, jitter, len(time))
        own["mz"] = (mass / charge + PROTON) * rng.normal(1 + 8e-6 * number, 1e-6, len(mass))
        own["start_time"], own["retention_time"], own["end_time"] = time - 8, time, time + 8
        own["width"], own["points"], own["intensity"] = 8, 9, area
        named["psm_id"] = named["form"] = np.nan_to_num(form)
        named["peptide"], named["mass"], named["time"] = named["form"] // 10, mass, time + 2
        named["weight"], named["may_transfer"] = 0.9, may_transfer
        for both in (own, named):
            both["charge"], both["faims_voltage"], both["ion_mobility"] = charge, voltage, np.nan
        matches.append(named[~np.isnan(form)])
        features.append(own)
    found = quantify(len(runs), matches.__getitem__, features.__getitem__)
    threaded = quantify(len(runs), matches.__getitem__, features.__getitem__, threads=2)
    np.testing.assert_equal(tuple(threaded), tuple(found))
    values = [{} for _ in runs]
    for run, feature, form, intensity, q in zip(*(one.tolist() for one in found[:5]), strict=True):
        total, places, is_transferred = values[run].get(form, (0, [], True))
        values[run][form] = total + intensity, [*places, feature], is_transferred and q <= 0.01
    return values


COMMON, RARE = sample(300), sample(3000, 1)
FIRST = len(COMMON)  # the place of the first peak after them


@pytest.mark.parametrize("jitter", [2, 20])
def test_transfers_keep_their_error_rate_where_half_of_the_peptides_are_absent(jitter):
    crowd = unseen(sample(30_000, 2))
    _, second = measure(COMMON + RARE, COMMON + unseen(RARE[:1500]) + crowd, jitter=jitter)
    place = {peak.form: FIRST + number for number, peak in enumerate(RARE[:1500])}
    is_right = [at == [place.get(form)] for form, (_, at, is_given) in second.items() if is_given]
    assert np.mean(is_right) > 0.98
    assert sum(is_right) > (1350 if jitter == 2 else 100)


def test_fractions_take_from_their_neighbours_and_not_from_distant_ones():
    a, b, c, d = (sample(200, seed) for seed in range(3, 7))
    early, everywhere = sample(50, 7), sample(20, 8)
    _, second, third = measure(
        a + b + everywhere + early,
        b + c + everywhere + unseen(early),
        c + d + everywhere + unseen(early),
    )
    assert sum(peak.form in second for peak in early) >= 48
    assert not any(peak.form in third for peak in early)


def test_unrelated_empty_and_doubtful_runs_keep_only_their_own_matches():
    found = measure(COMMON, sample(5, 3) + unseen(COMMON), unseen(COMMON), [])
    assert [len(own) for own in found] == [300, 5, 0, 0]
    assert len(measure(COMMON + RARE, COMMON + unseen(RARE), may_transfer=False)[1]) == 300
    assert measure(unseen(COMMON)) == [{}]


@pytest.mark.parametrize(("apart", "jitter"), [(60, 2), (25, 5)])
def test_isomers_that_elute_apart_are_not_merged(apart, jitter):
    first, second = Peak(1500.7, 1000, 1e6, 11), Peak(1500.7, 1000 + apart, 8e6, 12)
    found = measure(
        [*COMMON, first, *unseen([second]), *RARE[:100]],
        [*COMMON, *unseen([first]), second, *unseen(RARE[:100])],
        [*COMMON, first, second, *RARE[100:200]],
        jitter=jitter,
    )
    assert (found[1][11], found[1][12]) == ((1e6, [FIRST], True), (8e6, [FIRST + 1], False))
    assert (found[2][11][0], found[2][12][0]) == (1e6, 8e6)


def test_an_isomer_is_not_taken_for_an_absent_peptide():
    wanted, isomers = RARE[:100], unseen(peak._replace(time=peak.time + 25) for peak in RARE[:100])
    rest = RARE[100:400]
    _, second = measure(COMMON + wanted + isomers + rest, COMMON + isomers + unseen(rest), jitter=4)
    assert sum(peak.form in second for peak in rest) > 290
    assert sum(peak.form in second for peak in wanted) <= 3


def test_one_misplaced_shift_does_not_split_a_peak():
    found = measure(*([*COMMON, Peak(1500.7, 1000, 1e6, form)] for form in (11, 12, 11)))
    assert all(own[11][0] == 1e6 and 12 not in own for own in found)


def test_a_tail_is_left_out_but_a_badly_aligned_peak_is_kept():
    main, tail = Peak(1500.7, 1000, 1e7, 11), Peak(1500.7, 1100, 1e5, 11)
    found = measure([*COMMON, main, tail], [*COMMON, main, tail], [*COMMON, tail])
    assert [own.get(11, [None])[0] for own in found] == [1e7, 1e7, None]
    found = measure([*COMMON, main], [*COMMON, main._replace(time=1100)])
    assert [own[11][0] for own in found] == [1e7, 1e7]


@pytest.mark.parametrize("other", [{"charge": 3}, {"voltage": -65}])
def test_ions_are_summed_and_a_missed_one_is_no_change(other):
    major = Peak(1500.7, 1000, 3e6, 11, voltage=-45)
    minor = major._replace(area=1e6, **other)
    found = measure([*COMMON, major, minor], [*COMMON, major._replace(area=6e6)])
    assert [own[11][0] for own in found] == pytest.approx([4e6, 8e6], rel=0.02)
