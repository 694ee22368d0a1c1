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
    high, low = spectrum.isolation_high + _LEAK - PROTON, spectrum.isolation_low - _LEAK - PROTON
    charge = max(int(mass / high), 0) + 1  # the lowest that is not above the window
    is_inside = (charge < spectrum.charge + 4) & (low * charge < mass + isotopes)
    return int(charge * (is_inside & spectrum.is_charge_stated))
