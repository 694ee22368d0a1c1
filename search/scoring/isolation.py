"""Which peptides fall in a spectrum's isolation window."""

from ptmdb.search.chemistry.masses import PROTON
from ptmdb.search.kernels.jit import inner
from ptmdb.search.scoring.spectrum import Spectrum

# Both are judgements.
_LEAK = 0.15  # m/z beyond its stated window that a quadrupole still passes
_THIRD_ISOTOPE = 1600.0  # Da, from which that isotope alone gives a spectrum


@inner
def coisolated_charge(spectrum: Spectrum, mass: float) -> int:
    """The charge at which a peptide of `mass` Da falls in the isolation window, or 0."""
    # The window may hold only the peptide's heavier isotopes.
    isotopes = 1 + (mass > _THIRD_ISOTOPE)
    for charge in range(1, spectrum.charge + 4 if spectrum.is_charge_stated else 0):
        mz = mass / charge + PROTON
        if (
            spectrum.isolation_low - isotopes / charge - _LEAK
            < mz
            < spectrum.isolation_high + _LEAK
        ):
            return charge
    return 0
