"""Every occurrence of a peptide in the proteins."""

import numpy as np

from ptmdb.search.chemistry.masses import TAG_LETTERS
from ptmdb.search.index.build import Index
from ptmdb.search.index.proteome import regular_ends, same_sequence
from ptmdb.search.index.tag_index import WordIndex, word_letter
from ptmdb.search.kernels.instructions import prefetch
from ptmdb.search.kernels.jit import kernel
from ptmdb.search.kernels.records import Array, Record, records


class Place(Record):
    """One occurrence of a peptide."""

    peptide: int  # its index among those looked for
    start: int  # in the proteome's text
    termini: int  # how many of its ends follow the enzyme here


def find_places(index: Index, starts: Array, lengths: Array) -> Array:
    """Place records for peptides of five residues or more, in order of peptide and start."""
    peptides = (starts.astype(np.int64), lengths.astype(np.int64))
    found = []
    for part in index.parts:
        room, count = 0, 2 * len(starts)
        while count > room or not room:
            room, own = count + 1, records(count + 1, Place)
            count = _places(index.proteome.text, part.words, *peptides, own)
        found.append(own[:count])
    places = np.concatenate(found)
    ordered: Array = places[np.lexsort((places["start"], places["peptide"]))]
    return ordered


@kernel
def _places(text: Array, words: WordIndex, starts: Array, lengths: Array, out: Array) -> int:
    """Return the number of occurrences, and write as many as `out` holds.

    starts, lengths: (peptides,) each peptide's position in `text`, and its residues.
    out: Place records.
    """
    count = 0
    for peptide in range(len(starts)):
        start, length, word = starts[peptide], lengths[peptide], 0
        for i in range(5):
            word = word * TAG_LETTERS + word_letter(text[start + i])
        first, stop = words.offsets[word] + 0, words.offsets[word + 1] + 0
        for slot in range(first, stop):
            prefetch(text, words.positions[slot] + 0)
        for slot in range(first, stop):
            other = words.positions[slot] + 0  # as int64
            if same_sequence(text, start, text, other, length):
                if count < len(out):
                    out[count].peptide, out[count].start = peptide, other
                    out[count].termini = regular_ends(text, other, length)
                count += 1
    return count
