"""Where a hit's modifications lie, from the site scores that come with it."""

import re
from collections.abc import Iterable, Mapping, Sequence

from ptmdb.formats.results.hits import Hit, Modification, count, optional, required

# The parameters of ptmdb's own exports.
SITE_PROBABILITY = "site probability"  # `4:0.98`
UNPLACED = "unplaced shift"  # `79.97`, or `4:79.97` if it is written at a position nonetheless

SAME_KIND = 0.01  # Da, between a modification and the mass that its site scores are for

_ROUNDING = 0.05  # of the sum of a peptide's probabilities
_NO_MASS = 1e-5  # Da


def is_probability(score: str) -> bool:
    """Whether the site score of this name is a probability, as a fraction or in percent."""
    name = score.lower()
    is_so_named = re.search("probabilit|site assignment confidence|phosphors score", name)
    return bool(is_so_named) and not re.search("sequence prob|mean best", name)


def localised(
    mods: list[Modification],
    kind: Sequence[int],
    scores: Mapping[int, float],
    are_probabilities: bool = True,
) -> list[Modification]:
    """The modifications, after the site scores that those at the indexes `kind` share.

    One keeps its position, or takes the best free one if it has none. It is ambiguous if a
    position that stays free scores the same. Higher scores are better.
    """
    if are_probabilities:
        scores = _as_fractions(scores, len(kind))
    taken = {mods[number].position for number in kind}
    free = sorted((at for at in scores if at not in taken), key=lambda at: (-scores[at], at))
    chosen = {}
    for number in kind:
        position = mods[number].position
        chosen[number] = free.pop(0) if position is None and free else position
    mods = list(mods)
    for number, position in chosen.items():
        if position is None or position not in scores:
            continue
        score = scores[position]
        is_tied = any(scores[at] == score for at in free)
        tied = sorted(at for at in scores if scores[at] == score) if is_tied else []
        possible = sorted({position, *tied, *free}) if are_probabilities else []
        mods[number] = mods[number]._replace(
            position=position,
            probability=score if are_probabilities and not is_tied else None,
            ambiguous_sites=tuple(tied),
            site_probabilities=tuple((at, scores[at]) for at in possible if scores[at] > 0),
        )
    return mods


def _as_fractions(scores: Mapping[int, float], modifications: int) -> dict[int, float]:
    """Probabilities from 0 to 1, which sum to no more than the number of modifications."""
    scale = 100 if max(scores.values(), default=0) > 1 + _ROUNDING else 1
    fractions = {at: min(max(score / scale, 0.0), 1.0) for at, score in scores.items()}
    excess = sum(fractions.values()) / max(modifications, 1)
    # Some programs give tied positions their joint probability.
    return {at: p / excess if excess > 1 + _ROUNDING else p for at, p in fractions.items()}


def of_mass(mods: list[Modification], mass: float) -> list[int]:
    """The indexes of the modifications that have this mass."""
    return [number for number, mod in enumerate(mods) if abs(mod.mass - mass) < SAME_KIND]


def marked_probabilities(marked: str) -> dict[int, float]:
    """The probabilities in text like `AS(0.1)T(0.9)K`, by position."""
    found, position = {}, 0
    for letters, probability in re.findall(r"([A-Z]*+)(?:\(([\d.,]+)\)|$)", marked):
        position += len(letters)
        if probability:
            found[position] = required(probability, "a site probability")
    return found


def with_own_parameters(
    mods: list[Modification], parameters: Iterable[tuple[str | None, str]]
) -> list[Modification]:
    """The modifications as ptmdb had them, by the parameters that it writes into its exports."""
    mods = list(mods)
    for name, text in parameters:
        if name not in (SITE_PROBABILITY, UNPLACED):
            continue
        place, _, value = text.rpartition(":")
        position = count(place)
        there = [n for n, mod in enumerate(mods) if place and mod.position == position]
        if place and not there:  # a shift that undoes a fixed modification leaves nothing to write
            there, mods = [len(mods)], [*mods, Modification(position, 0.0)]
        if name == SITE_PROBABILITY:
            for number in there:
                mods[number] = mods[number]._replace(probability=optional(value))
            continue
        mass = required(value, UNPLACED)
        for number in there[:1]:
            rest = mods[number].mass - mass
            mods[number] = Modification(position, rest if abs(rest) > _NO_MASS else 0.0)
        mods.append(Modification(None, mass))
    return mods


def mark_isomers(best: Hit, others: Iterable[Hit]) -> None:
    """Mark as ambiguous the modifications that an equally scored hit has at other positions."""
    rivals = [
        other.mods
        for other in others
        if best.scores
        and (other.scores, other.sequence, other.charge)
        == (best.scores, best.sequence, best.charge)
        and sorted(mod.mass for mod in other.mods) == sorted(mod.mass for mod in best.mods)
    ]
    if not rivals or any(mod.site_probabilities or mod.probability for mod in best.mods):
        return
    for mass in {mod.mass for mod in best.mods}:
        places = [
            {mod.position for mod in mods if mod.mass == mass and mod.position is not None}
            for mods in (best.mods, *rivals)
        ]
        open_sites = set.union(*places) - set.intersection(*places)
        kind = [n for n in of_mass(best.mods, mass) if best.mods[n].position in open_sites]
        best.mods = localised(best.mods, kind, dict.fromkeys(open_sites, 0.0), False)
