"""Deciding what each shift peak is, and writing that down as rows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ptmdb.catalogue.places import EVERYDAY_PRIOR, FIRST, LAST
from ptmdb.findings import components
from ptmdb.findings.annotation_checks import objection
from ptmdb.findings.families import Derivation, Families
from ptmdb.findings.observed_shifts import Background, ObservedShift
from ptmdb.findings.place_names import by_place, name_shares, ranked
from ptmdb.findings.sampled_matches import SampledMatch
from ptmdb.findings.shift_names import COMMON_PRIOR, PLAUSIBLE, Explainer, Explanation
from ptmdb.search.inference import preferences

# These thresholds are judgements, not fitted values.
_EXPLAINED_SHARE = 0.35  # positions are uncertain, so a true explanation never fits them all
_OTHER_NAME_SHARE = 0.15  # of the shifts, for a second name to be shown
_MOST_LISTED = 8  # explanations

Row = dict[str, Any]


class Identity(NamedTuple):
    """What a shift peak is taken for."""

    named: Sequence[Explanation]  # the first gives the shift peak its name
    by_place: dict[int, Explanation | None]  # by place key
    is_known: bool  # something explains it, even if the naming list leaves that out
    rejected: Sequence[Explanation]  # of the right mass, but not believed
    objection: str | None  # to the first of those, if it would otherwise have been the name
    derivation: Derivation  # if that names it, or nothing does
    residue: str | None = None  # one more or less of which would explain it as well as its name

    @property
    def parent_id(self) -> int | None:
        return self.named[0].parent_id if self.named else None


class Profiler:
    """Identifies shift peaks, which must be given in the order of `parents_first`.

    `explainer` has the whole catalogue, and decides what is known. `namer` has only the entries
    that names may come from.
    """

    def __init__(
        self, explainer: Explainer, namer: Explainer, families: Families, background: Background
    ) -> None:
        self._explainer, self._namer = explainer, namer
        self._families, self._background = families, background
        self._found: dict[int, list[Explanation]] = {}

    def has_common_name(self, peak: ObservedShift) -> bool:
        """Whether the catalogue leaves no doubt, so that nothing else need be tried."""
        return _support(_plausible(self._explain(peak), peak), peak) >= COMMON_PRIOR

    def parents_first(self, peaks: Sequence[ObservedShift]) -> list[ObservedShift]:
        """Shift peaks in order of frequency, but each after those that it may be a product of."""
        uncommon = [peak for peak in peaks if not self.has_common_name(peak)]
        earlier = self._families.lighter_relatives(uncommon)
        order = (one for peak in peaks for one in (*earlier.get(peak.peak_id, ()), peak))
        return list({peak.peak_id: peak for peak in order}.values())

    def identify(
        self, peak: ObservedShift, sample: Sequence[SampledMatch], *, can_be_parent: bool
    ) -> Identity:
        """Weigh the catalogue against the ordinary explanations, on a sample of its matches."""
        everything = self._explain(peak)
        known = _plausible(everything, peak)
        doubt = objection(peak, known[0], self._background.carriers) if known else None
        derived = (
            Derivation() if self.has_common_name(peak) else self._families.derive(peak, sample)
        )
        rejected = [*known, *(one for one in everything if one not in known)]
        named: list[Explanation] = []
        if (one := derived.explanation) and (
            doubt or _support([one], peak) > _support(known, peak)
        ):
            named = [one]
        elif known and not doubt:
            listed = known
            if self._namer is not self._explainer:
                listed = _plausible(self._namer.explain(peak), peak)
            named, rejected = ranked(by_place(listed, peak), listed, peak), []
        first = named[0] if named else None
        is_derived = bool(first and first is derived.explanation)
        # Only chemistry has offspring. Of the artefacts, that is those of cysteine.
        is_chemistry = not first or first.kind in ("modification", "label", "combination")
        if can_be_parent and (is_chemistry or (peak.residue == "C" and not is_derived)):
            self._families.add(components.of_peak(peak, first, self._background.shares))
        is_known = bool(named or (known and not doubt))
        derived = derived if is_derived or not is_known else Derivation()
        residue = _residue_instead(peak, first, everything)
        return Identity(named, by_place(named, peak), is_known, rejected, doubt, derived, residue)

    def nearly(self, peak: ObservedShift) -> Explanation | None:
        """What would explain it on its sites, if calibration had left twice the error allowed."""
        loose = self._explainer.explain(replace(peak, tolerance=2 * peak.tolerance))
        fitting = (one for one in loose if one.fit(peak.shares) >= _EXPLAINED_SHARE)
        return next((one for one in fitting if abs(one.mass_error) > peak.tolerance), None)

    def _explain(self, peak: ObservedShift) -> list[Explanation]:
        if peak.peak_id not in self._found:
            self._found[peak.peak_id] = self._explainer.explain(peak)
        return self._found[peak.peak_id]


def peak_row(peak: ObservedShift, identity: Identity, background: Background) -> Row:
    """The columns of `peaks` that say what it is and where it sits."""
    residue, usual = peak.residue, background.shares
    share = peak.residues[residue] if residue else None
    first = identity.named[0] if identity.named else None
    others = [
        f"{name} ({own:.0%})"
        for name, own in name_shares(identity.by_place, peak).items()
        if first and name != first.name and own >= _OTHER_NAME_SHARE
    ]
    windows = peak.windows.get(residue or "", [])
    return {
        "mass": peak.mass,
        "tolerance": peak.tolerance,
        "residue": residue,
        "residue_share": share,
        "enrichment": share / usual[residue] if share and residue and usual.get(residue) else None,
        "terminus": peak.terminus,
        "name": first and first.name,
        "other_names": ", ".join(others) or None,
        "parent_id": identity.parent_id,
        "remark": _remark(peak, identity),
        "is_name_withdrawn": bool(identity.rejected),
        # Beside a terminus, the enzyme's own residues are no motif.
        "motif": preferences.motif(windows, usual, "KR" if peak.terminus else ""),
    }


def name_rows(identity: Identity) -> list[Row]:
    """Those of `peak_names`."""
    return [
        {"place_key": key, "name": one and one.name, "accession": one and one.accession}
        for key, one in sorted(identity.by_place.items())
    ]


def residue_rows(peak: ObservedShift, identity: Identity, background: Background) -> list[Row]:
    """Those of `peak_residues`: each with the name that most of its shifts have."""
    found = []
    for residue, share in sorted(peak.residues.items()):
        name = next(iter(name_shares(identity.by_place, peak, residue)), None)
        places = [place for place, own in peak.shares.items() if own and place.residue == residue]
        ends = [
            place.ends & (FIRST | LAST)
            for place in places
            if (one := identity.by_place[peak.place_keys[place]]) and one.name == name
        ]
        needed = FIRST * any(e & FIRST for e in ends) + LAST * any(e & LAST for e in ends)
        found.append(
            {
                "residue": residue,
                "share": share,
                "background": round(background.shares.get(residue, 0.0), 6),
                "name": name,
                "name_ends": needed if all(ends) and len(ends) < len(places) else 0,
            }
        )
    return found


def explanation_rows(peak: ObservedShift, identity: Identity) -> list[Row]:
    """Those of `peak_explanations`. A rejected one is listed only if it was in the running."""
    rejected = identity.rejected if identity.objection or identity.named else []
    return [
        {
            "rank": rank,
            **{key: getattr(one, key) for key in ("kind", "name", "accession")},
            "mass_error": round(one.mass_error, 6),
            "fit": round(float(one.fit(peak.shares)), 4),
        }
        for rank, one in enumerate([*identity.named, *rejected][:_MOST_LISTED], 1)
    ]


def _remark(peak: ObservedShift, identity: Identity) -> str | None:
    if identity.derivation.explanation and not identity.derivation.is_shown:
        return "; ".join(
            filter(None, ("not proven: its matches only allow this", identity.objection))
        )
    if identity.objection:
        return identity.objection
    if identity.residue:
        return f"not proven: seen at one place only, with the mass of {identity.residue}"
    if identity.named:
        fit = sum(name_shares(identity.by_place, peak).values())
        if fit < _EXPLAINED_SHARE:
            return f"named by mass: only {fit:.0%} of it is where {identity.named[0].name} is known"
        return None
    remarks = [
        f"the mass of {one.name}, which does not fit its residues" for one in identity.rejected
    ]
    sums = [
        f"the mass of {name}, which its matches do not bear out"
        for name in identity.derivation.refuted
    ]
    return "; ".join(remarks[:1] + sums[:1]) or None


def _residue_instead(
    peak: ObservedShift, named: Explanation | None, others: Sequence[Explanation]
) -> str | None:
    """A reagent reacts at many places. At one, the protein may just differ from its FASTA entry."""
    if not (named and named.kind == "modification" and peak.is_one_place):
        return None
    if named.best_prior >= EVERYDAY_PRIOR:
        return None
    names = (one.name.split() for one in others if one.kind == "artefact")
    words = {"Extra": "an extra", "Lost": "a lost"}
    return next((f"{words[name[0]]} {name[1]}" for name in names if name[0] in words), None)


def _support(found: Sequence[Explanation], peak: ObservedShift) -> float:
    """The mean prior over the shift peak's places, of the best explanation at each."""
    return sum(
        share * max((one.priors.get(place, 0.0) for one in found), default=0.0)
        for place, share in peak.shares.items()
    )


def _plausible(found: Sequence[Explanation], peak: ObservedShift) -> list[Explanation]:
    """The explanations that fit the shift's sites. With no clear site, the mass is enough."""
    fitted = sum(peak.shares[place] for place in {place for one in found for place in one.priors})
    if fitted >= _EXPLAINED_SHARE:
        return [one for one in found if one.priors or not peak.is_placed]
    is_users = [one for one in found if (one.accession or "").startswith("USER:") and one.priors]
    return is_users or [one for one in found if one.elsewhere >= PLAUSIBLE and not peak.is_placed]
