"""A fragment-ion index of the proteins already identified, after MSFragger (Kong et al. 2017).

It maps a fragment's mass to anchors: the terminal residues of peptides that could give it.
"""

from typing import NamedTuple

import numpy as np

from ptmdb.search.index.proteome import CODE
from ptmdb.search.index.tag_index import cut_after
from ptmdb.search.kernels.jit import kernel
from ptmdb.search.kernels.records import Array
from ptmdb.search.space import Rules

BINS_PER_DA = 100
MIN_FRAGMENT = 200.0  # Da; lighter ones are shared by too many peptides to select any
MAX_FRAGMENT = 2400.0


class FragmentIndex(NamedTuple):
    """The anchors with a fragment in mass bin b are entries[offsets[b]:offsets[b + 1]]."""

    anchors: Array  # positions in the text
    bonus: Array  # each anchor's log prior, in quarters of a nat
    offsets: Array  # by the residues' summed mass, in bins of 1 / BINS_PER_DA Da
    entries: Array  # indices into `anchors`


def build_fragment_index(
    text: Array, rules: Rules, anchors: Array, bonus: Array, step: int
) -> FragmentIndex:
    """Index the prefixes that start at the anchors if `step` is 1, or the suffixes if it is -1."""
    offsets = np.zeros(int(MAX_FRAGMENT * BINS_PER_DA) + 2, np.int64)
    index = FragmentIndex(anchors, bonus.astype("i2"), offsets[2:], np.empty(0, "u4"))
    _fragments(text, rules, step, index)
    np.cumsum(offsets, out=offsets)
    index = index._replace(offsets=offsets[1:], entries=np.empty(offsets[-1], "u4"))
    _fragments(text, rules, step, index)
    return index._replace(offsets=offsets[:-1])


@kernel
def _fragments(text: Array, rules: Rules, step: int, index: FragmentIndex) -> None:
    """A pass of a counting sort: advance each bin's offset, and write entries if they fit."""
    for entry in range(len(index.anchors)):
        position, mass, missed = index.anchors[entry], 0.0, 0
        while text[position] & CODE:
            mass += rules.residue_mass[text[position] & CODE]
            missed += cut_after(text, position, step)
            if mass >= MAX_FRAGMENT or (missed > rules.missed_cleavages and rules.termini):
                break
            if mass >= MIN_FRAGMENT:
                mass_bin = int(mass * BINS_PER_DA)
                slot = index.offsets[mass_bin]
                index.offsets[mass_bin] = slot + 1
                if len(index.entries):
                    index.entries[slot] = entry
            position += step
