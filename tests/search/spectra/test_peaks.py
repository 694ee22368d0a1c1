"""Peak selection, and telling the resolution from the peaks."""

import numpy as np
import pytest

from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.spectra.accuracy import Tolerance, resolves_residues, uncalibrated
from ptmdb.search.spectra.peaks import select_peaks

PEPTIDE = "AVDGFLSYEWHTK"
PPM = Tolerance(20, "ppm")


def test_peaks_are_deisotoped_and_the_precursor_is_dropped(lab):
    mz = [300.1, 300.1 + ISOTOPE, 450.2, 450.2 + ISOTOPE / 2, 600.3, 600.3 + ISOTOPE / 2, 700.0]
    spectra = lab.simulate([lab.Truth(PEPTIDE)])._replace(
        precursor_mz=np.array([600.3]),
        offsets=np.array([0, 7]),
        mz=np.array(mz),
        intensity=np.array([10, 2, 30, 15, 99, 50, 11], np.float32),
    )
    peaks = select_peaks(spectra, uncalibrated(PPM, PPM))
    kept = peaks.peaks[: peaks.offsets[1]]
    assert kept["mz"] == pytest.approx([450.2, 300.1, 700.0])
    assert kept["charge"].tolist() == [2, 1, 0]


def test_resolution_is_read_from_the_peaks(lab):
    truths = [lab.Truth(peptide) for peptide in lab.peptides[:40]]
    assert resolves_residues(lab.simulate(truths, error=15e-6))
    assert not resolves_residues(lab.simulate(truths, error=0.08))
