"""From peak lists to ranked shifts, after Barsnes et al., BMC Research Notes 2008, 1:130."""

from collections.abc import Iterable, Sequence

import numpy as np

from ptmdb.search.chemistry.modifications import CatalogueSite
from ptmdb.search.methods.fingerprint import filters, overlaps, singles
from ptmdb.search.methods.fingerprint.explanations import Explainer
from ptmdb.search.methods.fingerprint.interpretations import (
    Context,
    caveats,
    evidence,
    interpret,
    is_isotope,
)
from ptmdb.search.methods.fingerprint.model import Comparison, Peak, PeakList, Settings, Shift
from ptmdb.search.methods.fingerprint.overlaps import Protease
from ptmdb.search.methods.fingerprint.peptides import cleave, irregular

# All set by judgement.
CONFIRMED = 0.05  # the most that may be expected by chance of a confirmed shift
MOST_SHIFTS = 300  # kept of the overlaps
# Shifts past the limit on `expected` are reported while at most this share of the list is chance.
_CHANCE_SHARE = {"overlapping": 0.1, "alone": 0.5}
_LIKELY_CHANCE = 0.8  # a peak whose fit to a filter is likelier chance than this is unexplained


def compare(
    text: str, lists: Sequence[PeakList], sites: Iterable[CatalogueSite], settings: Settings
) -> Comparison:
    """Compare the digests of the proteins in `text`, which starts and ends with `*`."""
    peptides = [
        cleave(text, one.enzyme, settings.fixed, settings.missed_cleavages) for one in lists
    ]
    peaks: list[Peak] = []
    for digest, one in enumerate(lists):
        own = [Peak(digest, float(mz), float(height)) for mz, height in zip(*one[1:], strict=True)]
        filters.classify(own, text, one.enzyme, peptides[digest], settings)
        peaks += own

    # Enzymes that seek the same residues give the same peptides, so they confirm nothing.
    cuts = [(one.enzyme.recognised, one.enzyme.recognised == one.enzyme.before) for one in lists]
    kinds = list(dict.fromkeys(cuts))
    protease_of = [kinds.index(cuts[peak.digest]) for peak in peaks]
    proteases = []
    for number, kind in enumerate(kinds):
        owned = [i for i, other in enumerate(protease_of) if other == number]
        open_peaks = [peaks[i] for i in owned if peaks[i].chance_fit > 0]
        filters.pool_replicates(open_peaks, settings.peptide_tolerance)
        proteases.append(overlaps.protease(peaks, owned, peptides[cuts.index(kind)]))

    explainer = Explainer(text, sites, settings)
    explainer.set_recurring(singles.recurring(proteases, explainer, settings))
    shifts = []
    if len(proteases) > 1:
        groups = overlaps.find_groups(proteases, explainer, settings)
        context = Context(peaks, protease_of, groups.assignments, explainer, settings)
        expected = overlaps.expected_by_chance(groups, proteases, explainer, settings)
        shifts = _ranked(
            _distinct(groups, expected, _irregular_ends(text, lists, peaks, settings)), context
        )
    alone = _single_peak_shifts(proteases, shifts, peaks, explainer, settings)
    if len(proteases) == 1:
        shifts = alone
    _label_peaks(peaks, [shift for shift in shifts if shift.is_reported] + alone)
    return Comparison(peptides, peaks, shifts, len(proteases))


def _irregular_ends(
    text: str, lists: Sequence[PeakList], peaks: Sequence[Peak], settings: Settings
) -> dict[int, set[int]]:
    """For each irregular peak, the starts and negated stops of the peptides that fit it."""
    odd = [irregular(text, one.enzyme, settings.fixed, settings.missed_cleavages) for one in lists]
    ends = {}
    for i, peak in enumerate(peaks):
        if peak.kind == "irregular":
            fits = np.abs(odd[peak.digest].mz - peak.mz) <= settings.peptide_tolerance.at(peak.mz)
            starts, stops = odd[peak.digest].start[fits], odd[peak.digest].stop[fits]
            ends[i] = {*starts.tolist(), *(-stops).tolist()}
    return ends


def _distinct(
    groups: overlaps.Groups, expected: Iterable[float], ragged: dict[int, set[int]]
) -> list[Shift]:
    """The best groups, without those that are only a part of a better one."""
    shifts: list[Shift] = []
    taken: list[set[int]] = []
    chances = list(expected)
    for i in np.argsort(-groups.score, kind="stable"):
        members = set(groups.members[groups.first[i] : groups.last[i]].tolist())
        found = [evidence(groups.assignments, member) for member in sorted(members)]
        # Peptides that all lost or gained the same residues at one end have equal shifts too.
        if all({one.start, -one.stop} & ragged.get(one.peak, set()) for one in found):
            continue
        if any(members <= other or len(members & other) > 1 for other in taken):
            continue
        taken.append(members)
        place = int(groups.start[i]), int(groups.stop[i])
        measures = float(groups.mass[i]), float(groups.score[i]), float(chances[i])
        shifts.append(Shift(*place, *measures, found, "possible"))
        if len(shifts) == MOST_SHIFTS:
            break
    return shifts


def _ranked(shifts: list[Shift], context: Context) -> list[Shift]:
    """Interpret the shifts, best first. A confirmed shift claims its peaks from later ones."""
    settled: dict[int, tuple[int, int]] = {}
    free = []
    for shift in shifts:
        places = {one.peak: (one.start, one.stop) for one in shift.evidence}
        is_free = all(settled.get(peak, place) == place for peak, place in places.items())
        interpret(shift, context)
        if not is_free:
            shift.caveats.append("a peak is better explained by another shift")
            continue
        free.append(shift)
        if shift.expected <= CONFIRMED:
            settled |= places
            members = [context.peaks[peak] for peak in places]
            if not any(is_isotope(peak, context.peaks, context.settings) for peak in members):
                shift.status = "confirmed"
    _mark_reported(free, _CHANCE_SHARE["overlapping"], context.settings)
    return shifts


def _mark_reported(ranked: Sequence[Shift], share: float, settings: Settings) -> None:
    """Set `is_reported` by the limit on `expected`, which grows with the rank by `share`.

    A `max_expected` below 1 does not grow: it asks for shifts that stand on their own.
    """
    share *= settings.max_expected >= 1
    limits = (max(settings.max_expected, share * rank) for rank in range(1, len(ranked) + 1))
    good = [s.expected for s, limit in zip(ranked, limits, strict=True) if s.expected <= limit]
    for shift in ranked:
        shift.is_reported = shift.expected <= max(good, default=0)


def _single_peak_shifts(
    proteases: Sequence[Protease],
    shifts: Sequence[Shift],
    peaks: Sequence[Peak],
    explainer: Explainer,
    settings: Settings,
) -> list[Shift]:
    """Catalogue explanations of the peaks that are in no reported shift, the best first."""
    used = [one.peak for shift in shifts if shift.is_reported for one in shift.evidence]
    found = []
    for one in proteases:
        left = ~np.isin(one.peaks, used)
        rest = one._replace(peaks=one.peaks[left], mz=one.mz[left], chance_fit=one.chance_fit[left])
        found += singles.explain_peaks(rest, explainer, settings)
    found.sort(key=lambda shift: -shift.score)
    for shift in found:
        shift.caveats = caveats(shift, peaks, settings)
    _mark_reported(found, _CHANCE_SHARE["alone"], settings)
    return found


def _label_peaks(peaks: Sequence[Peak], shifts: Sequence[Shift]) -> None:
    """Give each peak the first shift that it is a part of."""
    for peak in peaks:
        if peak.chance_fit > _LIKELY_CHANCE:
            peak.kind, peak.start, peak.stop, peak.explanation = "unexplained", None, None, None
    for shift in shifts:
        is_alone = shift.status == "unconfirmed"
        is_good = shift.expected <= 1 or (is_alone and shift.is_reported)
        for one in shift.evidence:
            peak = peaks[one.peak]
            if peak.shift is None and (peak.kind == "unexplained" or is_good):
                peak.kind = "unconfirmed" if is_alone else "shifted"
                peak.start, peak.stop, peak.shift = one.start, one.stop, one.shift
                peak.explanation = next(iter(shift.explanations), None)
                peak.expected = shift.expected
    for peak in peaks:
        if (replicate := peak.same_as) and replicate.shift is not None:
            peak.kind, peak.start, peak.stop = replicate.kind, replicate.start, replicate.stop
            peak.shift = replicate.shift + peak.mz - replicate.mz
            peak.explanation, peak.expected = replicate.explanation, replicate.expected
