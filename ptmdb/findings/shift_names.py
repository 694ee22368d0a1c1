"""Naming a mass shift: the modifications, substitutions and artefacts that could explain it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from ptmdb.catalogue.entries import Entry
from ptmdb.catalogue.places import (
    EVERYDAY_PRIOR,
    FIRST,
    LAST,
    PROTEIN_FIRST,
    MassIndex,
    Place,
    prior,
    site_prior,
)
from ptmdb.findings.compositions import glycans_near, is_label, label_family
from ptmdb.findings.observed_shifts import ObservedShift
from ptmdb.search.chemistry.amino_acids import LETTERS, THREE_LETTERS
from ptmdb.search.chemistry.everyday import EVERYDAY
from ptmdb.search.chemistry.masses import AMMONIA, HYDROGEN, ISOTOPE, RESIDUE_MASSES, WATER
from ptmdb.search.chemistry.modifications import N_TERM

# Priors are on the scale of `catalogue.places.prior`. They are judgements, not fitted values.
PLAUSIBLE = 0.3  # the prior that it takes to explain a peak by its mass alone
COMMON_PRIOR = 2.0  # from which a name needs no more than its mass and place
_ELSEWHERE = 0.02  # what a fitting mass is worth at a place where it is not known
_ANYWHERE_PRIOR = 0.5  # an adduct ion, or a reagent of the sample, off its listed residues
_ON_TOP = 0.25  # a fixed modification takes up the site, so an entry that includes it is likelier
_MISSING_FIXED_PRIOR = 20.0  # incomplete alkylation or labelling: above any shipped entry
_LABEL_PRIOR = 15.0  # a SILAC or dimethyl form: above an isotope error, which +4.019 resembles
_COMMON_ARTEFACT_PRIOR = 5.0  # precursor errors and missed cleavages
_TERMINAL_RESIDUE_PRIOR = 1.5  # a residue more or less at an end: above a rare modification
_NO_SHIFT = 0.05  # Da: nothing that chemistry does is this small
_SAME_MASS = 0.001  # Da
_SULFUR = 31.972071  # Da
_CYSTEINE_PAIRS = {  # Da lost
    "Two free cysteines": 0.0,
    "Disulfide bond": 2 * HYDROGEN,
    "Trisulfide bond": 2 * HYDROGEN - _SULFUR,
    "Lanthionine bridge": 2 * HYDROGEN + _SULFUR,
}
# What any residue can lose in the ion source, if it is at this end of its peptide.
_SOURCE_LOSSES = {"Water loss": (WATER, LAST), "Ammonia loss": (AMMONIA, FIRST)}
_MOST_ISOTOPES = 4
_ISOTOPE_SLACK = 0.0064  # Da: the step of 15N lies so far below that of 13C
_EVERYDAY_SITES = {one.accession: "".join(one.rates) for one in EVERYDAY}


class Explanation(NamedTuple):
    """One thing that a shift peak could be."""

    kind: str  # modification, substitution, label, combination or artefact
    base_name: str
    accession: str | None
    mass_error: float  # the observed mass less the explanation's
    priors: Mapping[Place, float]  # only where it fits
    elsewhere: float = 0.0  # its prior as a mass alone
    residues: frozenset[str] = frozenset()  # those that its sites name
    replaced: float = 0.0  # Da: the fixed modification that it stands in place of
    parent_id: int | None = None  # the shift peak that it derives from

    @property
    def name(self) -> str:
        """As the macro `shift_name` spells it."""
        return self.base_name + f" in place of fixed {self.replaced:+.0f}" * bool(self.replaced)

    @property
    def best_prior(self) -> float:
        return max(self.elsewhere, *self.priors.values(), 0.0)

    def fit(self, shares: Mapping[Place, float]) -> float:
        """The share of the shift peak that sits where this explanation can."""
        return sum(shares[place] for place in self.priors)

    def weight(self, peak: ObservedShift) -> float:
        """What explanations are ranked by: the prior over the sites, times the mass's fit."""
        placed = sum(peak.shares[place] * odds for place, odds in self.priors.items())
        return (placed + _ELSEWHERE * self.elsewhere) * self.closeness(peak)

    def closeness(self, peak: ObservedShift) -> float:
        """A Gaussian in the mass error, with the tolerance as two standard deviations."""
        return math.exp(-2 * (self.mass_error / peak.tolerance) ** 2)


def is_adduct_ion(entry: Entry) -> bool:
    """Whether a cation clings to the peptide, so that the residue it is put on means little."""
    return entry.name.startswith("Cation:") or entry.name == "Ammonium"


class Explainer:
    """Explains masses from a catalogue. `fixed` is the usual fixed mass on each site.

    With `is_whole`, the catalogue is no user's list, and the glycans that it lacks are tried too.
    """

    def __init__(
        self, entries: Sequence[Entry], fixed: Mapping[str, float], *, is_whole: bool = True
    ) -> None:
        self._is_whole = is_whole
        self._index = MassIndex(entries)
        self._fixed = fixed
        # A new residue takes on its own fixed modification: Ser->Cys is alkylated too.
        self._gains = {0.0, *(mass for site, mass in fixed.items() if site in THREE_LETTERS)}
        self._new_residue = {THREE_LETTERS[r]: m for r, m in fixed.items() if r in THREE_LETTERS}

    def explain(self, peak: ObservedShift) -> list[Explanation]:
        """Every explanation of the right mass, the likeliest first, fitting its places or not."""
        found = [*self._modifications(peak, 0.0), *self._substitutions(peak, 0.0)]
        found = _with_glycans(found, peak) if self._is_whole else found
        for fixed_mass in sorted({place.fixed_mass for place in peak.shares} - {0.0}):
            found += [one for one in self._modifications(peak, fixed_mass) if one.priors]
            found += self._substitutions(peak, fixed_mass)
            found += _missing_fixed(peak, fixed_mass)
        found += self._on_first_residue(peak)
        found += self._on_protein_start(peak)
        found += self._artefacts(peak.mass, peak.tolerance, list(peak.shares))
        return sorted(found, key=lambda one: (-one.weight(peak), one.name))

    def _modifications(self, peak: ObservedShift, replaced: float) -> Iterator[Explanation]:
        """The entries that add to any fixed modification, or that stand in place of this one."""
        places = [place for place in peak.shares if replaced in (0.0, place.fixed_mass)]
        for entry in self._index.near(peak.mass + replaced, peak.tolerance):
            if entry.is_substitution:
                continue
            priors: dict[Place, float] = {}
            for place in places:
                odds = self._prior(entry, place, is_net=bool(replaced))
                odds = odds or PLAUSIBLE * ((place, entry.accession) in peak.stated)
                is_on_top = place.fixed_mass and not replaced and entry.source != "user"
                priors |= {place: odds * (_ON_TOP if is_on_top else 1)} if odds else {}
            is_artefact = entry.source == "user" and entry.sites[0].classification == "Artefact"
            labelled = {p: _LABEL_PRIOR for p in priors if is_label(entry.name, p, replaced)}
            priors |= labelled
            yield Explanation(
                "label" if labelled else "artefact" if is_artefact else "modification",
                entry.name,
                entry.accession,
                peak.mass + replaced - entry.mass,
                priors,
                0.0 if replaced else _by_mass_alone(entry, peak),
                frozenset(site.residue.replace("I", "L") for site in entry.sites),
                replaced,
            )

    def _on_first_residue(self, peak: ObservedShift) -> Iterator[Explanation]:
        """Entries such as pyro-Glu, which sit on a residue but take the N-terminus from a label."""
        label = self._fixed.get(N_TERM, 0.0)
        firsts = [p for p in peak.shares if label and p.ends & FIRST and p.fixed_mass != label]
        for fixed_mass in sorted({place.fixed_mass for place in firsts}):
            replaced = label + fixed_mass
            for entry in self._index.near(peak.mass + replaced, peak.tolerance):
                terminal = entry.at([N_TERM])
                priors = {
                    place: odds
                    for place in firsts
                    if place.fixed_mass == fixed_mass and (odds := prior(terminal, place))
                }
                if priors and not entry.is_substitution and all(s.residue for s in terminal.sites):
                    error = peak.mass + replaced - entry.mass
                    one = Explanation("modification", entry.name, entry.accession, error, priors)
                    yield one._replace(replaced=replaced)

    def _on_protein_start(self, peak: ObservedShift) -> Iterator[Explanation]:
        """The acetyl that most proteins begin with, and a frequent change of that same residue."""
        priors: dict[tuple[str, float], dict[Place, float]] = defaultdict(dict)
        for place in peak.shares:
            usual = self._index.usual(place) if place.ends & PROTEIN_FIRST else []
            for cap, other in product(usual, usual):
                error = peak.mass - cap.mass - other.mass
                is_pair = cap.name == "Acetyl" and cap.is_terminal and not other.is_terminal
                if is_pair and other.is_frequent and abs(error) <= peak.tolerance:
                    priors[f"{cap.name} + {other.name}", error][place] = EVERYDAY_PRIOR
        for (name, error), own in priors.items():
            yield Explanation("combination", name, None, error, own)

    def _prior(self, entry: Entry, place: Place, *, is_net: bool) -> float:
        if odds := prior(entry, place):
            usual = _EVERYDAY_SITES.get(entry.accession, "")
            is_usual = (place.residue or "?") in usual or ("^" in usual and place.ends & FIRST)
            return max(odds, EVERYDAY_PRIOR) if is_usual else odds
        if is_net:
            return 0.0
        is_reagent = any(site.is_common for site in entry.sites) and any(
            abs(entry.mass - mass) < _SAME_MASS for mass in self._fixed.values()
        )
        # A glycan falls off before the backbone breaks, and leaves no position.
        is_glycan = not place.residue and any("glyco" in s.classification for s in entry.sites)
        return _ANYWHERE_PRIOR * (is_adduct_ion(entry) or is_reagent or is_glycan)

    def _substitutions(self, peak: ObservedShift, replaced: float) -> Iterator[Explanation]:
        """A residue that is replaced takes its fixed modification with it."""
        places = [place for place in peak.shares if place.fixed_mass == replaced]
        for gain in sorted(self._gains):
            for entry in self._index.near(peak.mass + replaced - gain, peak.tolerance):
                if entry.is_substitution and self._new_residue.get(entry.name[-3:], 0.0) == gain:
                    priors = {place: odds for place in places if (odds := prior(entry, place))}
                    error = peak.mass + replaced - gain - entry.mass
                    one = Explanation("substitution", entry.name, entry.accession, error, priors)
                    yield from [one._replace(replaced=replaced)] * bool(priors)

    def _artefacts(
        self, mass: float, tolerance: float, places: Sequence[Place]
    ) -> Iterator[Explanation]:
        """Precursor and isotope errors, cysteine pairs, and what an end has gained or lost."""
        anywhere = dict.fromkeys(places, _COMMON_ARTEFACT_PRIOR)
        if abs(mass) <= _NO_SHIFT:
            yield Explanation("artefact", "Precursor mass error", None, 0.0, anywhere)
        steps = round(mass / ISOTOPE)
        error = mass - steps * ISOTOPE
        if 0 < abs(steps) <= _MOST_ISOTOPES and abs(error) <= tolerance + _ISOTOPE_SLACK:
            error = math.copysign(max(abs(error) - _ISOTOPE_SLACK, 0), error)
            yield Explanation("artefact", f"Isotope error {steps:+d}", None, error, anywhere)
        # Two cysteines with no fragment between them are reported as one shift.
        cysteines = {p: _MISSING_FIXED_PRIOR for p in places if p.residue == "C" and p.fixed_mass}
        for fixed_mass in sorted({place.fixed_mass for place in cysteines}):
            for name, lost in _CYSTEINE_PAIRS.items():
                if abs(error := mass + lost + 2 * fixed_mass) <= tolerance:
                    yield Explanation("artefact", name, None, error, cysteines)
        for name, (lost, end) in _SOURCE_LOSSES.items():
            if abs(error := mass + lost) <= tolerance:
                ends = {place: _ANYWHERE_PRIOR for place in places if place.ends & end}
                yield Explanation("artefact", f"{name} at an end", None, error, ends)
        for letter in LETTERS.replace("I", ""):
            residue_mass = RESIDUE_MASSES[letter] + self._fixed.get(letter, 0.0)
            if abs(error := abs(mass) - residue_mass) <= tolerance:
                is_missed_cleavage = mass > 0 and letter in "KR"
                ends = {p: _TERMINAL_RESIDUE_PRIOR for p in places if p.ends & (FIRST | LAST)}
                name = f"{'Extra' if mass > 0 else 'Lost'} {THREE_LETTERS[letter]}"
                priors = anywhere if is_missed_cleavage else ends
                error *= math.copysign(1, mass)
                yield Explanation("artefact", name, None, error, priors, 1.0)


def _by_mass_alone(entry: Entry, peak: ObservedShift) -> float:
    """An entry's prior wherever the shift sits. At a terminus, the residue is not in doubt."""
    end = (peak.terminus or "nowhere").lower()
    sites = [site for site in entry.sites if not (site.residue and site.position.endswith(end))]
    return max((site_prior(entry, site) for site in sites), default=0.1)


def _with_glycans(found: Sequence[Explanation], peak: ObservedShift) -> list[Explanation]:
    """These explanations and the glycan compositions, of which some are among them already."""
    by_name = {(one.name, one.accession): one for one in found}
    for glycan in glycans_near(peak.mass, peak.tolerance):
        key = next((key for key in by_name if key[0] == glycan.name), (glycan.name, None))
        new = Explanation("modification", *key, peak.mass - glycan.mass, {}, 0.0, glycan.residues)
        one = by_name.get(key, new)
        priors = {p: max(glycan.prior, one.priors.get(p, 0)) for p in peak.shares if glycan.fits(p)}
        by_name[key] = one._replace(
            priors={**one.priors, **priors}, elsewhere=max(one.elsewhere, glycan.prior)
        )
    return list(by_name.values())


def _missing_fixed(peak: ObservedShift, fixed_mass: float) -> Iterator[Explanation]:
    """A site that lacks this fixed modification. Without a heavy amino acid, it is light."""
    if abs(net := peak.mass + fixed_mass) > peak.tolerance:
        return
    priors: dict[tuple[str, str], dict[Place, float]] = defaultdict(dict)
    for place in peak.shares:
        if place.fixed_mass == fixed_mass:
            name = "Free cysteine" if place.residue == "C" else "Fixed modification missing"
            is_light = label_family(fixed_mass) == "SILAC"
            key = ("label", "Light SILAC form") if is_light else ("artefact", name)
            priors[key][place] = _MISSING_FIXED_PRIOR
    yield from (Explanation(*key, None, net, own) for key, own in priors.items())
