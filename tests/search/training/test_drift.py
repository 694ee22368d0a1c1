import numpy as np

from ptmdb.search.training.drift import fit_drift


def test_noise_is_no_drift():
    for seed in range(20):
        errors = np.random.default_rng(seed).standard_t(3, 300) * 1e-6
        assert not fit_drift(np.arange(300), errors, 300).any()


def test_a_lost_lock_mass_is_calibrated_away(lab, search_spectra):
    spectra = lab.simulate([lab.Truth(peptide) for peptide in lab.peptides])
    spectra.precursor_mz[spectra.size // 2 :] *= 1 - 12e-6
    matches = [m for m in search_spectra(spectra, lab.proteins) if m and m.is_accepted]
    errors = [abs(m.precursor_error_ppm) for m in matches if not m.is_coisolated]
    assert len(errors) > 0.95 * spectra.size
    assert np.quantile(errors, 0.9) < 4
