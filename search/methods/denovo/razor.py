"""OpenSea's protein inference by Occam's razor (Searle et al., Anal. Chem. 2004).

It lists the fewest proteins that explain the alignments, with their scores.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

_REPEAT_SHARE = 0.1  # the share of its score that a second sequence of one region adds


class Match(NamedTuple):
    """A spectrum's alignment in one protein."""

    score: float
    start: int
    stop: int
    precursor: Hashable  # its charge and mass; a region counts in full once for each


class Group(NamedTuple):
    """Proteins that match the same spectra with the same scores."""

    proteins: list[int]
    score: float
    spectra: list[int]


def razor(spectra: Mapping[int, Mapping[int, Match]], equally_good: float) -> list[Group]:
    """Assign each spectrum, given with its match in each protein, to one group. Best first.

    The spectrum that prefers one protein most strongly claims it, and with it every spectrum
    that matches that protein about as well as any. Ties go to the protein with more evidence.
    """
    near: dict[int, dict[int, float]] = defaultdict(dict)
    delta_scores = {}
    for spectrum, matches in spectra.items():
        best, second, *_ = [*sorted((match.score for match in matches.values()), reverse=True), 0.0]
        delta_scores[spectrum] = best - second
        for protein, match in matches.items():
            if match.score == best or best - match.score < equally_good:
                near[protein][spectrum] = match.score
    totals = {protein: sum(scores.values()) for protein, scores in near.items()}
    groups, taken = [], set()
    for spectrum in sorted(spectra, key=lambda spectrum: (-delta_scores[spectrum], spectrum)):
        if spectrum in taken:
            continue
        matches = spectra[spectrum]
        protein = max(matches, key=lambda p: (matches[p].score, totals.get(p, 0.0), -p))
        own = [other for other in near[protein] if other not in taken]
        taken.update(own)
        alike = sorted(other for other in matches if near.get(other) == near[protein])
        groups.append(Group(alike, protein_score([spectra[other][protein] for other in own]), own))
    return sorted(groups, key=lambda group: (-group.score, group.proteins))


def protein_score(matches: Sequence[Match]) -> float:
    """The sum of the matches' scores, in which a repeat of a region counts for a tenth.

    Two sequences are of one region if they share over half of the shorter.
    """
    counted: dict[Hashable, list[Match]] = defaultdict(list)
    total = 0.0
    for match in sorted(matches, key=lambda match: -match.score):
        is_repeat = any(
            2 * (min(match.stop, other.stop) - max(match.start, other.start))
            > min(match.stop - match.start, other.stop - other.start)
            for other in counted[match.precursor]
        )
        total += match.score * (_REPEAT_SHARE if is_repeat else 1.0)
        if not is_repeat:
            counted[match.precursor].append(match)
    return total
