import numpy as np
import pytest

from ptmdb.search.chemistry.isobaric import (
    CARBON_13,
    ITRAQ_PLEXES,
    REPORTER_MZ,
    TMT_PLEXES,
    match_channels,
)
from ptmdb.search.quantification.reporters import Peaks, measure, without_impurities

SPECTRA = 400
IMMONIUM = (112.0869, 113.0709, 115.0866, 116.0706, 120.0808, 126.0913, 129.1022, 130.0863)
TMT6, TMT10, TMT16 = TMT_PLEXES[0], TMT_PLEXES[2], TMT_PLEXES[4]


def simulated(channels, offset=0.0, sd=0.0003, merges=0.001, loads=1.0):
    """Reporters with an 8% isotope peak, among immonium ions. Peaks within `merges` are one."""
    rng = np.random.default_rng(1)
    truth = rng.uniform(500, 1000, (SPECTRA, len(channels))) * loads
    own = np.array([REPORTER_MZ[channel] for channel in channels])
    mz = np.concatenate([own, own + CARBON_13, IMMONIUM])
    heights = np.hstack([truth, 0.08 * truth, np.full((SPECTRA, len(IMMONIUM)), 300)])
    order = np.argsort(mz)
    starts = np.flatnonzero(np.diff(mz[order], prepend=0) > merges)
    summed = np.add.reduceat(heights[:, order], starts, axis=1)
    centres = np.add.reduceat((heights * mz)[:, order], starts, axis=1) / summed
    centres += rng.normal(offset, sd, centres.shape)
    return Peaks(np.indices(summed.shape)[0].ravel(), centres.ravel(), summed.ravel()), truth


@pytest.mark.parametrize("offset", [0, -0.005])
@pytest.mark.parametrize("plex", [*TMT_PLEXES, *ITRAQ_PLEXES], ids=lambda plex: plex.name)
def test_every_kit_is_recognised_untold_in_spite_of_impurities_and_miscalibration(plex, offset):
    peaks, truth = simulated(plex.channels, offset)
    found = measure(peaks, SPECTRA)
    assert (found.plex, tuple(found.channels)) == (plex.name, plex.channels)
    assert not found.is_empty.any()
    assert (found.intensity >= truth).all() and (found.intensity <= truth + 80).all()


def test_unlabelled_spectra_have_no_reporters():
    for sd in (0.0003, 0.004, 0.1):
        assert measure(simulated([], sd=sd)[0], SPECTRA) is None
    assert measure(Peaks(np.zeros(0, int), np.zeros(0), np.zeros(0)), 0, [229.1629]) is None


def test_unused_channels_are_empty_but_those_beside_a_carrier_are_not():
    used = ["126", "127N", "128C", "129N", "130N", "130C"]
    peaks, _ = simulated(used, loads=np.array([20, 1, 1, 1, 1, 1]))
    found = measure(peaks, SPECTRA, [TMT16.label_mass])
    assert found.plex == "TMTpro16plex"
    assert [c for c, empty in zip(found.channels, found.is_empty, strict=True) if not empty] == used


def test_scattered_masses_do_not_split_a_six_plex():
    found = measure(simulated(TMT6.channels, 0.004, 0.003, merges=0.01)[0], SPECTRA)
    assert tuple(found.channels) == TMT6.channels and found.intensity.all()


def test_pairs_that_are_not_resolved_go_by_their_nominal_mass():
    nominal = [str(mass) for mass in range(126, 132)]
    assert measure(simulated(TMT10.channels, merges=0.01)[0], SPECTRA).channels == nominal
    in_a_trap, _ = simulated(TMT6.channels, 0.05, 0.08, merges=0.3)
    assert measure(in_a_trap, SPECTRA) is None
    assert measure(in_a_trap, SPECTRA, [57.0215, TMT6.label_mass]).channels == nominal


def test_channels_are_matched_however_they_are_written():
    texts = ["TMT126", "tmt10plex-127_n", "128", "TMT131", "liver"]
    assert [*match_channels(texts, TMT6.channels).values()] == ["126", "127N", "128C", "131N"]
    assert [*match_channels(["131", "131C"], TMT16.channels).values()] == ["131N", "131C"]
    assert match_channels(["127N", "127C"], ["126", "127"]) == {}


def test_impurities_are_undone_and_nothing_turns_negative():
    shares = 0.9 * np.eye(4) + 0.07 * np.eye(4, k=1) + 0.02 * np.eye(4, k=-1)
    pure = np.array([[100.0, 0, 50, 10], [1, 2, 3, 4]])
    assert without_impurities(pure @ shares, shares) == pytest.approx(pure, abs=1e-9)
    found = without_impurities(np.array([[100.0, 1, 0, 0]]), shares)
    assert found[0, 0] > 100 and not found[0, 1:].any()
