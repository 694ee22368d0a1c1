"""How amino acids relate: by name, by the genetic code, and by BLOSUM62."""

from functools import cache
from itertools import product

LETTERS = "ARNDCQEGHILKMFPSTWYV"
_NAMES = "AlaArgAsnAspCysGlnGluGlyHisIleLeuLysMetPheProSerThrTrpTyrVal"
THREE_LETTERS = {letter: _NAMES[3 * i : 3 * i + 3] for i, letter in enumerate(LETTERS)}

# The standard code, with each base running through T, C, A, G.
_CODE = "FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG"
# Henikoff and Henikoff (1992): the lower triangle, in the order of LETTERS.
_BLOSUM62 = """\
 4
-1  5
-2  0  6
-2 -2  1  6
 0 -3 -3 -3  9
-1  1  0  0 -3  5
-1  0  0  2 -4  2  5
 0 -2  0 -1 -3 -2 -2  6
-2  0  1 -1 -3  0  0 -2  8
-1 -3 -3 -3 -1 -3 -3 -4 -3  4
-1 -2 -3 -4 -1 -2 -3 -4 -3  2  4
-1  2  0 -1 -3  1  1 -2 -1 -3 -2  5
-1 -1 -2 -3 -1  0 -2 -3 -2  1  2 -1  5
-2 -3 -3 -3 -2 -3 -3 -3 -1  0  0 -3  0  6
-1 -2 -2 -1 -3 -1 -1 -2 -2 -3 -3 -1 -2 -4  7
 1 -1  1  0 -1  0  0  0 -1 -2 -2  0 -1 -2 -1  4
 0 -1  0 -1 -1 -1 -1 -2 -2 -1 -1 -1 -1 -2 -1  1  5
-3 -3 -4 -4 -2 -2 -3 -2 -2 -3 -2 -3 -1  1 -4 -3 -2 11
-2 -2 -2 -3 -2 -1 -2 -3  2 -1 -1 -2 -1  3 -3 -2 -2  2  7
 0 -3 -3 -3 -1 -2 -2 -3 -3  3  1 -2  1 -1 -2 -2  0 -3 -1  4
""".splitlines()


def blosum62(first: str, second: str) -> int:
    """The score of one residue in place of another."""
    column, row = sorted((LETTERS.index(first), LETTERS.index(second)))
    return int(_BLOSUM62[row].split()[column])


@cache
def one_nucleotide_apart() -> frozenset[tuple[str, str]]:
    """The pairs of residues that have codons differing in one base."""
    codons = dict(zip(product(range(4), repeat=3), _CODE, strict=True))
    return frozenset(
        (residue, codons[(*codon[:place], base, *codon[place + 1 :])])
        for codon, residue in codons.items()
        for place, base in product(range(3), range(4))
    )
