"""Whether a rare name deserves belief: some entry of the catalogue fits almost any mass."""

from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

from ptmdb.findings.shift_names import Explanation, Observed
from ptmdb.search.inference.preferences import surprise

_COMMON = 2.0  # the prior from which a name needs no more than its mass and place
_FREQUENT_PEAKS = 20  # among many more, some pair would add up to any mass
_NEARLY_ALL = 0.8  # of the peptides, as a few matches are wrong
_UNLIKELY = 6.0  # -ln p, allowing for the 19 residues that are tried


class Doubt(NamedTuple):
    remark: str
    instead: Explanation | None = None


class Doubter:
    """`carriers` is the share of all accepted peptides that hold each residue."""

    def __init__(self, peaks: Sequence[Observed], carriers: Mapping[str, float]) -> None:
        frequent = sorted((p for p in peaks if p.peptides >= 3), key=lambda p: -p.shifts)
        self._pairs = list(combinations_with_replacement(frequent[:_FREQUENT_PEAKS], 2))
        self._carriers = carriers

    def doubt(self, peak: Observed, named: Explanation) -> Doubt | None:
        """What speaks against a substitution, or a rare entry that its residues do not bear out."""
        remark = f"has the mass of {named.name}"
        if named.kind == "substitution" and keeps_to_start(peak.at_start, peak.peptides):
            return Doubt(f"{remark}, but keeps to the start of its peptides, as chemistry does")
        on_own = sum(peak.shares[p] for p in named.priors if p.residue in named.residues)
        is_rare = max(named.priors.values(), default=named.elsewhere) < _COMMON
        if named.kind != "modification" or not is_rare or on_own >= 0.5:
            return None
        shared = [
            (surprise(share, peak.peptides, self._carriers.get(residue, 1.0)), residue)
            for residue, share in peak.carriers.items()
            if share >= _NEARLY_ALL and residue not in named.residues
        ]
        strength, residue = max(shared, default=(0.0, ""))
        if strength > _UNLIKELY:
            remark += (
                f", but {peak.carriers[residue]:.0%} of its peptides hold {residue}, "
                f"against {self._carriers[residue]:.0%} of all"
            )
        instead = self.sum_of_peaks(peak)
        return Doubt(remark, instead) if instead or strength > _UNLIKELY else None

    def sum_of_peaks(self, peak: Observed) -> Explanation | None:
        """Two more frequent peaks that add up to it, and that its peptides could carry."""
        for pair in self._pairs:
            error = peak.mass - pair[0].mass - pair[1].mass
            if abs(error) <= peak.tolerance and all(_could_carry(peak, part) for part in pair):
                light, heavy = sorted(part.mass for part in pair)
                name = f"Sum of {heavy:+.3f} and {light:+.3f}"
                return Explanation("combination", name, None, error, dict.fromkeys(peak.shares, 1))
        return None


def keeps_to_start(there: int, peptides: int) -> bool:
    """Genes know nothing of where a peptide starts: a change that keeps to there is chemical."""
    return there >= max(4, peptides / 2)


def _could_carry(peak: Observed, part: Observed) -> bool:
    needed = [residue for residue, share in part.residues.items() if share >= 0.5]
    is_held = all(peak.carriers.get(residue, 0.0) >= _NEARLY_ALL for residue in needed)
    return part is not peak and part.shifts >= peak.shifts and is_held
