"""Checking a shift peak's annotation against the peptides that carry it.

Some rare entry of the catalogue fits almost any mass, so a fitting mass alone proves little.
"""

from collections.abc import Mapping

from ptmdb.findings.observed_shifts import ObservedShift
from ptmdb.findings.shift_names import COMMON_PRIOR, PLAUSIBLE, Explanation
from ptmdb.search.inference.preferences import surprise

# These thresholds are judgements, not fitted values.
_NEARLY_ALL = 0.8  # of the peptides, as a few matches are wrong
_SIGNIFICANT = 6.0  # -ln p, allowing for the 19 residues that are tried
_TELLING = 0.6  # of all peptides; a residue that more contain is in every long one
_FEWEST_N_TERMINAL = 4  # peptides; fewer could have a variant there by chance


def objection(peak: ObservedShift, named: Explanation, carriers: Mapping[str, float]) -> str | None:
    """What speaks against an annotation, or None if nothing does.

    A substitution fails if it is enriched at peptide N-termini. An isotopic label or cross-linker
    must have nearly all the shifts on its own sites. Another rare modification that mostly sits off
    its residues fails if nearly all of its peptides share a residue that the entry does not name.
    `carriers` is, for each residue, the share of all accepted peptides that contain it.
    """
    remark = f"has the mass of {named.name}, but "
    if named.kind == "substitution" and is_enriched_at_n_terminus(peak.at_start, peak.peptides):
        return f"{remark}keeps to the start of its peptides, as chemistry does"
    if named.kind != "modification" or named.best_prior >= COMMON_PRIOR:
        return None
    is_exotic = named.best_prior < PLAUSIBLE and (named.accession or "").startswith("UNIMOD")
    if is_exotic and (fit := named.fit(peak.shares)) < _NEARLY_ALL:
        return f"{remark}only {fit:.0%} of it is where that reagent binds"
    if sum(peak.shares[p] for p in named.priors if p.residue in named.residues) >= 0.5:
        return None
    shared = [
        (surprise(share, peak.peptides, carriers.get(residue, 1.0)), residue)
        for residue, share in peak.carriers.items()
        if share >= _NEARLY_ALL
        and residue not in named.residues
        and carriers.get(residue, 1.0) <= _TELLING
    ]
    strength, residue = max(shared, default=(0.0, ""))
    if strength <= _SIGNIFICANT:
        return None
    return (
        f"{remark}{peak.carriers[residue]:.0%} of its peptides hold {residue}, "
        f"against {carriers[residue]:.0%} of all"
    )


def is_enriched_at_n_terminus(at_n_terminus: int, peptides: int) -> bool:
    """Whether the shift is enriched at peptide N-termini, which points to an artefact.

    A genetic variant has no reason to favour the place where the protease cut.
    """
    return at_n_terminus >= max(_FEWEST_N_TERMINAL, peptides / 2)
