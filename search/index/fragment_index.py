"""A fragment-ion index of the proteins already identified, after MSFragger (Kong et al. 2017).

It maps a fragment's mass to anchors: the terminal residues of peptides that could give it.
"""

from functools import partial
from typing import NamedTuple

from ptmdb.search.index.counting_sort import Sorter, add, counting_sort, flush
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
    found = counting_sort(
        int(MAX_FRAGMENT * BINS_PER_DA), partial(_fragments, text, rules, anchors, step)
    )
    return FragmentIndex(anchors, bonus.astype("i2"), found.offsets, found.values)


@kernel
def _fragments(text: Array, rules: Rules, anchors: Array, step: int, sorter: Sorter) -> None:
    for entry in range(len(anchors)):
        position, mass, missed = anchors[entry], 0.0, 0
        while text[position] & CODE:
            mass += rules.residue_mass[text[position] & CODE]
            missed += cut_after(text, position, step)
            if mass >= MAX_FRAGMENT or (missed > rules.missed_cleavages and rules.termini):
                break
            if mass >= MIN_FRAGMENT:
                add(sorter, int(mass * BINS_PER_DA), entry, 0)
            position += step
    flush(sorter)
