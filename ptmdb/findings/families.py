"""Ordinary explanations of a shift peak by more frequent ones, checked on its own matches.

It may be the sum of two shifts, a known shift on a peptide with other ends, or the shoulder of a
larger shift peak. Masses add up by chance too easily, so the mass alone is never enough.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ptmdb.findings.components import REAGENTS, Component, extra_residues
from ptmdb.findings.observed_shifts import ObservedShift
from ptmdb.findings.sampled_matches import SampledMatch, residue_masses
from ptmdb.findings.shift_names import Explanation
from ptmdb.search.chemistry.amino_acids import THREE_LETTERS
from ptmdb.search.chemistry.modifications import FixedModifications
from ptmdb.search.inference.fragments import most_ions
from ptmdb.search.kernels.records import Array

# Priors on the scale of `catalogue.places.prior`. These and the thresholds are judgements.
_SHOWN_PRIOR = 5.0  # the fragments, or the protein's sequence, speak for it
_POSSIBLE_PRIOR = 0.2  # they allow it: below any entry on its own sites but labels and cross-links
_REMOTE_PRIOR = 0.15  # and no part of it is frequent in the store
_CLEAR_IONS = 2  # more or fewer matching ions; one may be noise
_MOST = 0.6  # of the sampled matches
_FEWEST_SHOWING = 3  # of them; one or two may agree by chance
_CHECKED = 12  # matches
_MOST_PARENTS = 200  # shift peaks
_MOST_PAIRED = 20  # of them; among many more, some pair would add up to any mass
_MOST_SUMS = 8  # that are checked for one shift peak
_FEW_PROTEINS = 2
_LONGEST_MOVE = 3  # residues
_SHOULDER_RATIO, _SHOULDER_WIDTHS = 2, 5  # how much larger its parent is, and how near
_PRODUCT_RATIO = 2  # how much more frequent a product can be than its parent
_NOTHING = Component("", 0.0)


class Derivation(NamedTuple):
    """The best ordinary explanation, and the sums of the right mass that its matches refute."""

    explanation: Explanation | None = None
    refuted: Sequence[str] = ()
    is_shown: bool = False  # the matches speak for the explanation, and do not merely allow it


class Families:
    """Explains shift peaks, the most frequent first, by the components that it has so far."""

    def __init__(self, ordinary: Iterable[Component], recurring: Sequence[ObservedShift]) -> None:
        self._ordinary = [
            part._replace(is_reagent=part.name in REAGENTS and _is_among(part, recurring))
            for part in ordinary
        ]
        self._parents: list[Component] = []

    def lighter_relatives(self, peaks: Sequence[ObservedShift]) -> dict[int, list[ObservedShift]]:
        """By `peak_id`, those on its residue that a reaction would turn into it.

        A product can be more frequent than what it is made from, so frequency alone is no order.
        """
        gains = [part.mass for part in self._ordinary if part.is_reaction and part.mass > 0]
        placed = [peak for peak in peaks if peak.is_placed][:_MOST_PARENTS]
        return {
            peak.peak_id: [
                other
                for other in placed
                if other.residue == peak.residue
                and _PRODUCT_RATIO * other.shifts >= peak.shifts
                and any(abs(peak.mass - other.mass - gain) <= peak.tolerance for gain in gains)
            ]
            for peak in placed
        }

    def add(self, parent: Component) -> None:
        """Let a shift peak explain those that follow."""
        if len(self._parents) < _MOST_PARENTS:
            self._parents.append(parent)

    def derive(self, peak: ObservedShift, sample: Sequence[SampledMatch]) -> Derivation:
        """What can be made of this shift peak, given some of its matches."""
        sample = sample[:_CHECKED]
        if not sample:
            return Derivation()
        as_found = [_ions_as_found(one) for one in sample]
        found = [*self._other_ends(peak, sample, as_found)]
        refuted = []
        for pair in self._pairs(peak, sample[0].fixed)[:_MOST_SUMS]:
            gains = np.array([_split_ions(one, *pair) for one in sample]) - as_found
            explanation = _sum(peak, *pair)
            if np.sum(gains >= _CLEAR_IONS) >= max(_MOST * len(sample), _FEWEST_SHOWING):
                found.append((_SHOWN_PRIOR, float(np.median(gains)), explanation))
            elif np.mean(gains >= 0) >= _MOST and _covers_site(peak, pair):
                odds = _POSSIBLE_PRIOR if pair[0].peak else _REMOTE_PRIOR
                found.append((odds, float(np.median(gains)), explanation))
            else:
                refuted += [explanation.name] * bool(pair[0].peak)
        found += self._shoulders(peak)
        if not found:
            return Derivation(None, refuted)
        odds, _, best = max(found, key=lambda one: one[:2])
        best = best._replace(priors=dict.fromkeys(peak.shares, odds))
        return Derivation(best, refuted, odds == _SHOWN_PRIOR)

    def _pairs(
        self, peak: ObservedShift, fixed: FixedModifications
    ) -> list[tuple[Component, Component]]:
        """The pairs that add up to its mass, those of the store's own shift peaks first."""
        frequent = self._parents[:_MOST_PAIRED]
        # A protein that differs from its FASTA entry can have a residue that the entry lacks.
        residues = extra_residues(fixed) if peak.proteins <= _FEW_PROTEINS else []
        pairs = []
        for firsts, seconds in (
            (frequent, frequent),
            (self._parents, self._ordinary),
            (self._ordinary, self._ordinary),
            ([part for part in frequent if _is_beside(peak, part)], residues),
        ):
            totals = _masses(firsts)[:, None] + _masses(seconds)
            for i, j in np.argwhere(np.abs(totals - peak.mass) <= peak.tolerance).tolist():
                if firsts is not seconds or i <= j:
                    pairs.append((firsts[i], seconds[j]))
        return [(a, b) for a, b in pairs if {a.kind, b.kind} != {"artefact"}]

    def _other_ends(
        self, peak: ObservedShift, sample: Sequence[SampledMatch], as_found: Sequence[float]
    ) -> Iterator[tuple[float, float, Explanation]]:
        """A known shift, or none, on peptides that are a few residues longer or shorter."""
        parts = [_NOTHING, *self._parents[:_MOST_PAIRED], *self._ordinary]
        masses = _masses(parts)
        fitting: dict[int, dict[int, tuple[str, float]]] = defaultdict(dict)
        for number, one in enumerate(sample):
            for change, sequence, moved in _moves(one):
                errors = peak.mass + one.masses.sum() - moved.sum() - masses
                for index in np.flatnonzero(np.abs(errors) <= peak.tolerance).tolist():
                    # Some everyday modification and some few residues add up to any mass.
                    if parts[index].is_everyday and abs(len(sequence) - len(one.sequence)) > 1:
                        continue
                    allowed = np.logical_or(*parts[index].places(sequence))
                    ions = most_ions(one.spectrum, moved, [masses[index]], allowed)
                    if ions > as_found[number] - _CLEAR_IONS:
                        fitting[index].setdefault(number, (change, float(errors[index])))
        for index, own in sorted(fitting.items()):
            if len(own) >= _MOST * len(sample):
                part, ((change, error), _) = parts[index], Counter(own.values()).most_common()[0]
                name = f"{part.name} + {change}" if part.name else change[0].upper() + change[1:]
                explanation = Explanation("artefact", name, None, error, {})
                explanation = explanation._replace(replaced=part.replaced, parent_id=part.root_id)
                is_shown = part is _NOTHING or len(own) >= _FEWEST_SHOWING
                yield _SHOWN_PRIOR if is_shown else _POSSIBLE_PRIOR, np.inf, explanation

    def _shoulders(self, peak: ObservedShift) -> Iterator[tuple[float, float, Explanation]]:
        """The tail of a much larger shift peak on the same sites."""
        for part in self._parents:
            if (parent := part.peak) and parent.shifts >= _SHOULDER_RATIO * peak.shifts:
                is_near = abs(peak.mass - parent.mass) <= _SHOULDER_WIDTHS * parent.width
                if is_near and _covers_site(peak, [part]):
                    name = f"Shoulder of {parent.mass:+.3f}"
                    one = Explanation("artefact", name, None, 0.0, {}, parent_id=part.root_id)
                    yield _REMOTE_PRIOR, 0.0, one


def _masses(parts: Sequence[Component]) -> Array:
    return np.array([part.mass for part in parts], float)


def _is_among(part: Component, peaks: Sequence[ObservedShift]) -> bool:
    return any(abs(peak.mass - part.mass) <= peak.tolerance for peak in peaks)


def _ions_as_found(match: SampledMatch) -> float:
    allowed = np.array([match.site in (None, index) for index in range(len(match.sequence))])
    return most_ions(match.spectrum, match.masses, [match.mass], allowed)


def _split_ions(match: SampledMatch, first: Component, second: Component) -> float:
    """The most ions that match with each part on a site that it can take."""
    (side, end), (other_side, other_end) = (p.places(match.sequence) for p in (first, second))
    allowed = (side | end)[:, None] & (other_side | other_end)
    # One residue holds both if one is on its terminus or has no site, if the store shows both
    # on such residues, or if one is a reaction of the other's adduct.
    can_stack = bool(first.peak and second.peak) or not (first.sites and second.sites)
    together = (end & other_side) | (side & other_end) | (side & other_side & can_stack)
    together |= ((side | end) & second.is_reaction) | ((other_side | other_end) & first.is_reaction)
    together |= side & (second.is_reagent and first.is_uncommon)
    np.fill_diagonal(allowed, together)
    return most_ions(match.spectrum, match.masses, [first.mass, match.mass - first.mass], allowed)


def _covers_site(peak: ObservedShift, parts: Sequence[Component]) -> bool:
    """Whether one of the parts accounts for the residue that the shift peak prefers, if any."""
    if peak.terminus and len(parts) > 1 and all(part.sites for part in parts):
        return True  # a search puts at a terminus what it cannot place
    wanted = {peak.residue, f"^{peak.residue}"}
    wanted |= {"N-term": {"^"}, "C-term": {"$"}}.get(peak.terminus or "", set())
    return not peak.is_placed or any(wanted & part.sites for part in parts)


def _is_beside(peak: ObservedShift, part: Component) -> bool:
    return bool(part.peak and part.peak.is_placed and part.peak.residue == peak.residue)


def _sum(peak: ObservedShift, first: Component, second: Component) -> Explanation:
    """The heavier shift peak of the store is the parent, and is named first."""
    first, second = sorted(
        (first, second), key=lambda part: (part.kind == "artefact", not part.peak, -abs(part.mass))
    )
    name, replaced = f"{first.name} + {second.name}", first.replaced + second.replaced
    if second.name.startswith(("+", "-")) or (first.replaced and second.replaced):
        name, replaced = f"Sum of {first.mass:+.3f} and {second.mass:+.3f}", 0.0
    return Explanation(
        second.kind,
        name,
        None,
        peak.mass - first.mass - second.mass,
        {},
        replaced=replaced,
        parent_id=first.root_id,
    )


def _moves(match: SampledMatch) -> Iterator[tuple[str, str, Array]]:
    """The peptide with one end moved along its protein: the change, its sequence, its masses."""
    sequence, size = match.sequence, len(match.sequence)
    context, start = match.before + sequence + match.after, len(match.before)
    for step in range(1, _LONGEST_MOVE + 1):
        for low, high, word, residues in (
            (-step, size, "extra", match.before[-step:]),
            (0, size + step, "extra", match.after[:step]),
            (step, size, "lost", sequence[:step]),
            (0, size - step, "lost", sequence[-step:]),
        ):
            if len(residues) == step and high - low > 1 and set(residues) <= THREE_LETTERS.keys():
                moved = context[start + low : start + high]
                masses = residue_masses(moved, match.fixed)
                for site, mass in match.others:
                    if site is not None:
                        masses[min(max(site, low), high - 1) - low] += mass
                yield f"{word} {'-'.join(THREE_LETTERS[r] for r in residues)}", moved, masses
