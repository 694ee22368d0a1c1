"""PTMTreeSearch's pruning rules (Kertész-Farkas et al., Bioinformatics 2014, 30:234).

This module has what they measure. Rules ii to v are applied in the walk, and rule i before it.
"""

import math

import numpy as np

from ptmdb.search.chemistry.masses import PROTON, WATER
from ptmdb.search.kernels.jit import inner, leaf
from ptmdb.search.kernels.records import Array, Record, field, record
from ptmdb.search.scoring.ions import CHARGE, OFFSET, PARENT
from ptmdb.search.scoring.spectrum import Spectrum, peak_at

_LOSSES = 2  # neutral losses that are considered
_LOWEST_MZ = 150.0  # immonium and reporter ions lie below

_LOSS_WINDOW = 1.5  # Da around a neutral loss from the precursor; a judgement
_TINY = 1e-9  # keeps S above zero


class Pruning(Record):
    """The thresholds of the pruning rules, under the paper's names."""

    mb: int  # rule i: the most modifications on a peptide
    residues_per_mod: int  # and the residues that each needs; 0 for no such bound
    compensating: bool  # rule ii: prune successive modifications whose masses cancel
    npm: bool  # rule iii: prune a modification whose own cleavage matches no peak
    sr: float  # rule iv: the least fraction of the highest peaks' intensity that is matched
    mpe: float  # rule v: the least `evenness` of a leaf, from 0 to 1
    beam: float  # nats that a path may trail a complete one by
    # Da that a modified fragment may lose and still match; 0 for none.
    losses: Array = field("f8", _LOSSES)


def pruning(
    mb: int,
    residues_per_mod: int = 0,
    compensating: bool = False,
    npm: bool = False,
    sr: float = 0.0,
    mpe: float = 0.0,
    beam: float = 0.0,
) -> Pruning:
    """A Pruning record. Every rule but the bound is off unless it is given."""
    rules = record(Pruning)
    rules.mb, rules.residues_per_mod, rules.compensating = mb, residues_per_mod, compensating
    rules.npm, rules.sr, rules.mpe, rules.beam = npm, sr, mpe, beam or math.inf
    return rules


@leaf
def most_modifications(rules: Pruning, length: int) -> int:
    """Rule i: min(MB, n / 3)."""
    if rules.residues_per_mod:
        return int(min(rules.mb, length // rules.residues_per_mod))
    return int(rules.mb)


def common_losses(shift_priors: Array) -> list[float]:
    """The neutral losses, in Da, of the likeliest of these shift priors; padded with 0."""
    shift_priors = shift_priors[(shift_priors["loss"] > 0) & (shift_priors["sites"] != 0)]
    losses = dict.fromkeys(
        shift_priors["loss"][np.argsort(-shift_priors["rate"], kind="stable")].tolist()
    )
    return [*losses, *[0.0] * _LOSSES][:_LOSSES]


@inner
def matched_intensity(
    spectrum: Spectrum, rules: Pruning, side: int, mass: float, mods: int
) -> float:
    """The fraction of the intensity in the ions of a fragment of `mass` Da, for rule iv's s."""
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
def highest_intensity(spectrum: Spectrum, rules: Pruning, length: int) -> float:
    """Rule iv's S: the intensity of as many of the highest peaks as there are b and y ions.

    Peaks that show no sequence are left out: the lightest, and the precursor's neutral losses.
    """
    total, wanted = _TINY, 2 * (length - 1)
    for rank in range(spectrum.peaks):
        lost, is_fragment = (
            (spectrum.precursor_mz - spectrum.mz[rank]) * spectrum.charge,
            wanted > 0,
        )
        for loss in rules.losses:
            is_fragment &= (
                not loss or min(abs(lost - loss), abs(lost - loss - WATER)) > _LOSS_WINDOW
            )
        if is_fragment and spectrum.mz[rank] >= _LOWEST_MZ:
            total, wanted = total + spectrum.share[rank], wanted - 1
    return total


@inner
def evenness(path: Array, length: int, mods: int) -> float:
    """Rule v's MPE: how evenly fragments with 0, 1, 2... modifications are matched.

    It is the normalised entropy of those groups' matched fractions. The paper's formula is in its
    supplement, so this one follows its description. `path` is the tree's nodes, where path[i + 1]
    is the state at cleavage i.
    """
    groups, total, weighted = 0, 0.0, 0.0
    for carried in range(mods + 1):
        fragments = matched = 0
        for i in range(1, length):
            node = path[i + 1]
            for side in range(2):
                if carried == (node.left if side else mods - node.left):
                    fragments += 1
                    matched += node.matched >> side & 1
        groups += fragments > 0
        if matched:
            total += matched / fragments
            weighted += matched / fragments * math.log(matched / fragments)
    if not total:
        return 0.0
    return (math.log(total) - weighted / total) / math.log(groups) if groups > 1 else 1.0
