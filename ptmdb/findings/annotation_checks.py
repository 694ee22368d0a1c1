"""Checking a shift peak's annotation against the peptides that carry it.

Some rare entry of the catalogue fits almost any mass, so a fitting mass alone proves little.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

from ptmdb.findings.shift_names import Explanation, ObservedShift
from ptmdb.search.inference.preferences import surprise

# These thresholds are judgements, not fitted values.
_COMMON_PRIOR = 2.0  # the prior from which a name needs no more than its mass and place
_FREQUENT_PEAKS = 20  # among many more, some pair would add up to any mass
_NEARLY_ALL = 0.8  # of the peptides, as a few matches are wrong
_SIGNIFICANT = 6.0  # -ln p, allowing for the 19 residues that are tried
_FREQUENT_PEPTIDES = 3  # that a shift peak needs to be part of a sum
_FEWEST_N_TERMINAL = 4  # peptides; fewer could have a variant there by chance


class FailedCheck(NamedTuple):
    """Why an annotation is not believed, and the explanation to give instead, if any."""

    remark: str
    instead: Explanation | None = None


class AnnotationChecker:
    """Checks the annotations of a store's shift peaks.

    `carriers` is, for each residue, the share of all accepted peptides that contain it.
    """

    def __init__(self, peaks: Sequence[ObservedShift], carriers: Mapping[str, float]) -> None:
        frequent = sorted(
            (p for p in peaks if p.peptides >= _FREQUENT_PEPTIDES), key=lambda p: -p.shifts
        )
        self._pairs = list(combinations_with_replacement(frequent[:_FREQUENT_PEAKS], 2))
        self._carriers = carriers

    def check(self, peak: ObservedShift, named: Explanation) -> FailedCheck | None:
        """What speaks against an annotation, or None if nothing does.

        A substitution fails if it is enriched at peptide N-termini. A rare modification that mostly
        sits off its known residues fails if two more frequent shifts add up to it, or if nearly all
        of its peptides share a residue that the entry does not name.
        """
        remark = f"has the mass of {named.name}"
        if named.kind == "substitution" and is_enriched_at_n_terminus(peak.at_start, peak.peptides):
            return FailedCheck(
                f"{remark}, but keeps to the start of its peptides, as chemistry does"
            )
        on_own = sum(peak.shares[p] for p in named.priors if p.residue in named.residues)
        is_rare = max(named.priors.values(), default=named.elsewhere) < _COMMON_PRIOR
        if named.kind != "modification" or not is_rare or on_own >= 0.5:
            return None
        shared = [
            (surprise(share, peak.peptides, self._carriers.get(residue, 1.0)), residue)
            for residue, share in peak.carriers.items()
            if share >= _NEARLY_ALL and residue not in named.residues
        ]
        strength, residue = max(shared, default=(0.0, ""))
        if strength > _SIGNIFICANT:
            remark += (
                f", but {peak.carriers[residue]:.0%} of its peptides hold {residue}, "
                f"against {self._carriers[residue]:.0%} of all"
            )
        instead = self.sum_of_peaks(peak)
        return FailedCheck(remark, instead) if instead or strength > _SIGNIFICANT else None

    def sum_of_peaks(self, peak: ObservedShift) -> Explanation | None:
        """Two more frequent shift peaks that add up to it, and that its peptides can carry."""
        for pair in self._pairs:
            error = peak.mass - pair[0].mass - pair[1].mass
            if abs(error) <= peak.tolerance and all(_could_carry(peak, part) for part in pair):
                light, heavy = sorted(part.mass for part in pair)
                name = f"Sum of {heavy:+.3f} and {light:+.3f}"
                return Explanation("combination", name, None, error, dict.fromkeys(peak.shares, 1))
        return None


def is_enriched_at_n_terminus(at_n_terminus: int, peptides: int) -> bool:
    """Whether the shift is enriched at peptide N-termini, which points to an artefact.

    A genetic variant has no reason to favour the place where the protease cut.
    """
    return at_n_terminus >= max(_FEWEST_N_TERMINAL, peptides / 2)


def _could_carry(peak: ObservedShift, part: ObservedShift) -> bool:
    """Whether `part` is at least as frequent, and `peak`'s peptides contain its main residue."""
    needed = [residue for residue, share in part.residues.items() if share >= 0.5]
    is_held = all(peak.carriers.get(residue, 0.0) >= _NEARLY_ALL for residue in needed)
    return part is not peak and part.shifts >= peak.shifts and is_held
