"""The shifts that another may be made of, and the sites that each can take.

They are the store's frequent shift peaks, everyday modifications, isotope errors, and a fixed
modification too many or too few.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ptmdb.catalogue.entries import Entry
from ptmdb.catalogue.places import FIRST, LAST
from ptmdb.findings.observed_shifts import ObservedShift
from ptmdb.findings.shift_names import Explanation, is_adduct_ion
from ptmdb.search.chemistry.amino_acids import THREE_LETTERS
from ptmdb.search.chemistry.everyday import EVERYDAY
from ptmdb.search.chemistry.masses import ISOTOPE, RESIDUE_MASSES
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications
from ptmdb.search.kernels.records import Array

_SAME_MASS = 0.001  # Da
_ISOTOPE_STEPS = (-1, 1, 2, 3)
# What an adduct can itself undergo, wherever it sits.
_REACTIONS = ("Oxidation", "Dioxidation", "Deamidated", "Dehydrated", "Ammonia-loss")
# What a sample's reagents put on any amine, thiol or hydroxyl, an adduct's own included.
REAGENTS = ("Carbamyl", "Formyl", "Carbamidomethyl")
_EVERYDAY_NAMES = frozenset(everyday.name for everyday in EVERYDAY)
_LABELLED = ("^", *"KSTYH")  # an amine reagent also reacts with hydroxyls and histidine
# These thresholds are judgements, not fitted values.
_LEAST_SHARE, _LEAST_ENRICHMENT = 0.15, 2.0  # for a residue to be a site of a shift peak
_MOST = 0.8  # of a shift peak's shifts


class Component(NamedTuple):
    """A shift that may be a part of another.

    A site is a residue, `^` or `$` for a peptide's terminus, or `^Q` for a residue at the start.
    With no sites, it can be anywhere.
    """

    name: str
    mass: float
    sites: frozenset[str] = frozenset()
    replaced: float = 0.0  # as in `Explanation`
    kind: str = "combination"  # of a sum that it is in
    is_reaction: bool = False  # it can act on another shift's adduct
    is_reagent: bool = False  # the sample has met it, so it can act on an uncommon adduct
    is_everyday: bool = False
    peak: ObservedShift | None = None
    root_id: int | None = None  # of that shift peak's family

    @property
    def is_uncommon(self) -> bool:
        """Whether it is a shift peak on sites of its own that is no everyday modification."""
        return bool(self.peak and self.sites) and self.name not in _EVERYDAY_NAMES

    def places(self, sequence: str) -> tuple[Array, Array]:
        """Whether it can sit on each residue's side chain, and whether on its terminus."""
        side = np.array([not self.sites or letter in self.sites for letter in sequence])
        end = np.zeros(len(sequence), np.bool_)
        end[0] = bool({"^", f"^{sequence[0]}"} & self.sites)
        end[-1] |= "$" in self.sites
        return side, end


def ordinary(
    catalogue: Sequence[Entry], listed: Collection[str], fixed: Collection[tuple[str, float]]
) -> Iterator[Component]:
    """Those that need not be in the store. Only the `listed` accessions give their names."""
    entries = {entry.accession: entry for entry in catalogue}
    for everyday in EVERYDAY:
        if entry := entries.get(everyday.accession):
            name = entry.name if entry.accession in listed else f"{entry.mass:+.3f}"
            anywhere = {site.residue for site in entry.sites if site.position == "anywhere"}
            letters = "".join(everyday.rates)
            sites = frozenset(r if r in anywhere or r == "^" else f"^{r}" for r in letters)
            if is_adduct_ion(entry):
                sites = frozenset()
            is_reaction = entry.name in _REACTIONS
            one = Component(name, entry.mass, sites, is_reaction=is_reaction, is_everyday=True)
            # Such an entry's mass includes the alkyl group of its cysteine.
            alkyl = [mass for site, mass in fixed if site == "C" and sites == {"^C"}]
            yield from [one._replace(mass=one.mass - m, replaced=m) for m in alkyl] or [one]
            # What caps an N-terminus keeps a fixed label off it.
            capping = one._replace(sites=frozenset("^"), is_reaction=False)
            labels = [mass for site, mass in fixed if site == N_TERM and "^" in sites]
            yield from (capping._replace(mass=one.mass - m, replaced=m) for m in sorted(labels))
    for steps in _ISOTOPE_STEPS:
        yield Component(f"isotope error {steps:+d}", steps * ISOTOPE, kind="artefact")
    for site, mass in sorted(fixed):
        where = frozenset([{N_TERM: "^", C_TERM: "$"}.get(site, site)])
        yield Component(
            "Free cysteine" if site == "C" else f"missing fixed {mass:+.0f}", -mass, where
        )
        if site == N_TERM:
            yield Component(f"extra fixed {mass:+.0f}", mass, frozenset(_LABELLED))


def extra_residues(fixed: FixedModifications) -> list[Component]:
    """A residue more, beside another shift. A glycine is not told from a carbamidomethyl group."""
    return [
        Component(f"extra {name}", mass, frozenset("^$"), kind="artefact", is_reaction=True)
        for letter, name in THREE_LETTERS.items()
        for mass in [RESIDUE_MASSES[letter] + fixed.on(letter)]
        if letter != "I" and all(abs(mass - other) > _SAME_MASS for _, other in fixed.masses)
    ]


def of_peak(
    peak: ObservedShift, named: Explanation | None, background: Mapping[str, float]
) -> Component:
    """A shift peak as a component, on the sites that it is seen to prefer."""
    sites, covered = set(), 0.0
    for residue, share in peak.residues.items():
        if share >= max(_LEAST_SHARE, _LEAST_ENRICHMENT * background.get(residue, 0.0)):
            first = sum(
                s for p, s in peak.shares.items() if p.residue == residue and p.ends & FIRST
            )
            sites.add(f"^{residue}" if first >= _MOST * share else residue)
            covered += share
    if covered < _MOST:
        ends = {mark for mark, end in (("^", FIRST), ("$", LAST)) if peak.share_at(end) >= 0.5}
        sites = sites | ends if ends or covered >= 0.5 else set()
    return Component(
        named.base_name if named else f"{peak.mass:+.3f}",
        peak.mass,
        frozenset(sites),
        named.replaced if named else 0.0,
        peak=peak,
        root_id=(named and named.parent_id) or peak.peak_id,
    )
