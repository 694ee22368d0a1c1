"""A comparison of fingerprints as the rows of its tables."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

from ptmdb.search.methods.fingerprint.model import Comparison, Shift

Row = dict[str, object]


class _Places:
    """Converts offsets in the concatenated proteins to positions in one, which count from 1."""

    def __init__(self, sequences: Sequence[str]) -> None:
        self._starts = list(accumulate((len(sequence) + 1 for sequence in sequences), initial=1))

    def span(self, start: int | None, stop: int | None, prefix: str = "") -> Row:
        if start is None or stop is None:
            return {f"{prefix}start": None, f"{prefix}stop": None}
        first = self._starts[bisect_right(self._starts, start) - 1]
        return {f"{prefix}start": start - first + 1, f"{prefix}stop": stop - first}

    def place(self, start: int | None, stop: int | None) -> Row:
        protein = None if start is None else bisect_right(self._starts, start) - 1
        return {"protein": protein, **self.span(start, stop)}


def tables(comparison: Comparison, sequences: Sequence[str]) -> dict[str, list[Row]]:
    """The rows of each table. Digests, peaks and ranks count from 1."""
    places, ranked = _Places(sequences), list(enumerate(comparison.shifts, 1))
    return {
        "fingerprint_peptides": [
            {"digest": digest, **places.place(start, stop), "mz": mz, "missed_cleavages": missed}
            for digest, peptides in enumerate(comparison.peptides, 1)
            for start, stop, mz, missed, _ in zip(*(c.tolist() for c in peptides), strict=True)
        ],
        "fingerprint_peak_readings": [
            {
                "peak": number,
                "digest": peak.digest + 1,
                **places.place(peak.start, peak.stop),
                **{
                    name: getattr(peak, name)
                    for name in ("mz", "intensity", "kind", "shift", "explanation", "expected")
                },
            }
            for number, peak in enumerate(comparison.peaks, 1)
        ],
        "fingerprint_candidates": [_candidate(rank, shift, places) for rank, shift in ranked],
        "fingerprint_evidence": [
            {
                "rank": rank,
                "peak": peak + 1,
                **places.span(start, stop),
                "shift": mass,
                "role": role,
            }
            for rank, shift in ranked
            for peak, start, stop, mass, role in shift.evidence
        ],
    }


def _candidate(rank: int, shift: Shift, places: _Places) -> Row:
    nowhere: tuple[int | None, int | None] = None, None
    overlap, covered = shift.overlap or nowhere, shift.covered or nowhere
    return {
        "rank": rank,
        **places.place(shift.start, shift.stop),
        **places.span(*overlap, prefix="overlap_"),
        **places.span(*covered, prefix="covered_"),
        "explanation": next(iter(shift.explanations), None),
        "alternatives": "; ".join(shift.explanations[1:]) or None,
        "readings": "; ".join(shift.interpretations) or None,
        "support": "; ".join(shift.support) or None,
        "doubts": "; ".join(shift.caveats) or None,
        **{
            name: getattr(shift, name)
            for name in ("mass", "status", "expected", "score", "is_reported")
        },
    }
