"""Describing one shift peak: its residues, its name, and whether it is novel."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ptmdb.catalogue.places import FIRST, LAST
from ptmdb.findings.annotation_checks import AnnotationChecker
from ptmdb.findings.shift_names import (
    ISOTOPE_STEPS,
    PLAUSIBLE,
    Explainer,
    Explanation,
    ObservedShift,
    names_by_residue,
    needed_ends,
)
from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.inference import preferences
from ptmdb.search.inference.formulas import formulas

# These thresholds are judgements, not fitted values.
NOVEL_PEPTIDES = 3  # the fewest on which an unexplained shift is called novel
_EXPLAINED_SHARE = 0.35  # positions are uncertain, so a true explanation never fits them all
_CLEAR_PREFERENCE = 7.0  # -ln p, enough to rule out what is known only on other residues
_FORMULA_TOLERANCE = 0.02  # Da, beyond which any number of formulas fit
_MOST_LISTED = 8  # explanations or formulas
_PREFERRED_SHARE = 0.5  # of the shifts on one residue, for that to be their site
_TERMINAL_SHARE = 0.6  # the same for a peptide terminus
_TERMINAL_PREFERENCE = 4.6  # -ln p, for p = 0.01
_USUAL_TERMINAL_SHARE = 0.1  # of residues, in peptides of ten; used if the store has no count
_ISOTOPE_PARENT_RATIO = 2  # a shift is at least so much more frequent than its isotope error
_LEAST_PARENT_MASS = 2.5  # Da: a smaller shift may be an isotope error itself
_ISOTOPE_ERROR_PRIOR = 0.5  # on the scale of `catalogue.places.prior`
_RELATED_RATIO = 4  # a shift that is over so many times rarer is not suggested as a part


class Profile(NamedTuple):
    """One shift peak's rows for the tables of the same names, without `peak_id`."""

    peaks: list[dict[str, Any]]
    peak_residues: list[dict[str, Any]]
    peak_explanations: list[dict[str, Any]]
    peak_formulas: list[dict[str, Any]]


class Profiler:
    """Describes shift peaks.

    `explainer` has the whole catalogue, and decides what is novel. `namer` has only the entries
    that names may come from. `background` is each residue's share of the accepted peptides.
    """

    def __init__(
        self,
        explainer: Explainer,
        namer: Explainer,
        background: Mapping[str, float],
        checker: AnnotationChecker,
    ) -> None:
        self._explainer, self._namer, self._background = explainer, namer, background
        self._checker = checker

    def profile(self, peak: ObservedShift, neighbours: Sequence[ObservedShift]) -> Profile:
        """Describe a shift peak. `neighbours` are those within one everyday modification's mass."""
        residues = peak.residues
        usual = {letter: self._background.get(letter, 0.0) for letter in residues}
        residue = max(sorted(residues), key=lambda r: residues[r] - usual[r], default=None)
        terminus = self._terminus(peak)
        share = residues[residue] if residue else 0.0
        is_placed = (
            share >= _PREFERRED_SHARE
            and preferences.surprise(share, peak.peptides, usual[residue or ""]) > _CLEAR_PREFERENCE
        )
        everything = self._explain(self._explainer, peak, neighbours)
        plausible = _plausible(everything, peak, is_placed)
        named = plausible
        if self._namer is not self._explainer:
            named = _plausible(self._explain(self._namer, peak, neighbours), peak, is_placed)
        is_novel = not plausible and peak.peptides >= NOVEL_PEPTIDES
        unnamed = "unlisted" if plausible else "novel" if is_novel else "unexplained"
        candidates = [] if plausible else _formulas(peak)
        failed = self._checker.check(peak, named[0]) if named else None
        rejected = named if failed else []
        if failed:
            named, unnamed = [failed.instead] if failed.instead else [], "doubtful"
        names = names_by_residue(named, peak.shares, peak.tolerance)
        if named and named[0].kind == "substitution":  # of several, the one on the main residue
            named = sorted(named, key=lambda one: one.name != names.get(residue))
        windows = peak.windows.get(residue or "", [])
        remark = None if plausible else self._remark(peak, everything, candidates, neighbours)
        if named and (fit := named[0].fit(peak.shares)) < _EXPLAINED_SHARE:
            remark = f"named by mass: only {fit:.0%} of it is where {named[0].name} is known"
        row = {
            "mass": peak.mass,
            "tolerance": peak.tolerance,
            "residue": residue,
            "residue_share": share if residue else None,
            "enrichment": share / usual[residue] if residue and usual[residue] else None,
            "terminus": terminus,
            "name": named[0].name if named else None,
            "kind": named[0].kind if named else unnamed,
            "formula": candidates[0]["formula"] if candidates else None,
            "remark": failed.remark if failed else remark,
            "doubted_accession": rejected[0].accession if rejected else None,
            # Beside a terminus, the enzyme's own residues are no motif.
            "motif": preferences.motif(windows, self._background, "KR" if terminus else ""),
        }
        return Profile(
            [row],
            [
                {
                    "residue": r,
                    "share": s,
                    "background": round(usual[r], 6),
                    "name": names.get(r),
                    "name_ends": needed_ends(named, peak.shares, r, names[r]) if r in names else 0,
                }
                for r, s in sorted(residues.items())
            ],
            [
                {
                    "rank": rank,
                    **{key: getattr(one, key) for key in ("kind", "name", "accession")},
                    "mass_error": round(one.mass_error, 6),
                    "fit": round(float(one.fit(peak.shares)), 4),
                }
                for rank, one in enumerate([*named, *rejected][:_MOST_LISTED], 1)
            ],
            candidates,
        )

    def _terminus(self, peak: ObservedShift) -> str | None:
        """The peptide terminus at which the shift is enriched, if any."""
        for name, end in (("N-term", FIRST), ("C-term", LAST)):
            share = sum(share for place, share in peak.shares.items() if place.ends & end)
            chance = self._background.get(name, _USUAL_TERMINAL_SHARE)
            if (
                share >= _TERMINAL_SHARE
                and preferences.surprise(share, peak.peptides, chance) > _TERMINAL_PREFERENCE
            ):
                return name
        return None

    def _explain(
        self, explainer: Explainer, peak: ObservedShift, neighbours: Sequence[ObservedShift]
    ) -> list[Explanation]:
        """The catalogue's explanations and isotope errors of neighbours, the likeliest first."""
        found = explainer.explain(peak.mass, peak.tolerance, peak.shares)
        for other in neighbours:
            steps = round((peak.mass - other.mass) / ISOTOPE)
            error = peak.mass - other.mass - steps * ISOTOPE
            is_isotope_error = (
                steps in ISOTOPE_STEPS and other.shifts >= _ISOTOPE_PARENT_RATIO * peak.shifts
            )
            if (
                is_isotope_error
                and abs(error) <= peak.tolerance
                and abs(other.mass) > _LEAST_PARENT_MASS
            ):
                name = f"{other.mass:+.3f} + isotope error {steps:+d}"
                priors = dict.fromkeys(peak.shares, _ISOTOPE_ERROR_PRIOR)
                found.append(Explanation("artefact", name, None, error, priors))
        return sorted(found, key=lambda one: -one.weight(peak.shares, peak.tolerance))

    def _remark(
        self,
        peak: ObservedShift,
        rejected: Sequence[Explanation],
        candidates: Sequence[Mapping[str, Any]],
        neighbours: Sequence[ObservedShift],
    ) -> str | None:
        """Hints for a shift peak that nothing explains."""
        remarks = []
        if candidates and (replaced := candidates[0]["replaced_mass"]):
            remarks.append(f"the formula stands in place of the fixed {replaced:+.3f}")
        if rejected:
            remarks.append(f"the mass of {rejected[0].name}, which does not fit its residues")
        related = [
            (other.shifts, f"{other.mass:+.3f} + {entry.name}")
            for other in neighbours
            if other.peptides >= NOVEL_PEPTIDES and _RELATED_RATIO * other.shifts >= peak.shifts
            for entry in self._explainer.everyday
            if abs(peak.mass - other.mass - entry.mass) <= peak.tolerance
        ]
        remarks += [f"the mass of {max(related)[1]}"] if related else []
        if not related and (summed := self._checker.sum_of_peaks(peak)):
            remarks.append(f"perhaps the s{summed.name[1:]}")
        return "; ".join(remarks) or None


def _plausible(
    found: Sequence[Explanation], peak: ObservedShift, is_placed: bool
) -> list[Explanation]:
    """The explanations that fit the shift's sites. With no clear site, the mass is enough."""
    fitted = sum(peak.shares[place] for place in {place for one in found for place in one.priors})
    if fitted >= _EXPLAINED_SHARE:
        return [one for one in found if one.priors or not is_placed]
    is_users = [one for one in found if (one.accession or "").startswith("USER:") and one.priors]
    return is_users or ([] if is_placed else [one for one in found if one.elsewhere >= PLAUSIBLE])


def _formulas(peak: ObservedShift) -> list[dict[str, Any]]:
    """The candidate elemental formulas, also in place of a fixed modification, the best first."""
    if peak.tolerance > _FORMULA_TOLERANCE or peak.peptides < NOVEL_PEPTIDES:
        return []
    fixed: dict[float, float] = defaultdict(float)
    for place, share in peak.shares.items():
        fixed[place.fixed_mass] += share
    found = sorted(
        (formula.cost, formula.text, peak.mass + replaced - formula.mass, replaced)
        for replaced in {0.0, *(mass for mass, share in fixed.items() if share >= _EXPLAINED_SHARE)}
        for formula in formulas(peak.mass + replaced, peak.tolerance)
    )
    return [
        {
            "rank": rank,
            "formula": text,
            "mass_error": round(float(error), 6),
            "replaced_mass": replaced,
        }
        for rank, (_, text, error, replaced) in enumerate(found[:_MOST_LISTED], 1)
    ]
