"""BLOSUM90 (Henikoff and Henikoff, PNAS 1992, 89:10915), in half bits."""

from functools import cache

_LOWER_HALF = """
A  5
R -2  6
N -2 -1  7
D -3 -3  1  7
C -1 -5 -4 -5  9
Q -1  1  0 -1 -4  7
E -1 -1 -1  1 -6  2  6
G  0 -3 -1 -2 -4 -3 -3  6
H -2  0  0 -2 -5  1 -1 -3  8
I -2 -4 -4 -5 -2 -4 -4 -5 -4  5
L -2 -3 -4 -5 -2 -3 -4 -5 -4  1  5
K -1  2  0 -1 -4  1  0 -2 -1 -4 -3  6
M -2 -2 -3 -4 -2  0 -3 -4 -3  1  2 -2  7
F -3 -4 -4 -5 -3 -4 -5 -5 -2 -1  0 -4 -1  7
P -1 -3 -3 -3 -4 -2 -2 -3 -3 -4 -4 -2 -3 -4  8
S  1 -1  0 -1 -2 -1 -1 -1 -2 -3 -3 -1 -2 -3 -2  5
T  0 -2  0 -2 -2 -1 -1 -3 -2 -1 -2 -1 -1 -3 -2  1  6
W -4 -4 -5 -6 -4 -3 -5 -4 -3 -4 -3 -5 -2  0 -5 -4 -4 11
Y -3 -3 -3 -4 -4 -3 -4 -5  1 -2 -2 -3 -2  3 -4 -3 -2  2  8
V -1 -3 -4 -5 -2 -3 -3 -5 -4  3  0 -3  0 -2 -3 -2 -1 -3 -3  5
"""
_ROWS = [line.split() for line in _LOWER_HALF.strip().splitlines()]
_SCORES = {
    pair: int(score)
    for letter, *scores in _ROWS
    for other, score in zip((row[0] for row in _ROWS), scores, strict=False)
    for pair in ((letter, other), (other, letter))
}
_ALIKE = {"U": "C", "O": "K", "J": "L"}

# OpenSea's average identity value (AIV) and average non-identity value (ANV).
MEAN_IDENTITY = sum(score for (a, b), score in _SCORES.items() if a == b) / 20
MEAN_NON_IDENTITY = sum(score for (a, b), score in _SCORES.items() if a != b) / 380


@cache
def blosum(protein: str, read: str) -> int:
    """The score of two residues. A read's I or L may be either, so it takes the better."""
    protein, read = _ALIKE.get(protein, protein), _ALIKE.get(read, read)
    return max(_SCORES[protein, letter] for letter in ("IL" if read in "IL" else read))
