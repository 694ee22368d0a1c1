"""All proteins as one byte array, the text, followed by their decoys.

A byte holds a residue's code and its cleavage flags, and a candidate peptide is a start and a
length. Decoys (Elias and Gygi 2007) are shuffled between cleavage sites and keep the flags, so
every enzymatic target has a paired decoy of its own mass at a fixed offset. Entrapment sequences
(see Wen et al. 2025) are another such shuffle, which the search treats as targets.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.enzymes import Enzyme
from ptmdb.search.chemistry.masses import CODES
from ptmdb.search.kernels.jit import kernel, leaf
from ptmdb.search.kernels.records import Array

CODE = 31
CUT = 32  # the enzyme cuts before this byte, or a protein starts or ends there
PROTEIN_START = 64  # the first residue, or the second after a methionine
REGULAR = CUT | PROTEIN_START  # a peptide may start here
UNKNOWN_RESIDUE = 128  # X, B or Z, whose code is 0 as no peptide may span them

_METHIONINE, _PROLINE = CODES["M"], CODES["P"]
_SHUFFLE_ATTEMPTS = 4


class Proteome(NamedTuple):
    """`text` is blocks of one size: targets, any entrapment sequences, and decoys of each."""

    text: Array
    starts: Array  # of each protein in the first block, and the block's size last

    @property
    def block(self) -> int:
        return int(self.starts[-1])

    @property
    def first_decoy(self) -> int:
        return len(self.text) // 2


def spell(sequences: Sequence[str]) -> str:
    """The target block in the proteins' own letters, with * around each protein."""
    return f"*{'*'.join(sequences)}*"


def build_proteome(sequences: Sequence[str], enzyme: Enzyme, entrapment: bool = False) -> Proteome:
    letters = np.frombuffer(spell(sequences).encode("ascii", "replace"), np.uint8)
    size = len(letters)
    text = np.empty(size * (4 if entrapment else 2), np.uint8)
    codes = np.zeros(256, np.uint8)
    codes[[ord(letter) for letter in CODES]] = list(CODES.values())
    before, after = (_members(side) for side in zip(*enzyme.specificities, strict=True))
    _encode(letters, codes, before, after, text)
    kept = np.zeros(32, np.bool_)
    kept[[0, *(CODES[letter] for letter in enzyme.recognised)]] = True
    for copy in range(1, len(text) // size):
        _shuffle(text[:size], text[copy * size : (copy + 1) * size], kept, copy)
    starts = np.cumsum([1, *(len(sequence) + 1 for sequence in sequences)], dtype=np.int64)
    return Proteome(text, starts)


def _members(sets: Sequence[frozenset[str]]) -> Array:
    """(256,) for each ASCII byte, a bit for each of the sets that holds its letter."""
    bits = np.zeros(256, np.int64)
    for bit, letters in enumerate(sets):
        bits[[ord(letter) for letter in letters]] |= 1 << bit
    return bits


@kernel
def _encode(letters: Array, codes: Array, before: Array, after: Array, text: Array) -> None:
    """Write the target block of `text`.

    letters: (block,) the ASCII bytes of `spell`.
    codes: (256,) the residue code of each byte.
    before, after: (256,) a bit for each protease that cuts with this letter on that side.
    """
    stop = 42  # "*", between proteins and inside them
    for i in range(len(letters)):
        byte = codes[letters[i]]
        if letters[i] == stop:
            byte |= CUT
        elif letters[i - 1] == stop:
            byte |= REGULAR
        else:
            if before[letters[i - 1]] & (after[letters[i]] if byte else -1):
                byte |= CUT
            if letters[i - 2] == stop and codes[letters[i - 1]] == _METHIONINE:
                byte |= PROTEIN_START
        if letters[i] != stop and not byte & CODE:
            byte |= UNKNOWN_RESIDUE
        text[i] = byte


@leaf
def _mix(state: int) -> int:
    """A step of Knuth's 64-bit linear congruential generator, with the high bits folded down."""
    state = state * 6364136223846793005 + 1442695040888963407
    return state ^ ((state >> 29) & 0x7FFFFFFFF)


@leaf
def sequence_key(text: Array, start: int, length: int) -> int:
    """A 64-bit hash of a peptide's residues."""
    key = length
    for i in range(start, start + length):
        key = _mix(key + (text[i] & CODE))
    return key


@leaf
def _stays(text: Array, i: int, kept: Array) -> bool:
    """Whether a decoy keeps this residue in place: it makes a cleavage site or a protein's end."""
    code = text[i] & CODE
    if kept[code] or text[i + 1] == CUT:
        return True
    if code == _METHIONINE and text[i - 1] == CUT:
        return True
    return bool(code == _PROLINE and kept[text[i - 1] & CODE])


@kernel
def _shuffle(text: Array, decoy: Array, kept: Array, seed: int) -> None:
    """Fill `decoy` with `text`, shuffled between the residues that stay (Fisher-Yates).

    A segment seeds its own shuffle, so decoys repeat just as often as targets do.

    text, decoy: (block,) bytes.
    kept: (32,) by residue code, whether it stays in place.
    """
    for i in range(len(text)):
        decoy[i] = text[i]
    start = 0
    for stop in range(len(text)):
        if not _stays(text, stop, kept):
            continue
        state = sequence_key(text, start, stop - start) + seed
        for _ in range(_SHUFFLE_ATTEMPTS):
            for i in range(stop - 1, start, -1):
                state = _mix(state)
                j = start + ((((state >> 32) & 0x7FFFFFFF) * (i - start + 1)) >> 31)
                swap = (decoy[i] ^ decoy[j]) & CODE
                decoy[i] ^= swap
                decoy[j] ^= swap
            if not same_sequence(text, start, decoy, start, stop - start):
                break
        start = stop + 1


@leaf
def same_sequence(text: Array, start: int, other: Array, other_start: int, length: int) -> bool:
    """Whether two stretches of text have the same residues, whatever their flags."""
    i = 0
    while i < length and (text[start + i] ^ other[other_start + i]) & CODE == 0:
        i += 1
    return i == length


@leaf
def regular_ends(text: Array, start: int, length: int) -> int:
    """How many of a peptide's two ends follow the enzyme."""
    return int((text[start] & REGULAR) != 0) + int((text[start + length] & CUT) != 0)


@leaf
def missed_cleavages(text: Array, start: int, length: int) -> int:
    missed = 0
    for i in range(start + 1, start + length):
        missed += (text[i] & CUT) != 0
    return missed
