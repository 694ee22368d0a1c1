"""Digestion in silico: the peptides that follow the enzyme at both ends."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import WATER
from ptmdb.search.index.proteome import CODE, CUT, REGULAR
from ptmdb.search.kernels.jit import kernel
from ptmdb.search.kernels.records import Array
from ptmdb.search.space import Rules


class Digest(NamedTuple):
    """Peptides as columns of one length."""

    start: Array  # in the text
    length: Array  # residues
    missed_cleavages: Array
    mass: Array  # Da, neutral, with the fixed modifications


def digest(text: Array, rules: Rules) -> Digest:
    """The peptides of `text`, in order of start and length."""
    count = _cleave(text, rules, _empty(0))
    peptides = _empty(count)
    _cleave(text, rules, peptides)
    return peptides


def _empty(count: int) -> Digest:
    return Digest(*(np.empty(count, kind) for kind in ("u4", "u1", "u1", "f8")))


@kernel
def _cleave(text: Array, rules: Rules, out: Digest) -> int:
    """Return the number of peptides in `text` (Proteome.text), and list as many as `out` holds."""
    count = 0
    for start in range(len(text)):
        if not text[start] & REGULAR:
            continue
        mass, missed, length = WATER + rules.n_term + rules.c_term, 0, 0
        while text[start + length] & CODE and length < rules.max_length:
            mass += rules.residue_mass[text[start + length] & CODE]
            length += 1
            if not text[start + length] & CUT:
                continue
            if length >= rules.min_length:
                if count < len(out.start):
                    out.start[count], out.length[count] = start, length
                    out.missed_cleavages[count], out.mass[count] = missed, mass
                count += 1
            missed += 1
            if missed > rules.missed_cleavages:
                break
    return count
