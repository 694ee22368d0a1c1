import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ptmdb.search.quantification.finder import FeatureFinder
from ptmdb.search.quantification.isolation import isolated_features
from ptmdb.search.spectra.batch import Spectra
from tests.simulated_surveys import NEUTRON, Ion, surveys


def find(scans, **options):
    finder = FeatureFinder(**options)
    for scan in scans:
        finder.add(scan)
    found = finder.finish()
    return found[found["charge"] > 0]


def random_ions(count, seconds):
    rng = np.random.default_rng(1)
    mz, apex = rng.uniform(400, 1000, count), rng.uniform(20, seconds - 20, count)
    return [*map(Ion, mz, rng.integers(1, 6, count), apex, rng.lognormal(16, 1, count))]


@pytest.mark.parametrize("error", [1e-6, 6e-6])
def test_each_ion_is_one_feature_with_its_charge_mass_time_and_area(error):
    ions = random_ions(300, 300)
    features, right = find(surveys(ions, 300, error=error)), 0
    for ion in ions:
        own = features[np.abs(features["mz"] / ion.mz - 1) < 3 * error]
        own = own[np.abs(own["retention_time"] - ion.apex) < 1]
        right += own[["charge", "intensity"]].tolist() == [
            (ion.charge, pytest.approx(ion.area, 0.15))
        ]
    assert right > 0.97 * len(ions)
    assert len(features) < 1.03 * len(ions)


def test_blocks_bound_the_memory_and_neither_lose_nor_repeat_a_feature():
    scans, peak = list(surveys(random_ions(400, 2400), 2400, noise=100)), {}
    whole = find(scans)
    for size in (1, 10**9):
        tracemalloc.start()
        found = find(scans, block_peaks=size)
        peak[size] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert found["mz"] == pytest.approx(whole["mz"], rel=1e-6)
        assert found["intensity"] == pytest.approx(whole["intensity"], rel=0.02)
    assert peak[1] < peak[10**9] / 4
    with ThreadPoolExecutor(1) as pool:
        assert (
            find(scans, block_peaks=1, pool=pool).tobytes() == find(scans, block_peaks=1).tobytes()
        )


@pytest.mark.parametrize(
    ("name", "values"), [("faims_voltage", (-45, -65)), ("ion_mobility", (0.8, 1.0))]
)
def test_voltages_and_mobilities_are_kept_apart(name, values):
    key = name.partition("_")[2]
    ions = [Ion(600.3, 2, 50, area, **{key: v}) for area, v in zip((1e7, 4e7), values, strict=True)]
    features = find(surveys(ions, 100, values if key == "voltage" else (np.nan,)))
    features = features[np.argsort(features["intensity"])]
    assert features[name] == pytest.approx(values)
    assert features["intensity"] == pytest.approx([1e7, 4e7], rel=0.1)
    paths = {"voltage": np.full(2, np.nan), "mobility": np.full(2, np.nan), key: np.array(values)}
    found = isolated_features(spectra_at([600.3] * 2, [50] * 2), features, **paths)
    assert (found.isolated["feature"].tolist(), found.purity.tolist()) == ([0, 1], [1, 1])


def test_isomers_are_cut_at_their_valley():
    features = find(surveys([Ion(600.3, 2, 40), Ion(600.3, 2, 58, 5e6)], 100))
    features = features[np.argsort(features["retention_time"])]
    assert features["intensity"] == pytest.approx([1e7, 5e6], rel=0.1)


def test_scans_of_two_ranges_may_take_turns():
    scans = list(surveys([Ion(450.2, 2, 50), Ion(900.4, 2, 50)], 100, cycle=1))
    for number, scan in enumerate(scans):
        own = (scan.mz > 700) == number % 2
        scans[number] = scan._replace(mz=scan.mz[own], intensity=scan.intensity[own])
    assert find(scans)["intensity"] == pytest.approx([1e7, 1e7], rel=0.1)


def test_scans_that_cannot_show_envelopes_give_none():
    ions = random_ions(50, 100)
    scans = list(surveys(ions, 100))
    assert not len(find(surveys(ions, 100, error=2e-4)))  # an ion trap's
    assert not len(find(scans[30:31]))
    assert not len(find(scan._replace(retention_time=np.nan) for scan in scans))


def spectra_at(mz, time):
    mz, size = np.array(mz), len(mz)
    rest = np.zeros(size, np.uint8), np.zeros(size + 1, int), np.zeros(0), np.zeros(0, np.float32)
    return Spectra(mz, np.full(size, 4), np.array(time, float), *rest, mz - 1.5, mz + 1.5)


def test_a_window_lists_its_features_the_precursors_isotope_and_its_purity():
    ions = [Ion(500.25, 2, 50, 3e7), Ion(500.41, 3, 50), Ion(500.6, 2, 150), Ion(510.3, 2, 50)]
    features, unknown = find(surveys(ions, 200)), np.full(4, np.nan)
    spectra = spectra_at([500.41, 500.25 + NEUTRON / 2, 700, 500.6], [50, 50, 50, 150])
    offsets, isolated, purity = isolated_features(spectra, features, unknown, unknown)
    assert offsets.tolist() == [0, 2, 4, 4, 5]
    listed = isolated[["feature", "charge", "precursor_isotope"]].tolist()
    assert listed == [(0, 2, -1), (1, 3, 0), (0, 2, 1), (1, 3, -1), (2, 2, 0)]
    assert purity == pytest.approx([0.25, 0.75, np.nan, 1], abs=0.03, nan_ok=True)
