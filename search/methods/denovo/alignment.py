"""An alignment block by block, and OpenSea's score of it (Searle et al., Anal. Chem. 2004)."""

from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from ptmdb.search.chemistry.masses import ALPHABET, RESIDUE_MASSES
from ptmdb.search.chemistry.modifications import FixedModifications
from ptmdb.search.index.proteome import CODE, CUT, REGULAR
from ptmdb.search.methods.denovo.blosum import MEAN_IDENTITY, MEAN_NON_IDENTITY, blosum
from ptmdb.search.methods.denovo.model import (
    CROSSED,
    EQUAL_MASS,
    MODIFIED,
    OVERHANG,
    SAME,
    SUBSTITUTED,
    UNKNOWN,
    Text,
)
from ptmdb.search.methods.denovo.reads import GAP, Query

_WILDCARDS = {"B": "DN", "Z": "EQ", "X": "ACDEFGHKLMNPQRSTVWY"}


@dataclass(frozen=True)
class Weights:
    """The weights of the paper's equation 2, its enzyme terms, and its score thresholds."""

    one_to_one: float = 1.2
    one_to_many: float = 1.1
    many_to_many: float = 0.9
    common: float = 1.0  # substitutions that BLOSUM90 scores above 0
    uncommon: float = 5.0
    gapped: float = 5.0  # residues beyond the protein's ends
    regular_end: float = 3.0
    irregular_end: float = 1.5
    missed_cleavage: float = 1.0
    accepted: float = 85.0
    flagged: float = 60.0
    equally_good: float = 20.0  # scores closer than this do not tell proteins apart

    def band(self, score: float) -> str:
        if score > self.accepted:
            return "accepted"
        return "flagged" if score >= self.flagged else "rejected"


class Hit(NamedTuple):
    """An alignment as the kernel gives it: a `model.Hit` in plain values."""

    start: int
    length: int
    odds: float  # log odds, in nats
    blocks: bytes  # three bytes for each block, from the last to the first
    round: str  # the one that found it: first, learned or deep


class Block(NamedTuple):
    """The read's units first:last, against the peptide's residues start:stop."""

    kind: int
    first: int
    last: int
    start: int
    stop: int
    shift: float  # Da: the read's mass less the peptide's


class Alignment(NamedTuple):
    """A read aligned to a peptide."""

    query: Query
    protein_letters: str  # the peptide as the protein has it
    sequence: str  # with the read's residue for a B, Z or X
    blocks: tuple[Block, ...]
    termini: int  # how many of its ends follow the enzyme
    missed_cleavages: int


def letters_at(text: Text, start: int, length: int) -> str:
    """The letters of a target or decoy peptide at this position of the protein text."""
    first = start % len(text.letters)
    letters = bytes(text.letters[first : first + length]).decode()
    if first == start:
        return letters
    codes = (text.codes[start : start + length] & CODE).tolist()
    return "".join(ALPHABET[c] if c else letter for c, letter in zip(codes, letters, strict=True))


def build_alignment(
    hit: Hit, start: int, query: Query, text: Text, fixed: FixedModifications, tolerance: float
) -> Alignment:
    """Decode a hit's blocks against the peptide at `start`, which is any of its occurrences."""
    protein_letters = letters_at(text, start, hit.length)
    sequence, blocks = list(protein_letters), []
    first = place = 0
    for at in range(len(hit.blocks) - 3, -1, -3):
        kind, units, residues = hit.blocks[at : at + 3]
        mass = sum(query.masses[first : first + units])
        if residues == 1 and (meant := _WILDCARDS.get(protein_letters[place])):
            own = query.letters[first].replace("I", "L")
            by_mass = min(meant, key=lambda r: abs(RESIDUE_MASSES[r] + fixed.on(r) - mass))
            sequence[place] = own if own and own in meant else by_mass
        mass -= sum(RESIDUE_MASSES[r] + fixed.on(r) for r in sequence[place : place + residues])
        blocks.append(Block(kind, first, first + units, place, place + residues, mass))
        first, place = first + units, place + residues
    flags = text.codes[start : start + hit.length + 1].tolist()
    termini = bool(flags[0] & REGULAR) + bool(flags[-1] & CUT)
    missed = sum(bool(flag & CUT) for flag in flags[1:-1])
    resolved = "".join(sequence)
    merged = [
        part
        for one in _merge_cancelling(blocks, tolerance)
        for part in _split_identical_ends(one, query, resolved)
    ]
    return Alignment(query, protein_letters, resolved, tuple(merged), termini, missed)


def _merge_cancelling(blocks: list[Block], tolerance: float) -> list[Block]:
    """Merge mismatches whose masses cancel: they are one sequencing error, beyond the depth."""
    odd = [i for i, block in enumerate(blocks) if block.kind >= SUBSTITUTED]
    sums = list(accumulate((blocks[i].shift for i in odd), initial=0.0))
    for width in range(2, len(odd) + 1):
        for k in range(len(odd) - width + 1):
            if abs(sums[k + width] - sums[k]) <= tolerance:
                i, j = odd[k], odd[k + width - 1]
                shift = sum(block.shift for block in blocks[i : j + 1])
                kind = EQUAL_MASS if abs(shift) <= tolerance else UNKNOWN
                one = Block(
                    kind, blocks[i].first, blocks[j].last, blocks[i].start, blocks[j].stop, shift
                )
                return _merge_cancelling([*blocks[:i], one, *blocks[j + 1 :]], tolerance)
    return blocks


def _split_identical_ends(block: Block, query: Query, sequence: str) -> list[Block]:
    """A block of equal mass, with any identical residues at its ends split off."""
    kind, first, last, start, stop, shift = block

    def is_same(unit: int, place: int) -> bool:
        letters = f"{query.letters[unit]} {sequence[place]}".replace("I", "L").split(" ")
        has_label = (unit == 0 and query.n_term) or (
            unit == len(query.letters) - 1 and query.c_term
        )
        return letters[0] == letters[1] and not (query.shifts[unit] or has_label)

    if kind == EQUAL_MASS and min(last - first, stop - start) > 1:
        if is_same(first, start):
            rest = _split_identical_ends(
                Block(kind, first + 1, last, start + 1, stop, shift), query, sequence
            )
            return [Block(SAME, first, first + 1, start, start + 1, 0.0), *rest]
        if is_same(last - 1, stop - 1):
            rest = _split_identical_ends(
                Block(kind, first, last - 1, start, stop - 1, shift), query, sequence
            )
            return [*rest, Block(SAME, last - 1, last, stop - 1, stop, 0.0)]
    return [block]


def substitution(alignment: Alignment, block: Block) -> tuple[int, str] | None:
    """The index in the peptide and the new letter, if the block has just one residue changed."""
    read = [
        letter.replace("I", "L") for letter in alignment.query.letters[block.first : block.last]
    ]
    if block.kind == SUBSTITUTED:
        return block.start, read[0]
    if block.kind == CROSSED:
        is_first_kept = read[0] == alignment.sequence[block.start + 1].replace("I", "L")
        return (block.start, read[1]) if is_first_kept else (block.start + 1, read[0])
    return None


def block_score(alignment: Alignment, block: Block, weights: Weights) -> float:
    """The paper's equation 1, times the block's weight in equation 2."""
    residues, units = alignment.sequence[block.start : block.stop], block.last - block.first
    if block.kind == OVERHANG:
        return -weights.gapped * abs(MEAN_NON_IDENTITY) * units
    if block.kind == UNKNOWN:
        return -weights.uncommon * abs(MEAN_NON_IDENTITY)
    identities = [float(blosum(letter, letter)) for letter in residues]
    if change := substitution(alignment, block):
        score = blosum(alignment.sequence[change[0]], change[1])
        del identities[change[0] - block.start]
        own = weights.common * score if score > 0 else -weights.uncommon * abs(score)
        return own + weights.many_to_many * sum(identities)
    if block.kind == MODIFIED or (block.kind == SAME and alignment.query.shifts[block.first]):
        identities = [MEAN_IDENTITY] * len(residues)
    many = (units > 1) + (len(residues) > 1)
    weight = (weights.one_to_one, weights.one_to_many, weights.many_to_many)[many]
    return weight * sum(identities) / len(identities)


def opensea_score(alignment: Alignment, weights: Weights, has_enzyme: bool) -> float:
    """The paper's equation 2, plus its enzyme terms. Penalties subtract absolute values."""
    score = sum(block_score(alignment, block, weights) for block in alignment.blocks)
    if has_enzyme:
        score += weights.regular_end * MEAN_IDENTITY * alignment.termini
        penalties = weights.irregular_end * (2 - alignment.termini)
        penalties += weights.missed_cleavage * alignment.missed_cleavages
        score -= penalties * abs(MEAN_NON_IDENTITY)
    return score


def block_kind(alignment: Alignment, block: Block) -> str:
    """The block's `kind`, as the `alignment_blocks` table names it."""
    read = alignment.query.letters[block.first : block.last]
    if block.kind == SAME:
        return "gap" if read == (GAP,) else "identical"
    if block.kind == EQUAL_MASS:
        residues = alignment.sequence[block.start : block.stop].replace("I", "L")
        is_swap = sorted("".join(read).replace("I", "L")) == sorted(residues)
        return "gap" if GAP in read else "swap" if is_swap else "equal mass"
    words = {MODIFIED: "modification", UNKNOWN: "mass shift", OVERHANG: "overhang"}
    return words.get(block.kind, "substitution")
