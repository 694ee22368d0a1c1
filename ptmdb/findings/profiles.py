"""One peak's portrait: where it sits, what it is called, and whether it is novel."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ptmdb.catalogue.places import FIRST, LAST
from ptmdb.findings.annotation_checks import Doubter
from ptmdb.findings.shift_names import (
    ISOTOPE_STEPS,
    PLAUSIBLE,
    Explainer,
    Explanation,
    Observed,
    names_by_residue,
    needed_ends,
)
from ptmdb.search.chemistry.masses import ISOTOPE
from ptmdb.search.inference import preferences
from ptmdb.search.inference.formulas import formulas

NOVEL_PEPTIDES = 3
_EXPLAINED_SHARE = 0.35  # positions are uncertain, so a true explanation never fits them all
_CLEAR_PREFERENCE = 7.0  # -ln p, enough to rule out what is known only on other residues
_FORMULA_TOLERANCE = 0.02  # Da, beyond which any number of formulas fit
_KEPT = 8  # explanations or formulas


class Profile(NamedTuple):
    """Rows of the tables of the same names, without `peak_id`."""

    peaks: list[dict[str, Any]]
    peak_residues: list[dict[str, Any]]
    peak_explanations: list[dict[str, Any]]
    peak_formulas: list[dict[str, Any]]


class Profiler:
    """`namer` has the entries that names may come from; novelty goes by the whole catalogue."""

    def __init__(
        self,
        explainer: Explainer,
        namer: Explainer,
        background: Mapping[str, float],
        doubter: Doubter,
    ) -> None:
        self._explainer, self._namer, self._background = explainer, namer, background
        self._doubter = doubter

    def profile(self, peak: Observed, neighbours: Sequence[Observed]) -> Profile:
        """`neighbours` are the peaks within 100 Da or so."""
        residues = peak.residues
        usual = {letter: self._background.get(letter, 0.0) for letter in residues}
        residue = max(sorted(residues), key=lambda r: residues[r] - usual[r], default=None)
        terminus = self._terminus(peak)
        share = residues[residue] if residue else 0.0
        is_placed = (
            share >= 0.5
            and preferences.surprise(share, peak.peptides, usual[residue or ""]) > _CLEAR_PREFERENCE
        )
        everything = self._explain(self._explainer, peak, neighbours)
        standing = _standing(everything, peak, is_placed)
        named = standing
        if self._namer is not self._explainer:
            named = _standing(self._explain(self._namer, peak, neighbours), peak, is_placed)
        is_novel = not standing and peak.peptides >= NOVEL_PEPTIDES
        unnamed = "unlisted" if standing else "novel" if is_novel else "unexplained"
        candidates = [] if standing else _formulas(peak)
        doubt = self._doubter.doubt(peak, named[0]) if named else None
        doubted = named if doubt else []
        if doubt:
            named, unnamed = [doubt.instead] if doubt.instead else [], "doubtful"
        names = names_by_residue(named, peak.shares, peak.tolerance)
        if named and named[0].kind == "substitution":  # of several, the one on the main residue
            named = sorted(named, key=lambda one: one.name != names.get(residue))
        windows = peak.windows.get(residue or "", [])
        remark = None if standing else self._remark(peak, everything, candidates, neighbours)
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
            "remark": doubt.remark if doubt else remark,
            "doubted_accession": doubted[0].accession if doubted else None,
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
                for rank, one in enumerate([*named, *doubted][:_KEPT], 1)
            ],
            candidates,
        )

    def _terminus(self, peak: Observed) -> str | None:
        for name, end in (("N-term", FIRST), ("C-term", LAST)):
            share = sum(share for place, share in peak.shares.items() if place.ends & end)
            chance = self._background.get(name, 0.1)
            if share >= 0.6 and preferences.surprise(share, peak.peptides, chance) > 4.6:
                return name
        return None

    def _explain(
        self, explainer: Explainer, peak: Observed, neighbours: Sequence[Observed]
    ) -> list[Explanation]:
        found = explainer.explain(peak.mass, peak.tolerance, peak.shares)
        for other in neighbours:
            steps = round((peak.mass - other.mass) / ISOTOPE)
            error = peak.mass - other.mass - steps * ISOTOPE
            is_echo = steps in ISOTOPE_STEPS and other.shifts >= 2 * peak.shifts
            if is_echo and abs(error) <= peak.tolerance and abs(other.mass) > 2.5:
                name = f"{other.mass:+.3f} + isotope error {steps:+d}"
                priors = dict.fromkeys(peak.shares, 0.5)
                found.append(Explanation("artefact", name, None, error, priors))
        return sorted(found, key=lambda one: -one.weight(peak.shares, peak.tolerance))

    def _remark(
        self,
        peak: Observed,
        rejected: Sequence[Explanation],
        candidates: Sequence[Mapping[str, Any]],
        neighbours: Sequence[Observed],
    ) -> str | None:
        remarks = []
        if candidates and (replaced := candidates[0]["replaced_mass"]):
            remarks.append(f"the formula stands in place of the fixed {replaced:+.3f}")
        if rejected:
            remarks.append(f"the mass of {rejected[0].name}, which does not fit its residues")
        related = [
            (other.shifts, f"{other.mass:+.3f} + {entry.name}")
            for other in neighbours
            if other.peptides >= NOVEL_PEPTIDES and 4 * other.shifts >= peak.shifts
            for entry in self._explainer.everyday
            if abs(peak.mass - other.mass - entry.mass) <= peak.tolerance
        ]
        remarks += [f"the mass of {max(related)[1]}"] if related else []
        if not related and (summed := self._doubter.sum_of_peaks(peak)):
            remarks.append(f"perhaps the s{summed.name[1:]}")
        return "; ".join(remarks) or None


def _standing(found: Sequence[Explanation], peak: Observed, is_placed: bool) -> list[Explanation]:
    """The explanations that hold. Without a clear residue, the right mass is enough."""
    fitted = sum(peak.shares[place] for place in {place for one in found for place in one.priors})
    if fitted >= _EXPLAINED_SHARE:
        return [one for one in found if one.priors or not is_placed]
    is_users = [one for one in found if (one.accession or "").startswith("USER:") and one.priors]
    return is_users or ([] if is_placed else [one for one in found if one.elsewhere >= PLAUSIBLE])


def _formulas(peak: Observed) -> list[dict[str, Any]]:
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
        for rank, (_, text, error, replaced) in enumerate(found[:_KEPT], 1)
    ]
