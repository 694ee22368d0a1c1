"""Removing the peaks that need no shift to explain them, as in Barsnes et al. (2008)."""

from collections.abc import Sequence

import numpy as np

from ptmdb.search.chemistry.enzymes import Enzyme
from ptmdb.search.chemistry.modifications import FixedModifications
from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.fingerprint import background
from ptmdb.search.methods.fingerprint.model import Peak, Peptides, Settings
from ptmdb.search.methods.fingerprint.peptides import cleave, displaced, irregular, widths, within
from ptmdb.search.spectra.accuracy import Tolerance

# All set by judgement.
_ROUNDS = 100  # sets of displaced peaks, which measure chance fits
_MOST_SHARE = 0.99  # of a list's peaks that are taken to be of one kind
_SURE = 0.1  # a peak whose fit is less likely chance than this is removed for good
_PRIOR_PEAKS, _PRIOR_SHARE = 5, 0.1  # what is assumed of a kind of peak before any is seen


def classify(
    peaks: list[Peak], text: str, enzyme: Enzyme, peptides: Peptides, settings: Settings
) -> None:
    """Mark one digest's unmodified, autolytic, contaminant and irregular peaks.

    So many irregular, keratin and protease peptides exist that a shifted peak often fits one. Such
    a peak may still be part of a shift, unless its kind is plainly present in the list.
    """
    tolerance = settings.peptide_tolerance
    for peak, hit in _matches(peaks, peptides.mz, tolerance, _irregularity(peptides)):
        peak.kind, peak.chance_fit = "unmodified", 0.0
        peak.start, peak.stop = int(peptides.start[hit]), int(peptides.stop[hit])

    # The protease is added after alkylation, so it has no fixed modifications.
    names = background.CUTTING_AFTER.get(enzyme.before, ())
    proteases = [(name, background.PROTEASES[name]) for name in names]
    mz, labels = _peptides_of(proteases, enzyme, FixedModifications(), 0)
    for peak, hit in _uncertain_matches(peaks, mz, settings.filter_tolerance):
        peak.kind, peak.explanation = "autolysis", labels[hit]

    listed = np.sort(np.array(settings.contaminant_masses))
    for peak, hit in _matches(peaks, listed, settings.filter_tolerance):
        peak.kind, peak.chance_fit, peak.explanation = (
            "contaminant",
            0.0,
            f"listed {listed[hit]:.4f}",
        )
    mz, labels = _peptides_of(settings.contaminant_proteins, enzyme, settings.fixed, 1)
    for peak, hit in _matches(peaks, mz, settings.filter_tolerance):
        peak.kind, peak.chance_fit, peak.explanation = "contaminant", 0.0, labels[hit]

    mz, labels = _peptides_of(list(background.KERATINS.items()), enzyme, settings.fixed, 1)
    for peak, hit in _uncertain_matches(peaks, mz, settings.filter_tolerance):
        peak.kind, peak.explanation = "contaminant", labels[hit]
    odd = irregular(text, enzyme, settings.fixed, settings.missed_cleavages)
    for peak, hit in _uncertain_matches(peaks, odd.mz, tolerance):
        peak.kind, peak.start, peak.stop = "irregular", int(odd.start[hit]), int(odd.stop[hit])


def pool_replicates(peaks: Sequence[Peak], tolerance: Tolerance) -> None:
    """Point equal peaks of one protease at the strongest of them: they are no further evidence."""
    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda peak: (-np.nan_to_num(peak.intensity), peak.mz)):
        width = tolerance.at(peak.mz)
        peak.same_as = next((other for other in kept if abs(other.mz - peak.mz) <= width), None)
        if peak.same_as is None:
            kept.append(peak)


def _irregularity(peptides: Peptides) -> Array:
    return np.asarray(peptides.missed + 2 * peptides.before_proline)


def _unexplained(peaks: Sequence[Peak]) -> list[Peak]:
    return [peak for peak in peaks if peak.kind == "unexplained"]


def _matches(
    peaks: Sequence[Peak], ordered: Array, tolerance: Tolerance, irregularity: Array | None = None
) -> list[tuple[Peak, int]]:
    """Each unexplained peak that fits one of the `ordered` masses, with that mass's index.

    Of several masses, the least irregular is taken, and then the nearest.
    """
    peaks = _unexplained(peaks)
    mz = np.array([peak.mz for peak in peaks])
    owner, hit = within(ordered, mz, widths(tolerance, mz))
    ranks = np.zeros(len(hit)) if irregularity is None else irregularity[hit]
    order = np.lexsort((np.abs(ordered[hit] - mz[owner]), ranks, owner))
    best = order[np.unique(owner[order], return_index=True)[1]]
    return [(peaks[owner[i]], int(hit[i])) for i in best]


def _uncertain_matches(
    peaks: Sequence[Peak], ordered: Array, tolerance: Tolerance
) -> list[tuple[Peak, int]]:
    """As `_matches`, and sets each matched peak's `chance_fit`.

    That is Bayes' rule, from how often the peak fits when it is displaced, and from the share of
    the list that is truly of this kind.
    """
    found, peaks = _matches(peaks, ordered, tolerance), _unexplained(peaks)
    if not found:
        return []
    moved = displaced(np.array([peak.mz for peak in peaks]), _ROUNDS, seed=1).ravel()
    fits = np.zeros(len(moved), np.bool_)
    fits[within(ordered, moved, widths(tolerance, moved))[0]] = True
    chances = (fits.reshape(_ROUNDS, -1).sum(axis=0) + 1) / (_ROUNDS + 2)
    chance_of = {id(peak): float(chance) for peak, chance in zip(peaks, chances, strict=True)}
    # One match is left out, so that a peak is no evidence for its own kind.
    excess = max(len(found) - 1 - chances.sum(), 0) / (1 - chances.mean())
    share = min(
        (excess + _PRIOR_PEAKS * _PRIOR_SHARE) / (len(peaks) - 1 + _PRIOR_PEAKS), _MOST_SHARE
    )
    for peak, _ in found:
        by_chance = chance_of[id(peak)] * (1 - share)
        chance_fit = by_chance / (by_chance + share)
        peak.chance_fit = chance_fit if chance_fit >= _SURE else 0.0
    return found


def _peptides_of(
    proteins: Sequence[tuple[str, str]], enzyme: Enzyme, fixed: FixedModifications, missed: int
) -> tuple[Array, list[str]]:
    """The masses of other proteins' peptides, in order, and what to call each."""
    found = []
    for name, sequence in proteins:
        text = f"*{sequence}*"
        for start, stop, mz, _, is_before_proline in zip(
            *cleave(text, enzyme, fixed, missed), strict=True
        ):
            if not is_before_proline:
                found.append((float(mz), f"{name}: {text[start:stop]}"))
    found.sort()
    return np.array([mz for mz, _ in found]), [label for _, label in found]
