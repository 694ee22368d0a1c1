"""Naming a mass shift: the modifications, substitutions and artefacts that could explain it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from typing import NamedTuple

from ptmdb.catalogue.entries import Entry
from ptmdb.catalogue.places import EVERYDAY, FIRST, LAST, MassIndex, Place, prior, site_prior
from ptmdb.search.chemistry.amino_acids import LETTERS, THREE_LETTERS
from ptmdb.search.chemistry.masses import HYDROGEN, ISOTOPE, RESIDUE_MASSES

ISOTOPE_STEPS = (-1, 1, 2)  # the isotope errors that are tried on top of another shift
# Priors are on the scale of `catalogue.places.prior`. They are judgements, not fitted values.
PLAUSIBLE = 0.3  # the prior that it takes to explain a peak by its mass alone
_NO_SHIFT = 0.05  # Da: nothing that chemistry does is this small
_PAIR_PRIOR = 0.2  # below any single entry but labels and cross-links
_CYSTEINE_PAIRS = {"Two free cysteines": 0.0, "Disulfide bond": 2 * HYDROGEN}  # Da lost
_ELSEWHERE = 0.02  # what a fitting mass is worth at a place where it is not known
_MISSING_FIXED_PRIOR = 20.0  # incomplete alkylation or labelling: above any shipped entry
_COMMON_ARTEFACT_PRIOR = 5.0  # precursor errors and missed cleavages
_TERMINAL_RESIDUE_PRIOR = 1.5  # a residue more or less at an end: above a rare modification
_MOST_ISOTOPES = 4
_ISOTOPE_SLACK = 0.003  # Da: the isotope peaks of N and S lie a little below those of C


@dataclass
class ObservedShift:
    """A shift peak, as the accepted matches show it."""

    peak_id: int
    mass: float
    tolerance: float
    shifts: int
    peptides: int
    shares: dict[Place, float] = field(default_factory=dict)  # of its shifts, at each place
    windows: dict[str, list[str]] = field(default_factory=dict)  # sequences, by central residue
    carriers: dict[str, float] = field(default_factory=dict)  # of its peptides, with each residue
    at_start: int = 0  # peptides that have it on the first residue, or on the second if more do

    @property
    def residues(self) -> dict[str, float]:
        """The share of the shift peak on each residue."""
        found: dict[str, float] = defaultdict(float)
        for place, share in self.shares.items():
            if place.residue:
                found[place.residue] += share
        return found


class Explanation(NamedTuple):
    """One thing that a shift peak could be."""

    kind: str  # modification, substitution, combination or artefact
    name: str
    accession: str | None
    mass_error: float  # the observed mass less the explanation's
    priors: Mapping[Place, float]  # only where it fits
    elsewhere: float = 0.0  # its prior as a mass alone
    residues: frozenset[str] = frozenset()  # those that its sites name

    def fit(self, shares: Mapping[Place, float]) -> float:
        """The share of the shift peak that sits where this explanation can."""
        return sum(shares[place] for place in self.priors)

    def weight(self, shares: Mapping[Place, float], tolerance: float) -> float:
        """What explanations are ranked by: the prior over the sites, times the mass's fit."""
        placed = sum(shares[place] * odds for place, odds in self.priors.items())
        closeness = _closeness(self.mass_error, tolerance)
        return (placed + _ELSEWHERE * self.elsewhere) * closeness


class Explainer:
    """Explains masses from a catalogue. `fixed` is the usual fixed mass on each site."""

    def __init__(self, entries: Sequence[Entry], fixed: Mapping[str, float]) -> None:
        self._index = MassIndex(entries)
        self.everyday = [entry for entry in entries if entry.accession in EVERYDAY]
        self._pairs = list(combinations_with_replacement(self.everyday, 2))
        self._fixed = fixed
        # A new residue takes on its own fixed modification: Ser->Cys is alkylated too.
        self._gains = {0.0, *(mass for site, mass in fixed.items() if site in THREE_LETTERS)}
        self._new_residue = {THREE_LETTERS[r]: m for r, m in fixed.items() if r in THREE_LETTERS}

    def explain(
        self, mass: float, tolerance: float, shares: Mapping[Place, float]
    ) -> list[Explanation]:
        """Every explanation of the right mass, the likeliest first, fitting its places or not."""
        found = [*self._from_catalogue(mass, tolerance, list(shares), on_top=True)]
        for fixed_mass in sorted({place.fixed_mass for place in shares} - {0.0}):
            places = [place for place in shares if place.fixed_mass == fixed_mass]
            net = mass + fixed_mass
            if abs(net) <= tolerance:
                is_cysteine = all(place.residue == "C" for place in places)
                name = "Free cysteine" if is_cysteine else "Fixed modification missing"
                found.append(
                    Explanation(
                        "artefact", name, None, net, dict.fromkeys(places, _MISSING_FIXED_PRIOR)
                    )
                )
            found += [
                one._replace(name=f"{one.name} in place of fixed {fixed_mass:+.0f}")
                for one in self._from_catalogue(net, tolerance, places, on_top=False)
                if one.priors
            ]
        found += self._artefacts(mass, tolerance, list(shares))
        return sorted(found, key=lambda one: (-one.weight(shares, tolerance), one.name))

    def _from_catalogue(
        self, mass: float, tolerance: float, places: Sequence[Place], *, on_top: bool
    ) -> Iterator[Explanation]:
        """Single entries, and pairs of everyday ones, of this mass.

        `on_top` says whether they add to a fixed modification, or replace it.
        """
        for entry in self._index.near(mass, tolerance):
            if not entry.is_substitution:
                is_artefact = entry.source == "user" and entry.sites[0].classification == "Artefact"
                yield Explanation(
                    "artefact" if is_artefact else "modification",
                    entry.name,
                    entry.accession,
                    mass - entry.mass,
                    _priors(entry, places),
                    max((site_prior(entry, site) for site in entry.sites), default=0.1) * on_top,
                    frozenset(site.residue.replace("I", "L") for site in entry.sites),
                )
        bare = [place for place in places if not (on_top and place.fixed_mass)]
        for gain in sorted(self._gains):
            for entry in self._index.near(mass - gain, tolerance):
                is_right = self._new_residue.get(entry.name[-3:], 0.0) == gain
                if entry.is_substitution and is_right and (priors := _priors(entry, bare)):
                    error = mass - gain - entry.mass
                    yield Explanation("substitution", entry.name, entry.accession, error, priors)
        for pair in self._pairs:
            error = mass - pair[0].mass - pair[1].mass
            if abs(error) <= tolerance and abs(mass) > _NO_SHIFT:
                first, second = (_priors(entry, places) for entry in pair)
                priors = dict.fromkeys([*first, *second], _PAIR_PRIOR / 4)
                priors |= {place: _PAIR_PRIOR for place in first if place in second}
                name = " + ".join(entry.name for entry in pair)
                yield Explanation("combination", name, None, error, priors, PLAUSIBLE * on_top)

    def _artefacts(
        self, mass: float, tolerance: float, places: Sequence[Place]
    ) -> Iterator[Explanation]:
        """Precursor and isotope errors, cysteine pairs, and a residue gained or lost."""
        anywhere = dict.fromkeys(places, _COMMON_ARTEFACT_PRIOR)
        if abs(mass) <= _NO_SHIFT:
            yield Explanation("artefact", "Precursor mass error", None, 0.0, anywhere)
        steps = round(mass / ISOTOPE)
        error = mass - steps * ISOTOPE
        if 0 < abs(steps) <= _MOST_ISOTOPES and abs(error) <= tolerance + _ISOTOPE_SLACK:
            error = math.copysign(min(abs(error), tolerance), error)
            yield Explanation("artefact", f"Isotope error {steps:+d}", None, error, anywhere)
        for entry in self.everyday:
            for steps in ISOTOPE_STEPS:
                if abs(error := mass - entry.mass - steps * ISOTOPE) <= tolerance:
                    name = f"{entry.name} + isotope error {steps:+d}"
                    priors = dict.fromkeys(_priors(entry, places), 1.0)
                    yield Explanation("artefact", name, None, error, priors, 1.0)
        # Two cysteines with no fragment between them are reported as one shift.
        cysteines = {p: _MISSING_FIXED_PRIOR for p in places if p.residue == "C" and p.fixed_mass}
        for name, lost in _CYSTEINE_PAIRS.items() if cysteines else ():
            if abs(error := mass + lost + 2 * self._fixed.get("C", 0.0)) <= tolerance:
                yield Explanation("artefact", name, None, error, cysteines)
        for letter in LETTERS.replace("I", ""):
            residue_mass = RESIDUE_MASSES[letter] + self._fixed.get(letter, 0.0)
            if abs(error := abs(mass) - residue_mass) <= tolerance:
                is_missed_cleavage = mass > 0 and letter in "KR"
                ends = {p: _TERMINAL_RESIDUE_PRIOR for p in places if p.ends & (FIRST | LAST)}
                name = f"{'Extra' if mass > 0 else 'Lost'} {THREE_LETTERS[letter]}"
                priors = anywhere if is_missed_cleavage else ends
                error *= math.copysign(1, mass)
                yield Explanation("artefact", name, None, error, priors, 1.0)


def names_by_residue(
    explanations: Sequence[Explanation], shares: Mapping[Place, float], tolerance: float
) -> dict[str | None, str]:
    """The likeliest name of a shift peak on each residue where some explanation fits."""
    weights: dict[str | None, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for one in explanations:
        closeness = _closeness(one.mass_error, tolerance)
        for place, odds in one.priors.items():
            weights[place.residue][one.name] += shares[place] * odds * closeness
    return {residue: max(names, key=names.__getitem__) for residue, names in weights.items()}


def needed_ends(
    explanations: Sequence[Explanation], shares: Mapping[Place, float], residue: str, name: str
) -> int:
    """The peptide ends (FIRST, LAST) that a name needs on a residue, or 0 if it needs none."""
    fitted = {p for one in explanations if one.name == name for p in one.priors}
    places = [place for place in shares if place.residue == residue]
    ends = [place.ends & (FIRST | LAST) for place in places if place in fitted]
    if len(ends) == len(places) or not all(ends):
        return 0
    return FIRST * any(end & FIRST for end in ends) + LAST * any(end & LAST for end in ends)


def _closeness(error: float, tolerance: float) -> float:
    """A Gaussian in the mass error, with the tolerance as two standard deviations."""
    return math.exp(-2 * (error / tolerance) ** 2)


def _priors(entry: Entry, places: Sequence[Place]) -> dict[Place, float]:
    odds = {place: prior(entry, place) for place in places}
    return {place: value for place, value in odds.items() if value}
