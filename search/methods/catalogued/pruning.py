"""What the pruning rules measure. Rules ii to v are applied in the walk, and rule i before it."""

import math

import numpy as np

from ptmdb.search.chemistry.masses import PROTON, WATER
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field, record
from ptmdb.search.scoring.ions import CHARGE, OFFSET, PARENT
from ptmdb.search.scoring.spectrum import Spectrum, peak_at

_LOSSES = 2
_LOWEST_MZ = 150.0  # immonium and reporter ions lie below


class Pruning(Record):
    mb: int
    residues_per_mod: int
    compensating: bool
    npm: bool
    sr: float
    mpe: float
    beam: float
    losses: Array = field(
        "f8", _LOSSES
    )  # that a modified fragment may suffer and still match; 0 for none


def pruning(
    mb: int,
    residues_per_mod: int = 0,
    compensating: bool = False,
    npm: bool = False,
    sr: float = 0.0,
    mpe: float = 0.0,
    beam: float = 0.0,
) -> Record:
    """A Pruning record. Every rule but the bound is off unless it is given."""
    rules = record(Pruning)
    rules.mb, rules.residues_per_mod, rules.compensating = mb, residues_per_mod, compensating
    rules.npm, rules.sr, rules.mpe, rules.beam = npm, sr, mpe, beam or math.inf
    return rules


@leaf
def most_modifications(rules: Record, length: int) -> int:
    """Rule i: min(MB, n / 3)."""
    if rules.residues_per_mod:
        return int(min(rules.mb, length // rules.residues_per_mod))
    return int(rules.mb)


def usual_losses(rows: Array) -> list[float]:
    """The neutral losses of the likeliest of these SHIFT_ROW records."""
    rows = rows[(rows["loss"] > 0) & (rows["sites"] != 0)]
    losses = dict.fromkeys(rows["loss"][np.argsort(-rows["rate"], kind="stable")].tolist())
    return [*losses, *[0.0] * _LOSSES][:_LOSSES]


@inner
def matched_intensity(
    spectrum: Spectrum, rules: Record, side: int, mass: float, mods: int
) -> float:
    """Of the peaks that are a fragment's ions, as scoring counts them."""
    total = 0.0
    for k in range(-1, _LOSSES if mods else 0):
        loss, matched = rules.losses[k] if k >= 0 else 0.0, 0
        for ion in spectrum.types[side, : spectrum.type_count[side] if k < 0 or loss else 0]:
            if PARENT[ion] < 0 or matched >> PARENT[ion] & 1:
                rank = peak_at(spectrum, (mass - loss + OFFSET[ion]) / CHARGE[ion] + PROTON)
                if rank >= 0:
                    total, matched = total + spectrum.share[rank], matched | 1 << ion
    return total


@inner
def highest_intensity(spectrum: Spectrum, rules: Record, length: int) -> float:
    """Rule iv's S: of as many of the highest peaks as the peptide has b and y ions.

    Peaks that show no sequence are left out: the lightest, and the precursor's neutral losses.
    """
    total, wanted = 1e-9, 2 * (length - 1)
    for rank in range(spectrum.peaks):
        lost, is_fragment = (
            (spectrum.precursor_mz - spectrum.mz[rank]) * spectrum.charge,
            wanted > 0,
        )
        for loss in rules.losses:
            is_fragment &= not loss or min(abs(lost - loss), abs(lost - loss - WATER)) > 1.5
        if is_fragment and spectrum.mz[rank] >= _LOWEST_MZ:
            total, wanted = total + spectrum.share[rank], wanted - 1
    return total


@inner
def evenness(path: Array, length: int, mods: int) -> float:
    """Rule v's MPE: the normalised entropy of the matched shares of fragments by their load.

    path[i + 1] is the state at cleavage i: the modifications left, and the sides matched.
    """
    groups, total, weighted = 0, 0.0, 0.0
    for load in range(mods + 1):
        fragments = matched = 0
        for i in range(1, length):
            node = path[i + 1]
            for side in range(2):
                if load == (node.left if side else mods - node.left):
                    fragments += 1
                    matched += node.matched >> side & 1
        groups += fragments > 0
        if matched:
            total += matched / fragments
            weighted += matched / fragments * math.log(matched / fragments)
    if not total:
        return 0.0
    return (math.log(total) - weighted / total) / math.log(groups) if groups > 1 else 1.0
