"""Writing Peptidoform records as sequences and in ProForma (LeDuc et al. 2022)."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import ALPHABET, CODES
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications
from ptmdb.search.index.proteome import CODE
from ptmdb.search.kernels.jit import inner, kernel
from ptmdb.search.kernels.records import Array
from ptmdb.search.scoring.peptidoform import UNPLACED, Peptidoform

_LETTERS = np.frombuffer(ALPHABET.ljust(32, "-").encode(), np.uint8)
_OPEN, _CLOSE, _PLUS, _MINUS, _POINT, _ZERO, _UNKNOWN = b"[]+-.0?"
_DECIMALS = 4
_LONGEST_TAG = len("[+10000.0000]?")
_N_TERM, _C_TERM = 32, 33  # after the residue codes


class Texts(NamedTuple):
    """Text i is the ASCII bytes data[offsets[i]:offsets[i + 1]]."""

    offsets: Array
    data: Array


class Speller:
    """Spells the peptidoforms of one proteome, with these fixed modifications."""

    def __init__(self, text: Array, letters: str, fixed: FixedModifications) -> None:
        """`letters` is the targets' part of `text`, with I and L as in the FASTA."""
        self._text = text
        self._letters = np.frombuffer(letters.encode("ascii", "replace"), np.uint8)
        self._fixed = np.zeros(_C_TERM + 1)
        for site, mass in fixed.masses:
            self._fixed[(CODES | {N_TERM: _N_TERM, C_TERM: _C_TERM})[site]] = mass

    def spell(self, peptidoforms: Array) -> tuple[Texts, Texts]:
        """The sequences, and the peptidoforms in ProForma."""
        residues, count = int(peptidoforms["length"].sum()), len(peptidoforms)
        tags = residues + int(peptidoforms["shifts"].sum()) + 2 * count
        sequences, proformas = (
            Texts(np.zeros(count + 1, np.int64), np.empty(room, np.uint8))
            for room in (residues, residues + tags * _LONGEST_TAG)
        )
        own = np.ascontiguousarray(peptidoforms)
        _spell(self._text, self._letters, self._fixed, own, sequences, proformas)
        return sequences, proformas._replace(data=proformas.data[: proformas.offsets[-1]].copy())


@kernel
def _spell(
    text: Array, letters: Array, fixed: Array, peptidoforms: Array, sequences: Texts, out: Texts
) -> None:
    """Fill `sequences` and `out`. `fixed` is the Da on each residue code, then on the termini."""
    data, at = out.data, 0
    for i in range(len(peptidoforms)):
        one: Peptidoform = peptidoforms[i]
        first = sequences.offsets[i]
        for site in range(UNPLACED, one.length + 2):
            before, position = at, one.start + site - 1
            mass = fixed[_N_TERM] if site == 0 else 0.0
            if site > one.length:
                data[at], at, mass = _MINUS, at + 1, fixed[_C_TERM]
            elif site > 0:
                code = text[position] & CODE
                letter = letters[position] if position < len(letters) else _LETTERS[code]
                data[at] = sequences.data[first + site - 1] = letter
                at, mass = at + 1, fixed[code]
            at = _write_tag(data, at, mass) if mass else at
            for k in range(one.shifts):
                at = _write_tag(data, at, one.mass[k]) if one.site[k] == site else at
            if site <= 0 and at > before:
                data[at], at = _UNKNOWN if site else _MINUS, at + 1
            at -= site > one.length and at == before + 1  # a bare C-terminus has no hyphen
        sequences.offsets[i + 1], out.offsets[i + 1] = first + one.length, at


@inner
def _rounded(mass: float) -> int:
    """The mass in units of its last decimal, rounded exactly as Python formats it.

    A peptidoform's text is its key, and the plain product would turn 14.01565 into a tie.
    """
    high, below = np.float64(np.float32(mass)), int(mass * 10**_DECIMALS)
    excess = (high * 10**_DECIMALS - below - 0.5) + (mass - high) * 10**_DECIMALS
    return below + int(excess > 0 or (excess == 0 and below % 2 == 1))


@inner
def _write_tag(data: Array, at: int, mass: float) -> int:
    """Write a tag such as [+15.9949] from data[at] on, and return where it ends."""
    number, digits, power = _rounded(abs(mass)), _DECIMALS + 1, 10**_DECIMALS
    while power * 10 <= number:
        digits, power = digits + 1, power * 10
    data[at], data[at + 1], at = _OPEN, _MINUS if mass < 0 else _PLUS, at + 2
    for left in range(digits, 0, -1):
        if left == _DECIMALS:
            data[at], at = _POINT, at + 1
        data[at], at, power = _ZERO + number // power % 10, at + 1, power // 10
    data[at] = _CLOSE
    return at + 1
