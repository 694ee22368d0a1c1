"""From a single fragment mass to cleavage sites, for the few proteins already seen."""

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
    anchors: Array  # terminal residues
    bonus: Array  # each anchor's log prior, as a quick score
    offsets: Array  # by the binned mass of the residues from an anchor to a cleavage
    entries: Array  # places in `anchors`


def build_fragment_index(
    text: Array, rules: Rules, anchors: Array, bonus: Array, step: int
) -> FragmentIndex:
    offsets = np.zeros(int(MAX_FRAGMENT * BINS_PER_DA) + 2, np.int64)
    index = FragmentIndex(anchors, bonus.astype("i2"), offsets[2:], np.empty(0, "u4"))
    _fragments(text, rules, step, index)
    np.cumsum(offsets, out=offsets)
    index = index._replace(offsets=offsets[1:], entries=np.empty(offsets[-1], "u4"))
    _fragments(text, rules, step, index)
    return index._replace(offsets=offsets[:-1])


@kernel
def _fragments(text: Array, rules: Rules, step: int, index: FragmentIndex) -> None:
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
