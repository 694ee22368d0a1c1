"""Choosing among a shift peak's explanations the one name that it has at each place."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ptmdb.findings.observed_shifts import ObservedShift
from ptmdb.findings.shift_names import PLAUSIBLE, Explanation

_STATED_PRIOR = 30.0  # the name that a search or an imported file gave: only a user's is higher


def by_place(
    explanations: Sequence[Explanation], peak: ObservedShift
) -> dict[int, Explanation | None]:
    """The one explanation of a shift peak at each of its place keys, or None where none fits.

    The name that the matches were given there counts, unless it ignores a fixed modification
    that another entry includes, or two everyday ones that a search cannot put on one residue. A
    far-fetched entry does not name the strays of a plausible one.
    """
    weights: dict[int, dict[int, float]] = {
        key: defaultdict(float) for key in peak.place_keys.values()
    }
    has_net = {place for one in explanations if one.replaced for place in one.priors}
    has_sum = {place for one in explanations if one.kind == "combination" for place in one.priors}
    least = PLAUSIBLE * any(one.best_prior >= PLAUSIBLE and one.priors for one in explanations)
    for index, one in enumerate(explanations):
        closeness = one.closeness(peak)
        for place, odds in one.priors.items():
            stated = peak.stated.get((place, one.accession or ""), 0.0)
            stated *= bool(one.replaced) or place not in has_net
            stated *= place not in has_sum
            weight = (peak.shares[place] or 1e-9) * odds + _STATED_PRIOR * min(odds, 1) * stated
            if stated or one.replaced or one.best_prior >= least:
                weights[peak.place_keys[place]][index] += weight * closeness
    found = {
        key: explanations[max(own, key=own.__getitem__)] if own else None
        for key, own in weights.items()
    }
    # A shift with no position can be whatever most of the others are, but for a substitution.
    usual = next(
        (one for one in ranked(found, explanations, peak) if one.kind != "substitution"), None
    )
    return found | {
        key: found[key] or usual for place, key in peak.place_keys.items() if not place.residue
    }


def name_shares(
    named: Mapping[int, Explanation | None], peak: ObservedShift, residue: str | None = None
) -> dict[str, float]:
    """The share of the shift peak that has each name, on one residue or in all."""
    shares: dict[str, float] = defaultdict(float)
    for place, share in peak.shares.items():
        if (one := named[peak.place_keys[place]]) and share and residue in (None, place.residue):
            shares[one.name] += share
    return dict(sorted(shares.items(), key=lambda item: -round(item[1], 5)))


def ranked(
    named: Mapping[int, Explanation | None],
    explanations: Sequence[Explanation],
    peak: ObservedShift,
) -> list[Explanation]:
    """The explanations by the share of the shifts that bear their name, and then as given."""
    shares = name_shares(named, peak)
    return sorted(explanations, key=lambda one: -round(shares.get(one.name, 0.0), 5))
