"""Sizes that the kernels' records are built for."""

MAX_LENGTH = 63  # residues of a peptide
MAX_SHIFTS = 10  # on one peptide
MAX_SHIFT_MASS = 4000.0  # Da, either way
MAX_PEAKS = 150  # kept of a spectrum
MAX_PRECURSOR_CHARGE = 15
MAX_MASS = 10_000.0  # Da, of a precursor
MAX_RESIDUES = 1_000_000_000  # positions are 32-bit, for targets, entrapment and decoys
