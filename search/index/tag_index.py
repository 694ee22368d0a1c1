"""Indexes from a sequence tag (Mann and Wilm 1994) to its places in the proteins.

A flank is the residues between a tag and one end of its peptide. Whichever side of the tag a shift
is on, the other flank is intact. So the flank index maps a 3-mer and a flank's mass to the anchor,
the peptide's terminal residue, once for each end. The plain 5-mer index reaches peptides that are
shifted on both sides of a tag, or that follow no enzyme. Both are built for one part of the text.
"""

from functools import partial
from typing import NamedTuple

from ptmdb.search.chemistry.masses import TAG_LETTERS
from ptmdb.search.index.counting_sort import Sorter, add, counting_sort, flush
from ptmdb.search.index.proteome import CODE, CUT, REGULAR
from ptmdb.search.kernels.jit import kernel, leaf
from ptmdb.search.kernels.records import Array
from ptmdb.search.space import Rules

MAX_FLANK = 1792.0  # Da; a tag further from one end is found from the other, or as a 5-mer
STEPS_PER_DA = 64  # a bucket spans 256 steps
BUCKETS_PER_TAG = int(MAX_FLANK * STEPS_PER_DA) >> 8
THREE_MERS = TAG_LETTERS**3
FIVE_MERS = TAG_LETTERS**5


class FlankIndex(NamedTuple):
    """Bucket b owns the entries offsets[b]:offsets[b + 1] of `steps` and `anchors`."""

    offsets: Array  # by tag * BUCKETS_PER_TAG + coarse flank mass
    steps: Array  # the flank mass within the bucket, in 1 / STEPS_PER_DA Da; `padded`
    anchors: Array  # the position in the text of the peptide's terminal residue


class WordIndex(NamedTuple):
    """The 5-mer w, a number in base TAG_LETTERS, starts at positions[offsets[w]:offsets[w + 1]]."""

    offsets: Array  # by 5-mer, so that a shorter word is a range
    positions: Array


@leaf
def is_anchor(text: Array, position: int, step: int) -> bool:
    """Whether a peptide that is read in direction `step` may begin at this residue."""
    if not text[position] & CODE:
        return False
    return bool(text[position] & REGULAR if step > 0 else text[position + 1] & CUT)


@leaf
def cut_after(text: Array, position: int, step: int) -> bool:
    """Whether the enzyme cuts on leaving this residue in direction `step`."""
    return bool(text[position + (step > 0)] & CUT)


def build_flank_index(text: Array, part: tuple[int, int], rules: Rules, step: int) -> FlankIndex:
    """Flanks from peptides' N-termini if `step` is 1, from their C-termini if it is -1."""
    found = counting_sort(
        THREE_MERS * BUCKETS_PER_TAG, partial(_flanks, text, part, rules, step), True
    )
    return FlankIndex(found.offsets, found.bytes, found.values)


@kernel
def _flanks(text: Array, part: tuple[int, int], rules: Rules, step: int, sorter: Sorter) -> None:
    """Add the tags and flanks of the anchors in text[part[0]:part[1]]."""
    for anchor in range(part[0], part[1]):
        if not is_anchor(text, anchor, step):
            continue
        flank, clean, missed, middle, newest = 0.0, 0, 0, 0, 0
        for length in range(1, rules.max_length + 1):
            position = anchor + (length - 1) * step
            code = text[position] & CODE
            if code == 0:
                break
            if length > 3:
                flank += rules.residue_mass[text[position - 3 * step] & CODE]
                if flank >= MAX_FLANK:
                    break
            oldest, middle, newest = middle, newest, min(code, TAG_LETTERS) - 1
            clean = clean + 1 if code <= TAG_LETTERS else 0
            if clean >= 3:
                steps = int(flank * STEPS_PER_DA)
                first, last = (oldest, newest) if step > 0 else (newest, oldest)
                tag = (first * TAG_LETTERS + middle) * TAG_LETTERS + last
                add(sorter, tag * BUCKETS_PER_TAG + (steps >> 8), anchor, steps & 255)
            missed += cut_after(text, position, step)
            if missed > rules.missed_cleavages:
                break
    flush(sorter)


def build_word_index(text: Array, part: tuple[int, int]) -> WordIndex:
    found = counting_sort(FIVE_MERS, partial(_words, text, part))
    return WordIndex(found.offsets, found.values)


@leaf
def word_letter(byte: int) -> int:
    """A byte's digit in a 5-mer. U, O and unknown residues count as A, so check each hit."""
    code = byte & CODE
    return code - 1 if 0 < code <= TAG_LETTERS else 0


@kernel
def _words(text: Array, part: tuple[int, int], sorter: Sorter) -> None:
    """Add the 5-mers that start in text[part[0]:part[1]]."""
    word = 0
    for position in range(min(part[1] + 4, len(text)) - 1, part[0] - 1, -1):
        word = word // TAG_LETTERS + word_letter(text[position]) * TAG_LETTERS**4
        if text[position] & CODE and position < part[1]:
            add(sorter, word, position, 0)
    flush(sorter)
