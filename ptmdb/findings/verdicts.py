"""A novel shift peak in two sentences: the evidence for it, and the best case against."""

from collections.abc import Iterator, Sequence

from ptmdb.findings.annotation_checks import is_enriched_at_n_terminus
from ptmdb.findings.observed_shifts import ObservedShift
from ptmdb.findings.profiles import Identity
from ptmdb.findings.shift_names import Explanation
from ptmdb.findings.spectral_evidence import SpectralEvidence
from ptmdb.search.chemistry.amino_acids import THREE_LETTERS
from ptmdb.search.chemistry.masses import AMMONIA, CARBON_MONOXIDE, HYDROGEN, WATER

_SMALL_CHANGES = {
    "an oxygen": WATER - 2 * HYDROGEN,
    "water": WATER,
    "two hydrogens": 2 * HYDROGEN,
    "ammonia": AMMONIA,
}
_FRAGMENT_IONS = {  # the end at which each is cut, and its mass beyond a peptide's
    "an a ion": ("C-term", -CARBON_MONOXIDE - WATER),
    "an x ion": ("N-term", CARBON_MONOXIDE - 2 * HYDROGEN),
    "a z+2 ion": ("N-term", 2 * HYDROGEN - AMMONIA),
}
# These thresholds are judgements, not fitted values.
_SIMILAR = 0.7  # a cosine
_FEW_CARRYING = 0.25  # of the spectra
_FEW_PEPTIDES = 6
_MOST_OBJECTIONS = 2


def verdict(
    peak: ObservedShift,
    identity: Identity,
    spectra: SpectralEvidence,
    nulls: int,
    recurring: Sequence[ObservedShift],
    nearly: Explanation | None,
) -> str:
    """`nulls` counts its null peptides, and `recurring` has the sure shift peaks but its offspring.

    `nearly` is a name that just misses its mass.
    """
    against = [*_against(peak, identity, spectra, nulls, recurring)]
    if nearly:
        error = f"{1000 * abs(nearly.mass_error):.1f} mDa"
        against.insert(0, f"it lies only {error} from {nearly.name}, which is known on such sites")
    fallback = "a mass is not a structure, and sample handling could have made it"
    objections = "; ".join(against[:_MOST_OBJECTIONS]) or fallback
    return f"For: {'; '.join(_for(peak, spectra))}. Against: {objections}."


def _for(peak: ObservedShift, spectra: SpectralEvidence) -> Iterator[str]:
    seen = f"it recurs on {peak.peptides:,} peptides"
    seen += f" of {peak.proteins:,} proteins" if peak.proteins > 1 else ""
    if peak.is_placed and peak.residue:
        name = THREE_LETTERS.get(peak.residue, peak.residue).replace("Leu", "Leu or Ile")
        seen += f", {peak.residues[peak.residue]:.0%} of it on {name}"
    elif peak.terminus:
        seen += f", mostly at their {peak.terminus}inus"
    yield seen
    if 2 * spectra.carrying >= spectra.spectra > 0:
        yield f"fragments carry it in {spectra.carrying} of {spectra.spectra} sampled spectra"
    if (spectra.similarity or 0) >= _SIMILAR:
        yield f"its spectra resemble the unmodified peptides' (cosine {spectra.similarity:.2f})"
    if spectra.ions:
        yield f"it gives a diagnostic ion at m/z {spectra.ions[0].value}"
    if spectra.neutral_loss:
        yield f"it loses {spectra.neutral_loss} Da"


def _against(
    peak: ObservedShift,
    identity: Identity,
    spectra: SpectralEvidence,
    nulls: int,
    recurring: Sequence[ObservedShift],
) -> Iterator[str]:
    """The objections, the strongest first."""
    if not spectra.spectra:
        yield "the store has no fragments to check it on"
    elif spectra.carrying < _FEW_CARRYING * spectra.spectra:
        yield "few fragments carry it, so it may be a loose adduct or a wrong precursor"
    for name, (end, mass) in _FRAGMENT_IONS.items():
        is_near = (abs(peak.mass + p.fixed_mass - mass) <= peak.tolerance for p in peak.shares)
        if peak.terminus == end and any(is_near):
            yield f"it has the mass of {name}, so check that no longer peptide elutes with it"
    if identity.objection:
        # Where a substitution is refused as chemistry, a chemist wants that chemistry's name.
        chemistry = [one for one in identity.rejected if one.kind == "modification"]
        both = identity.rejected[0], *chemistry[:1]
        names = " and of ".join(dict.fromkeys(one.name for one in both))
        yield f"it has the mass of {names}, though its sites do not fit that"
    elif identity.rejected:
        yield f"it has the mass of {identity.rejected[0].name}, which is known on other sites"
    yield from _relatives(peak, recurring)
    for name in identity.derivation.refuted[:1]:
        yield f"it has the mass of {name}, though its matches do not show two such parts"
    if is_enriched_at_n_terminus(peak.at_start, peak.peptides):
        which = "first" if peak.start_residue == 1 else "second"
        yield f"it favours a peptide's {which} residue, so it may have arisen after digestion"
    if peak.proteins == 1:
        yield "all its peptides are from one protein"
    if nulls:
        yield f"{nulls:,} known false {'peptide has' if nulls == 1 else 'peptides have'} it too"
    if not (peak.is_placed or peak.terminus):
        yield "it prefers no residue"
    if spectra.similarity is not None and spectra.similarity < _SIMILAR:
        yield f"its spectra are unlike the unmodified peptides' (cosine {spectra.similarity:.2f})"
    if spectra.spectra and not spectra.unshifted:
        yield "no sampled peptide was also seen unmodified"
    if peak.peptides < _FEW_PEPTIDES:
        yield "that is few peptides"


def _relatives(peak: ObservedShift, recurring: Sequence[ObservedShift]) -> Iterator[str]:
    """The first shift peak on the same residue that a small reaction would turn into this one."""
    fixed = max(peak.shares, key=peak.shares.__getitem__).fixed_mass
    subjects = {fixed: f"with the fixed {fixed:+.0f} it weighs", 0.0: "it weighs"}
    for other in recurring:
        if not (peak.is_placed and other.is_placed and other.residue == peak.residue):
            continue
        for added, subject in sorted(subjects.items()):
            difference = peak.mass + added - other.mass
            for name, mass in _SMALL_CHANGES.items():
                if other is not peak and abs(abs(difference) - mass) <= peak.tolerance:
                    change = f"{'plus' if difference > 0 else 'less'} {name}"
                    yield f"{subject} {other.mass:+.3f} {change}, so both may come from one reagent"
                    return
