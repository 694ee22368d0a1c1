import numpy as np
import pytest

CENTRES = np.array([127.1248, 127.1311, 500.2503, 500.7519, 1200.6007])  # a TMT pair, isotopes
HEIGHTS = np.array([4e4, 3e4, 1e5, 5e4, 2e3])


def profile(keep_zeros):
    points = []
    for start in (127.11, 500.18, 500.68, 1200.33):
        width = start**1.5 / 1.6e6  # as on an Orbitrap
        mz = start + width * np.arange(0, 30, 0.8)
        height = (HEIGHTS * np.exp(-0.5 * ((mz[:, None] - CENTRES) / width) ** 2)).sum(axis=1)
        points += [p for p in zip(mz, height.round(), strict=True) if keep_zeros or p[1]]
    return points


@pytest.mark.parametrize(("stated", "keep_zeros"), [(True, True), (True, False), (False, True)])
def test_profiles_become_peaks(read, samples, stated, keep_zeros):
    flag = samples.cv(1000128) if stated else ""
    spectrum = samples.spectrum(1, (500.25, 2, 1, profile(keep_zeros)), extra=flag)
    run = read("run.mzML", samples.mzml(spectrum))
    assert run.spectra.mz == pytest.approx(CENTRES, rel=1e-6)
    assert run.spectra.intensity == pytest.approx(HEIGHTS, rel=0.1)
    assert "centroided" in run.warnings[0]


@pytest.mark.parametrize("stated", [True, False])
def test_crowded_peaks_stay_as_they_are_even_if_called_profile(read, samples, stated):
    mz = np.sort(np.random.default_rng(2).uniform(200, 260, 600))
    peaks = [(value, 10.0 + index % 7) for index, value in enumerate(mz.tolist())]
    spectrum = samples.spectrum(1, (500.25, 2, 1, peaks), extra=samples.cv(1000128) * stated)
    assert samples.peaks(read("run.mzML", samples.mzml(spectrum))) == peaks
