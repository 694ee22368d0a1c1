"""Monoisotopic masses in Da, and the integer codes by which kernels know residues."""

PROTON = 1.00727646688
HYDROGEN = 1.00782503207
WATER = 18.0105646837
AMMONIA = 17.0265491010
CARBON_MONOXIDE = 27.9949146196
ISOTOPE = 1.0033548378  # 13C less 12C

RESIDUE_MASSES = {
    "A": 71.03711378,
    "C": 103.00918478,
    "D": 115.02694302,
    "E": 129.04259309,
    "F": 147.06841391,
    "G": 57.02146372,
    "H": 137.05891186,
    "I": 113.08406398,
    "J": 113.08406398,
    "K": 128.09496301,
    "L": 113.08406398,
    "M": 131.04048491,
    "N": 114.04292744,
    "O": 237.14772686,
    "P": 97.05276385,
    "Q": 128.05857751,
    "R": 156.10111102,
    "S": 87.03202840,
    "T": 101.04767847,
    "U": 150.95363508,
    "V": 99.06841391,
    "W": 186.07931295,
    "Y": 163.06332853,
}

# A residue's code is its place here. 0 is anything that no peptide may span; I and J are L.
ALPHABET = "-ACDEFGHKLMNPQRSTVWYUO"
CODES = {letter: code for code, letter in enumerate(ALPHABET) if code}
CODES["I"] = CODES["J"] = CODES["L"]
TAG_LETTERS = 19  # codes 1 to 19 occur in tags: all but U and O
