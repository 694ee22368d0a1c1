"""Catalogue explanations of single peaks, which no second protease confirms."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.fingerprint.explanations import Explainer, Explanation, Stretch, log_score
from ptmdb.search.methods.fingerprint.interpretations import MOST_EXPLANATIONS
from ptmdb.search.methods.fingerprint.model import Evidence, Settings, Shift
from ptmdb.search.methods.fingerprint.overlaps import Protease, expectation
from ptmdb.search.methods.fingerprint.peptides import displaced, widths, within

# All set by judgement.
_ROUNDS = 100  # sets of displaced peaks
_LEAST_RECURRENCES = 4  # peaks
_MOST_COPIES = 4  # of a modification on a peptide, in the test for recurrence
_LEAST_WEIGHT = 0.02  # of a change that is tested
_EVERYDAY_WEIGHT = 0.05  # changes of this weight or more are corrected for as a family of their own
_RARE_PENALTY = 10  # a further factor on the p-values of the others
_SIGNIFICANCE = 0.05  # after the correction
_SAME_MASS = 0.1  # Da
_DISPLACEMENT = 101  # Da; more than any peak is displaced by


class _Peptidoforms(NamedTuple):
    """Each peptide with each change that it can carry, in order of mass."""

    mz: Array
    log_weight: Array
    peptide: Array
    options: list[Explanation]


def recurring(
    proteases: Sequence[Protease], explainer: Explainer, settings: Settings
) -> set[tuple[str, str]]:
    """The (name, residue) of modifications that fit far more peaks than chance would.

    Each gets a one-sided binomial test against its rate among displaced peaks, with Bonferroni's
    correction. Of those that share a mass, only the most significant is taken.
    """
    # The peaks that fit, the displaced peaks that fit, and the peaks.
    sums: dict[tuple[str, str, float], Array] = defaultdict(lambda: np.zeros(3))
    usual = [
        change
        for change in explainer.changes
        if change.weight >= _LEAST_WEIGHT and not change.is_substitution
        if settings.min_shift <= change.mass <= settings.max_shift
    ]
    times = range(1, _MOST_COPIES + 1 if settings.max_modifications > 1 else 2)
    for one in proteases:
        peaks = np.vstack([one.mz, displaced(one.mz, _ROUNDS, seed=2)])
        width = widths(settings.unimod_tolerance, peaks)
        whole = np.flatnonzero((one.peptides.missed == 0) & ~one.peptides.before_proline)
        stretches = [_stretch(one, int(i)) for i in whole]
        site_counts: dict[tuple[str, str], Array] = {}
        for change in usual:
            site = change.residue, change.position
            if site not in site_counts:
                site_counts[site] = np.array([len(explainer.places(*site, s)) for s in stretches])
            peptidoforms = [
                one.peptides.mz[whole][site_counts[site] >= n] + n * change.mass for n in times
            ]
            mz = np.sort(np.concatenate(peptidoforms))
            fits = np.searchsorted(mz, peaks - width) < np.searchsorted(mz, peaks + width)
            sums[change.name, change.residue, change.mass] += (
                fits[0].sum(),
                fits[1:].sum(),
                fits[0].size,
            )
    # Bonferroni's correction, within the everyday modifications and within the rest.
    everyday = {(c.name, c.residue, c.mass) for c in usual if c.weight >= _EVERYDAY_WEIGHT}
    chances = {
        key: float(bdtrc(seen - 1, int(size), (by_chance + 1) / (size * _ROUNDS + 2)))
        * (len(everyday) if key in everyday else _RARE_PENALTY * len(sums))
        for key, (seen, by_chance, size) in sums.items()
        if seen >= _LEAST_RECURRENCES
    }
    taken: dict[tuple[str, str], float] = {}
    for name, residue, mass in sorted(chances, key=lambda key: chances[key]):
        is_new = all(abs(mass - n * other) > _SAME_MASS for other in taken.values() for n in times)
        if is_new and chances[name, residue, mass] < _SIGNIFICANCE:
            taken[name, residue] = mass
    return set(taken)


def explain_peaks(one: Protease, explainer: Explainer, settings: Settings) -> list[Shift]:
    """The best catalogued explanation of each remaining peak that has any."""
    if not len(one.mz):
        return []
    peptidoforms = _peptidoforms(one, explainer, settings)

    def scored(mz: Array) -> tuple[Array, Array, Array]:
        width = widths(settings.unimod_tolerance, mz)
        owner, hit = within(peptidoforms.mz, mz, width)
        log_odds = peptidoforms.log_weight[hit] + np.log(one.chance_fit[owner])
        return owner, hit, log_odds + log_score(1.0, peptidoforms.mz[hit] - mz[owner], width[owner])

    null = np.full((_ROUNDS, len(one.mz)), -np.inf)
    for best, mz in zip(null, displaced(one.mz, _ROUNDS, seed=3), strict=True):
        owner, _, score = scored(mz)
        np.maximum.at(best, owner, score)
    owner, hit, score = scored(one.mz)
    expected = expectation(score, null.ravel(), _ROUNDS)
    found = []
    for peak in np.unique(owner):
        own = np.flatnonzero(owner == peak)
        own = own[np.argsort(-score[own], kind="stable")][:MOST_EXPLANATIONS]
        best, peptide = own[0], peptidoforms.peptide[hit[own[0]]]
        start, stop, _, _ = _stretch(one, peptide)
        mass = float(one.mz[peak] - one.peptides.mz[peptide])
        evidence = [Evidence(int(one.peaks[peak]), start, stop, mass, "alone")]
        measures = float(score[best]), float(expected[best])
        shift = Shift(start, stop, mass, *measures, evidence, "unconfirmed")
        shift.explanations = [
            explainer.describe(peptidoforms.options[i], _stretch(one, peptidoforms.peptide[i]))
            for i in hit[own]
        ]
        found.append(shift)
    return found


def _stretch(one: Protease, peptide: int) -> Stretch:
    return Stretch(int(one.peptides.start[peptide]), int(one.peptides.stop[peptide]), True, True)


def _peptidoforms(one: Protease, explainer: Explainer, settings: Settings) -> _Peptidoforms:
    low = one.mz.min() - _DISPLACEMENT - settings.max_shift
    high = one.mz.max() + _DISPLACEMENT - settings.min_shift
    found = [
        (int(peptide), option)
        for peptide in np.flatnonzero((one.peptides.mz >= low) & (one.peptides.mz <= high))
        for option in explainer.options(_stretch(one, int(peptide)))
        if settings.min_shift <= option.mass <= settings.max_shift
        and abs(option.mass) >= settings.threshold
    ]
    peptide = np.array([peptide for peptide, _ in found], np.int64)
    mz = one.peptides.mz[peptide] + np.array([option.mass for _, option in found])
    log_weight = one.prior[peptide] + np.log([option.weight for _, option in found])
    order = np.argsort(mz, kind="stable")
    return _Peptidoforms(mz[order], log_weight[order], peptide[order], [found[i][1] for i in order])
