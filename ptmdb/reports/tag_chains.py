"""The stored tag chains of one match, for showing them and trying other explanations.

Tag chains and gaps are MODi's: Kim et al. (2006), Nucleic Acids Res 34, W258.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ptmdb.errors import PtmdbError
from ptmdb.formats.proforma import Modification
from ptmdb.store.chains import read_chains

_SAME_MASS = 0.001  # Da


@dataclass(frozen=True)
class Explanation:
    """A set of modifications whose masses add up to its gap's mass offset."""

    rank: int
    score: float  # log odds against the gap's best
    modifications: tuple[Modification, ...]  # masses are on top of the fixed modifications
    is_reported: bool  # these are the match's own shifts in this gap


@dataclass(frozen=True)
class Gap:
    """Residues `start` to `stop`, from 1 and inclusive, which no tag covers."""

    number: int
    start: int
    stop: int
    mass_offset: float
    explanations: tuple[Explanation, ...]  # none if the offset is within the error of zero


@dataclass(frozen=True)
class TagChain:
    """Tags that do not overlap on a peptide, and the gaps between them."""

    number: int
    sequence: str
    notation: str  # forward tags in capitals, reverse tags in small letters, _ in gaps
    score: float
    gaps: tuple[Gap, ...]

    def shifts(self, picks: Mapping[int, int] | None = None) -> list[tuple[int | None, float]]:
        """(position, mass)s, with an explanation's rank picked for some gaps by their number.

        Any other gap gets the reported explanation, or else its best.
        """
        chosen = {
            gap.number: max(gap.explanations, key=lambda one: one.is_reported)
            for gap in self.gaps
            if gap.explanations
        }
        known = {(gap.number, one.rank): one for gap in self.gaps for one in gap.explanations}
        for number, rank in (picks or {}).items():
            if (number, rank) not in known:
                raise PtmdbError(f"Chain {self.number} has no explanation {rank} of gap {number}.")
            chosen[number] = known[number, rank]
        return [(m.position, m.mass) for one in chosen.values() for m in one.modifications]


def tag_chains(path: Path, psm_id: int) -> list[TagChain]:
    stored = read_chains(path, psm_id)
    sets: dict[tuple[int, int], dict[tuple[int, float], list[Modification]]] = defaultdict(dict)
    for chain, gap, rank, score, *modification in stored.modifications:
        sets[chain, gap].setdefault((rank, score), []).append(Modification(*modification))
    gaps, length = defaultdict(list), len(stored.sequence)
    for chain, gap, start, stop, offset in stored.gaps:
        own = [shift for shift in stored.shifts if start <= min(max(shift[0], 1), length) <= stop]
        explanations = tuple(
            Explanation(rank, score, tuple(found), _are_same(found, own))
            for (rank, score), found in sets[chain, gap].items()
        )
        gaps[chain].append(Gap(gap, start, stop, offset, explanations))
    return [
        TagChain(chain, stored.sequence, _notation(stored.sequence, cover), score, (*gaps[chain],))
        for chain, cover, score in stored.chains
    ]


def _are_same(modifications: list[Modification], shifts: list[tuple[Any, ...]]) -> bool:
    return len(modifications) == len(shifts) and all(
        one.position == position and abs(one.mass - mass) < _SAME_MASS
        for one, (position, mass) in zip(modifications, shifts, strict=True)
    )


def _notation(sequence: str, cover: str) -> str:
    return "".join(
        {"b": letter.upper(), "y": letter.lower()}.get(kind, "_")
        for letter, kind in zip(sequence, cover, strict=True)
    )
