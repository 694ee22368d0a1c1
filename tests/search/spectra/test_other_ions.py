"""Reporter, diagnostic, immonium and internal ions, against their published masses."""

import numpy as np
import pytest
from pyteomics import mass

from ptmdb.search.spectra import other_ions
from ptmdb.search.spectra.annotation import Peaks, Peptide


def peaks(mz, tolerance=20, unit="ppm"):
    return Peaks(np.array(sorted(mz)), np.ones(len(mz)), tolerance, unit)


def peptide(sequence, shifts=()):
    shifts = dict(shifts)
    masses = [mass.std_aa_mass[letter] + shifts.get(at, 0) for at, letter in enumerate(sequence)]
    return Peptide(masses, [at in shifts for at in range(len(sequence))], {})


def labels(ions):
    return {ion.label: ion.peak for ion in ions}


def test_immonium_ions_carry_their_residues_shift():
    seen = peaks([120.0808, 126.0913, 136.0757, 216.0420])  # F, acetyl-K less NH3, Y, phospho-Y
    modified = peptide("FKYR", {1: 42.010565, 2: 79.966331})
    assert labels(other_ions.immonium(seen, "FKYR", modified)) == {"iF": 0, "iK*-NH3": 1, "iY*": 3}
    assert labels(other_ions.immonium(seen, "FKYR", peptide("FKYR"))) == {"iF": 0, "iY": 2}


def test_internal_fragments_hold_no_terminus_and_start_at_proline_in_a_trap():
    mz = [mass.fast_mass(part, "b", 1) for part in ("AG", "GE", "PL", "LK")]
    mz.append(mass.fast_mass("PL", "a", 1))
    found = other_ions.internal(peaks(mz), "AGEPLK", peptide("AGEPLK"))
    assert set(labels(found)) == {"GE", "PL", "PL-CO"}
    assert [ion.mz for ion in found] == pytest.approx([mz[1], mz[2], mz[4]])
    coarse = other_ions.internal(peaks(mz, 0.5, "Da"), "AGEPLK", peptide("AGEPLK"))
    assert set(labels(coarse)) == {"PL", "PL-CO"}


def test_reporters_need_their_label_and_claim_no_more_than_the_resolution_shows():
    seen = peaks([114.1112, 126.1277, 127.1248, 127.1311])
    assert labels(other_ions.reporters(seen, [229.1629])) == {"126": 1, "127N": 2, "127C": 3}
    assert labels(other_ions.reporters(seen, [144.1021])) == {"114": 0}
    assert other_ions.reporters(seen, [57.0215]) == []
    trap = peaks([126.2, 127.1248], 0.4, "Da")
    assert labels(other_ions.reporters(trap, [229.1629])) == {"126": 0, "127": 1}


def test_oxonium_ions_need_a_glycans_mass_and_a_peak_goes_to_one_ion():
    seen = peaks([204.0867, 300.1, 366.1395])
    found = other_ions.diagnostic(seen, [365.1322], [204.087, 300.101, 500.0])
    assert labels(other_ions.unclaimed(found, [2])) == {"oxonium 204": 0, "300.101": 1}
    assert other_ions.diagnostic(seen, [79.9663], []) == []
