"""Where an equal shift lies: in the overlap Y, in both flanks X and Z, or in all three.

These are the interpretations of Barsnes et al. (2008). Adjacent peptides decide between them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.methods.fingerprint.explanations import Explainer, Explanation, Stretch
from ptmdb.search.methods.fingerprint.model import Evidence, Peak, Settings, Shift
from ptmdb.search.methods.fingerprint.overlaps import Assignments
from ptmdb.search.methods.fingerprint.priors import COMBINES

MOST_EXPLANATIONS = 8

_NEGLIGIBLE = COMBINES / 20  # a weight too low to hold a shift in the overlap; a judgement


class Context(NamedTuple):
    """All that bears on a shift besides its own peaks."""

    peaks: Sequence[Peak]
    protease_of: Sequence[int]  # each peak's
    assignments: Assignments
    explainer: Explainer
    settings: Settings


class _Flank(NamedTuple):
    """The part of one overlapping peptide that lies outside the overlap."""

    stretch: Stretch
    shifted: list[Evidence]  # adjacent peptides with the same shift
    is_clear: bool  # another protease shows all of it unmodified, and none shifted


def interpret(shift: Shift, context: Context) -> None:
    """Fill in the interpretations, support, explanations and caveats of a shift in an overlap."""
    start, stop, members = shift.start, shift.stop, shift.evidence
    left = max((one for one in members if one.stop == stop), key=lambda one: one.start)
    right = min((one for one in members if one.start == start), key=lambda one: one.stop)
    shift.overlap = start, stop
    shift.covered = min(one.start for one in members), max(one.stop for one in members)
    y = Stretch(start, stop, shift.covered[0] == start, shift.covered[1] == stop)
    width = context.settings.unimod_tolerance.at(max(context.peaks[m.peak].mz for m in members))
    explainer = context.explainer
    in_overlap = explainer.fitting(y, shift.mass, width)
    shift.interpretations = ["Y"]
    shift.explanations = [explainer.describe(option, y) for option in in_overlap]
    shift.caveats = caveats(shift, context.peaks, context.settings)

    if left.start < start and stop < right.stop:  # else one peptide has no flank to put it on
        x = _flank(Stretch(left.start, start, True, False), left, shift, context)
        z = _flank(Stretch(stop, right.stop, False, True), right, shift, context)
        for name, flank in (("X", x), ("Z", z)):
            if flank.is_clear:
                shift.support.append(f"{name} is seen unmodified")
            elif flank.shifted:
                shift.support.append(f"an adjacent peptide has the shift in {name}")
        if not (x.is_clear or z.is_clear):
            _add_flanks(shift, x, z, in_overlap, explainer, width)
    del shift.explanations[MOST_EXPLANATIONS:]


def _add_flanks(
    shift: Shift,
    x: _Flank,
    z: _Flank,
    in_overlap: list[Explanation],
    explainer: Explainer,
    width: float,
) -> None:
    """Add the interpretations that use the flanks, and put X+Z first if the evidence favours it."""
    in_x, in_z = (explainer.fitting(flank.stretch, shift.mass, width) for flank in (x, z))
    names = {option.parts[0][0].name: option for option in in_z if len(option.parts) == 1}
    pairs = [
        (option, names[option.parts[0][0].name])
        for option in in_x
        if len(option.parts) == 1 and option.parts[0][0].name in names
    ]
    words = [
        f"{explainer.describe(a, x.stretch)} and {explainer.describe(b, z.stretch)}"
        for a, b in pairs
    ]
    is_common = any(min(a.weight, b.weight) >= COMBINES for a, b in pairs)
    overlap_weight = max((option.weight for option in in_overlap), default=0.0)
    shift.evidence = shift.evidence + x.shifted + z.shifted
    if (x.shifted and z.shifted) or (is_common and overlap_weight < _NEGLIGIBLE):
        shift.interpretations = ["X+Z", "Y", "X+Y+Z"]
        shift.start, shift.stop = x.stretch.start, z.stretch.stop
        shift.explanations = words
    else:
        shift.interpretations = ["Y", "X+Z", "X+Y+Z"]


def _flank(stretch: Stretch, owner: Evidence, shift: Shift, context: Context) -> _Flank:
    """What the other proteases show of a flank of the peptide `owner`."""
    assignments, protease = context.assignments, context.protease_of[owner.peak]
    width = context.settings.shift_tolerance.at(context.peaks[owner.peak].mz)
    adjacent = (
        (assignments.protease != protease)
        & (np.abs(assignments.shift - shift.mass) <= width)
        & (
            np.minimum(assignments.stop, stretch.stop)
            > np.maximum(assignments.start, stretch.start)
        )
        & ((assignments.stop <= shift.start) | (assignments.start >= shift.stop))
    )
    shifted = [evidence(assignments, int(i), "adjacent") for i in np.flatnonzero(adjacent)]
    unseen = set(range(stretch.start, stretch.stop))
    for peak, other in zip(context.peaks, context.protease_of, strict=True):
        if other != protease and peak.kind == "unmodified":
            unseen.difference_update(range(peak.start or 0, peak.stop or 0))
    return _Flank(stretch, shifted, not unseen and not shifted)


def evidence(assignments: Assignments, i: int, role: str = "overlapping") -> Evidence:
    """Assignment i as evidence for a shift."""
    place = int(assignments.start[i]), int(assignments.stop[i])
    return Evidence(int(assignments.peak[i]), *place, float(assignments.shift[i]), role)


def caveats(shift: Shift, peaks: Sequence[Peak], settings: Settings) -> list[str]:
    """The other things that a shift's peaks may be."""
    found = []
    for one in shift.evidence:
        peak = peaks[one.peak]
        if peak.kind == "irregular":
            found.append(f"{peak.mz:.3f} also fits an irregular cleavage")
        elif peak.kind in ("autolysis", "contaminant"):
            found.append(f"{peak.mz:.3f} also fits {peak.explanation}")
        if is_isotope(peak, peaks, settings):
            found.append(f"{peak.mz:.3f} may be an isotope peak")
    return list(dict.fromkeys(found))


def is_isotope(peak: Peak, peaks: Sequence[Peak], settings: Settings) -> bool:
    """Whether the list has a peak one isotope lower."""
    width = settings.peptide_tolerance.at(peak.mz)
    return any(
        other.digest == peak.digest and abs(peak.mz - other.mz - ISOTOPE) <= width
        for other in peaks
    )
