"""Shift priors from the data: a shift that recurs on several peptides becomes likelier.

This is the "strength in numbers" of Tsur et al. (2005). Each peptide counts once for a mass, decoys
like targets. One peptide is taken off every count, so no PSM raises its own rate. The mass of such
a shift is the mean over all its peptides, each PSM's own included.
"""

from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array, records
from ptmdb.search.scoring.priors import (
    ANY_RESIDUE,
    BIN_EDGES,
    LABILE_RATE,
    MAX_SHIFT_PRIORS,
    N_TERM_BIT,
    OXONIUM,
    PEPTIDE_N,
    PRIOR_BINS_PER_DA,
    PROTEIN_N,
    SMALLEST_UNKNOWN,
    UNPLACED_BIT,
    WITH_A_LOSS,
    Priors,
    ShiftPrior,
)
from ptmdb.search.training.shift_sets import USUAL_LENGTH, set_shift_sets, shift_sets

_UNKNOWN_SHARE = 0.03  # of peptides, until the data say otherwise
_PSEUDO_PEPTIDES = 100  # that this default is worth
_MOST_CLUSTERS = 600
_LEAST_PEPTIDES = 0.05  # the fractional count from which a site gets a shift prior of its own
_LIKELY_PAIRS, _SAME_MASS = 100, 0.003  # the pairs whose sum a mass is held against; Da
# So much of a recurring shift's count is spread over all residues, up to so many peptides: the
# more often it has been seen, the surer it is that its residues have all shown themselves.
_ELSEWHERE, _MOST_ELSEWHERE = 0.3, 2.0
_OWN_RESIDUE = 0.1  # of a shift's count inside peptides, from which a residue is one of its own


class ObservedShifts(NamedTuple):
    """The shifts of confident PSMs, one element for each."""

    peptide: Array  # a key that tells peptides apart
    mass: Array  # Da, as measured
    sd: Array  # Da
    prior: Array  # ShiftPrior records; blank for an unknown shift
    bit: Array  # (shifts, KEPT_SITES) the kind of each of its likeliest sites, its own first
    context: Array  # (shifts, KEPT_SITES) their flags
    probability: Array  # (shifts, KEPT_SITES)


def set_shift_priors(priors: Priors, shift_priors: Array) -> None:
    """Store these ShiftPrior records in `priors`, sorted and indexed by mass."""
    shift_priors = shift_priors[
        np.argsort(-shift_priors["rate"], kind="stable")[: MAX_SHIFT_PRIORS - 1]
    ]
    set_shift_sets(priors, shift_priors)
    shift_priors = shift_priors[np.argsort(shift_priors["mass"], kind="stable")]
    priors.shifts[: len(shift_priors)] = shift_priors
    priors.shifts["mass"][len(shift_priors) :] = np.inf
    priors.first_prior[:] = np.searchsorted(shift_priors["mass"], BIN_EDGES)
    is_labile = (shift_priors["sites"] & UNPLACED_BIT != 0) & (shift_priors["rate"] >= LABILE_RATE)
    labile = shift_priors["mass"][is_labile]
    priors.labile_before[1:] = np.searchsorted(labile, np.append(BIN_EDGES[1:], np.inf))
    has_loss = shift_priors["is_common"] & (shift_priors["loss"] != 0)
    lossy = shift_priors["mass"][has_loss & (shift_priors["context"] & OXONIUM == 0)]
    sums = np.unique(np.add.outer(lossy, [0.0, *priors.frequent[:WITH_A_LOSS]]).astype("f4"))
    priors.lossy_sums[: len(sums) + 1] = np.append(sums, np.inf)
    priors.first_lossy[:] = np.searchsorted(sums, BIN_EDGES[::PRIOR_BINS_PER_DA])


def train_shift_priors(
    priors: Priors, catalogue: Array, observed: ObservedShifts, exposure: Array, span: float
) -> None:
    """Set the shift priors, and the rate of unknown shifts.

    `exposure[b]` counts the sites with bit b in the distinct peptidoforms seen, and `span` is the
    width of the mass range in Da. `catalogue` is the ShiftPrior records to start from.
    """
    peptides = exposure[N_TERM_BIT.bit_length() - 1]
    sites = exposure[:22].sum() + USUAL_LENGTH * _PSEUDO_PEPTIDES
    shift_priors, alone = [catalogue.copy()], np.ones(len(observed.mass), bool)
    crowding = len(np.unique(observed.peptide[~observed.prior["is_common"]])) / max(span, 100.0)
    for members in _clusters(observed):
        # Shifts fall near whole numbers, so chance meetings are likelier than an even spread makes.
        chance = 1 + crowding * min(1.0, 20 * float(np.median(observed.sd[members])))
        trained = _priors_of_cluster(
            ObservedShifts._make(column[members] for column in observed), exposure, chance
        )
        shift_priors.append(_with_entries(trained, catalogue))
        alone[members] = not len(trained)

    def count(chosen: Array) -> int:
        return len(set(zip(observed.peptide[chosen], observed.mass[chosen].round(), strict=True)))

    unknown = count(alone & ~observed.prior["is_exact"])
    priors.unknown = (unknown + _UNKNOWN_SHARE * _PSEUDO_PEPTIDES) / (sites * max(span, 100.0))
    is_substitution = catalogue["is_substitution"]
    expected = catalogue["rate"][is_substitution].sum() / 20 * USUAL_LENGTH * peptides
    shift_priors[0]["rate"][is_substitution] *= (count(observed.prior["is_substitution"]) + 5) / (
        expected + 5
    )
    set_shift_priors(priors, _without_sums(np.concatenate(shift_priors)))


def _without_sums(shift_priors: Array) -> Array:
    """Take a trained mass off the residues that never showed it, if two common shifts add up to it.

    Two neighbouring shifts look like one where no fragment parts them, and would teach that one.
    """
    sets = shift_sets(shift_priors)
    sums = sets["mass"][sets["size"] == 2][:_LIKELY_PAIRS]
    anywhere = np.flatnonzero(~shift_priors["is_exact"] & (shift_priors["sites"] == ANY_RESIDUE))
    is_sum = (np.abs(shift_priors["mass"][anywhere, None] - sums) < _SAME_MASS).any(1)
    return np.delete(shift_priors, anywhere[is_sum])


def _clusters(observed: ObservedShifts) -> list[Array]:
    """Groups of shifts that agree in mass, as indices into `observed`, the densest first."""
    order = np.argsort(observed.mass, kind="stable")
    mass, reach = observed.mass[order], 2.5 * observed.sd[order] + 0.002
    low, high = np.searchsorted(mass, mass - reach), np.searchsorted(mass, mass + reach)
    is_free, clusters = np.ones(len(mass), bool), []
    for centre in np.argsort((low - high) / np.sqrt(reach), kind="stable"):
        if not is_free[centre] or high[centre] - low[centre] < 2:
            continue
        near = np.arange(*np.searchsorted(mass, mass[centre] + np.array([-0.6, 0.6])))
        near = near[is_free[near] & (np.abs(mass[near] - mass[centre]) < 1.5 * reach[near])]
        is_free[near] = False
        if len(np.unique(observed.peptide[order[near]])) > 1:
            clusters.append(order[near])
        if len(clusters) == _MOST_CLUSTERS:
            break
    return clusters


def _priors_of_cluster(observed: ObservedShifts, exposure: Array, chance: float) -> Array:
    """ShiftPrior records for one cluster's sites. `chance` peptides are expected by chance."""
    _, peptide, spectra = np.unique(observed.peptide, return_inverse=True, return_counts=True)
    weight = 1.0 / spectra[peptide]
    surplus = len(spectra) - chance
    precision = weight / observed.sd**2
    mass = float(np.average(observed.mass, weights=precision))
    is_named = observed.prior["is_exact"] & (
        observed.prior["is_common"] | observed.prior["is_substitution"]
    )
    if weight[is_named].sum() > 0.5 * len(spectra):
        named = np.sort(observed.prior["mass"][is_named])
        mass = float(named[len(named) // 2])
    elif abs(mass) < SMALLEST_UNKNOWN:  # such a mass recurs because isotope peaks do
        return records(0, ShiftPrior)
    if surplus < 0.5:
        return records(0, ShiftPrior)
    found = []
    if abs(mass) >= SMALLEST_UNKNOWN:
        elsewhere = 1 / (1 / (_ELSEWHERE * surplus) + 1 / _MOST_ELSEWHERE)
        found.append((ANY_RESIDUE, 0, elsewhere / (exposure[:22].sum() + 100)))
    at_start = (observed.context & PEPTIDE_N != 0) & (observed.context & PROTEIN_N == 0)
    # A peptide is split among its sites. Given whole to the winner of a tie, it would win the next.
    shares = weight[:, None] * observed.probability
    # An N-terminal shift on several residues is the terminus's, and on one residue that one's. So
    # is it on a residue that often carries it inside peptides.
    kind = np.log2(observed.bit).astype(np.int64)
    inside = np.bincount(kind[~at_start], shares[~at_start], 32)
    is_open = at_start & (inside[kind] < max(2.0, _OWN_RESIDUE * inside.sum()))
    leading = observed.bit[is_open[:, 0], 0]
    is_terminal = len(np.unique(leading)) > 2 or N_TERM_BIT in leading
    bits = np.where(is_open & is_terminal, N_TERM_BIT, observed.bit)
    for bit in np.unique(bits[observed.context & PROTEIN_N == 0]).tolist():
        own = (bits == bit) & (observed.context & PROTEIN_N == 0)
        by_peptide = np.bincount(peptide, (shares * own).sum(axis=1))
        count = float(by_peptide.sum() - by_peptide.max())
        only_first = bit < N_TERM_BIT and shares[own & ~at_start].sum() < 0.1 * count
        sites = exposure[bit.bit_length() - 1] / (USUAL_LENGTH if only_first else 1)
        if count > _LEAST_PEPTIDES:
            found.append((bit, PEPTIDE_N * only_first, min(count / (sites + 10), 1.0)))
    shift_priors = records(len(found), ShiftPrior)
    shift_priors["mass"], shift_priors["entry"], shift_priors["is_common"] = (
        mass,
        -1,
        surplus >= 1.5,
    )
    for column, name in enumerate(("sites", "context", "rate")):
        shift_priors[name] = [prior[column] for prior in found]
    return shift_priors


def _with_entries(trained: Array, catalogue: Array) -> Array:
    """The trained priors, and copies of the catalogue's priors of that mass at the trained rates.

    A copy is a little likelier than the nameless prior, so that it gives its name and neutral loss.
    """
    if not len(trained):
        return trained
    alike = catalogue[np.abs(catalogue["mass"] - trained["mass"][0]) < 2e-4]
    copies = []
    for prior in trained:
        copy = alike[alike["sites"] & prior["sites"] != 0]
        copy["sites"] &= prior["sites"]
        copy["context"] |= prior["context"]
        copy["rate"] += prior["rate"] * (1 + np.sqrt(copy["rate"]))
        copy["is_common"] |= prior["is_common"]
        copies.append(copy)
    return np.concatenate([trained, *copies])


def set_default_shift_priors(priors: Priors, catalogue: Array, span: float) -> None:
    """Start from the catalogue's rates. `span` is the width of the mass range in Da."""
    priors.unknown = _UNKNOWN_SHARE / (USUAL_LENGTH * max(span, 100.0))
    set_shift_priors(priors, catalogue)
