"""The three rounds of alignment.

The first searches all proteins. The second does so again with the modifications that recur in the
first. The third searches only the proteins found, with shorter tags and larger blocks.
"""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ptmdb.search.chemistry.masses import RESIDUE_MASSES
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications
from ptmdb.search.index.build import Index
from ptmdb.search.index.places import find_places
from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.denovo.alignment import (
    Alignment,
    Hit,
    Weights,
    build_alignment,
    letters_at,
)
from ptmdb.search.methods.denovo.model import Known, Text, build_model, pack
from ptmdb.search.methods.denovo.reads import Query
from ptmdb.search.methods.denovo.seeds import Tags, find_hits, pair_index
from ptmdb.search.methods.denovo.shifts import Namer, Shift, find_shifts

_CHUNK = 64  # reads in one task

# All set by judgement. Scores are log odds, in nats.
_SURE = 3.0  # log odds against chance, of a match that counts as found
_LIKELIER = ("Deamidated", "Oxidation")  # than the substitutions of the same mass
_MOST_KNOWN = 40  # modifications taken from the reads, and as many learned
_LEAST_PEPTIDES = 3  # that show a modification, for it to be learned
_DEEP_RESIDUES = 1_500_000  # of the best proteins, as 2-mer tags occur everywhere
_FOUND_SHARE = 0.7  # of true matches that lie in a protein with other matches
_MARGIN = 12.0  # hits this far below a read's best can no longer win
_PRIOR_PEPTIDES = 10  # with this many peptides found, half of _FOUND_SHARE applies
_MOST_PLACES = 20  # of a peptide, whose proteins may raise its prior
_RANK_COST = 1.5  # times the log of a read's rank among its spectrum's reads
_ONE_PEPTIDE_IN = 500  # of those found must also show a modification, for it to be learned


@dataclass(frozen=True)
class Settings:
    """What the user chooses of an alignment."""

    fixed: FixedModifications
    tolerance: float  # Da
    termini: int = 1
    known: tuple[Known, ...] = ()
    weights: Weights = field(default_factory=Weights)


class Candidate(NamedTuple):
    """A hit of one of a spectrum's reads. `score` is the log odds that it is not chance."""

    score: float
    rank: int  # of the read, from 0
    hit: Hit
    peptide: str  # with L for I


class Aligner:
    """Aligns the reads of many spectra. Nothing here knows a target from a decoy."""

    def __init__(
        self, index: Index, letters: Array, settings: Settings, namer: Namer, pool: Executor
    ) -> None:
        self.index, self.settings, self.namer, self._pool = index, settings, namer, pool
        self.text = Text(index.proteome.text, letters)
        self.learned: dict[Known, int] = {}  # with the peptides that show each
        self.places: dict[str, list[int]] = {}  # by peptide: targets first, then by regular ends
        self._starts: list[int] = index.proteome.starts.tolist()
        self._hits: dict[Query, dict[str, Hit]] = defaultdict(dict)
        self._votes: dict[int, set[str]] = defaultdict(set)
        self._all_votes = 0

    def align(
        self, spectra: Sequence[Sequence[Query | None]], say: Callable[[str], None]
    ) -> list[list[Candidate]]:
        """Each spectrum's candidates, the best first."""
        everywhere = Tags(*self.index.parts[0].words)
        known = [*self.settings.known, *_written_modifications(spectra)]
        say(f"Aligning the sequences of {len(spectra):,} spectra.")
        self._search(spectra, everywhere, known, "first")
        best = self._best(spectra)
        self.learned = self._recurring_shifts(spectra, best, known)
        known += self.learned
        if self.learned:
            # A match that took a learned modification for a mismatch is aligned again too.
            settled = (
                None if self._has_learned(*pair) else pair[1]
                for pair in zip(spectra, best, strict=True)
            )
            left = _unmatched(spectra, list(settled))
            say(f"Aligning {len(left):,} again, with the modifications learned.")
            self._search(left, everywhere, known, "learned")
            best = self._best(spectra)
        spans = self._count_found_proteins(best)
        if len(spans) and (left := _unmatched(spectra, best)):
            say(f"Aligning {len(left):,} more deeply to the proteins found.")
            self._search(left, pair_index(self.text.codes, spans), known, "deep")
        return [
            self._candidates(reads, own.peptide if own else "")
            for reads, own in zip(spectra, best, strict=True)
        ]

    def protein_of(self, place: int) -> tuple[int, int]:
        """The protein at a text position (for a decoy, its target), and the residue from 1."""
        place %= self._starts[-1]
        protein = bisect_right(self._starts, place) - 1
        return protein, place - self._starts[protein] + 1

    def alignment(self, candidate: Candidate, query: Query) -> Alignment:
        place, settings = self.places[candidate.peptide][0], self.settings
        return build_alignment(
            candidate.hit, place, query, self.text, settings.fixed, settings.tolerance
        )

    def _search(
        self, spectra: Sequence[Sequence[Query | None]], tags: Tags, known: list[Known], name: str
    ) -> None:
        """Run one round, and keep each read's best hit for each peptide."""
        settings = self.settings
        queries = list(dict.fromkeys(query for reads in spectra for query in reads if query))
        model = build_model(
            settings.fixed, settings.tolerance, settings.termini, known, name == "deep"
        )
        chunks = [queries[i : i + _CHUNK] for i in range(0, len(queries), _CHUNK)]
        results = self._pool.map(
            lambda chunk: find_hits(self.text, tags, model, pack(chunk)), chunks
        )
        new: dict[str, Hit] = {}
        for chunk, hits in zip(chunks, results, strict=True):
            is_kept = (hits["length"] > 0) & (hits["odds"] > hits["odds"][:, :1] - _MARGIN)
            kept = hits[is_kept]
            columns = (kept[column].tolist() for column in ("start", "length", "odds", "blocks"))
            owners = np.nonzero(is_kept)[0].tolist()
            for i, block, start, length, odds, count in zip(
                owners, kept["block"], *columns, strict=True
            ):
                hit = Hit(start, length, odds, block[:count].tobytes(), name)
                peptide = letters_at(self.text, start, length).replace("I", "L").replace("J", "L")
                own = self._hits[chunk[i]]
                if peptide not in own or odds > own[peptide].odds + 1e-9:
                    own[peptide] = new[peptide] = hit
        self._locate({peptide: hit for peptide, hit in new.items() if peptide not in self.places})

    def _locate(self, hits: dict[str, Hit]) -> None:
        """Find every occurrence of these peptides in the proteins."""
        starts, lengths = (np.array([hit[k] for hit in hits.values()], np.int64) for k in (0, 1))
        found, peptides = find_places(self.index, starts, lengths), list(hits)
        block = self._starts[-1]
        found = found[np.lexsort((-found["termini"], found["start"] >= block, found["peptide"]))]
        for number, start in zip(found["peptide"].tolist(), found["start"].tolist(), strict=True):
            peptide = peptides[number]
            # The index has one code for B, Z, X and a protein's end.
            if not set(peptide) & set("BZX"):
                self.places.setdefault(peptide, []).append(start)
        for peptide, hit in hits.items():
            self.places.setdefault(peptide, [hit.start])

    def _candidates(self, reads: Sequence[Query | None], own_vote: str = "") -> list[Candidate]:
        """One spectrum's hits, each with the log prior of its protein added, the best first.

        A protein's other peptides raise its prior, for a target and its paired decoy alike.
        `own_vote` is the peptide that this spectrum itself contributed, which does not count.
        """
        share = _FOUND_SHARE * self._all_votes / (self._all_votes + _PRIOR_PEPTIDES)
        found = []
        for rank, query in enumerate(reads):
            for peptide, hit in self._hits[query].items() if query else ():
                density = 0.0
                for place in self.places[peptide][:_MOST_PLACES] if share else ():
                    protein = self.protein_of(place)[0]
                    voters = self._votes.get(protein, ())
                    votes = len(voters) - sum(own in voters for own in {peptide, own_vote})
                    length = self._starts[protein + 1] - self._starts[protein]
                    density = max(density, votes / self._all_votes / (2 * length))
                prior = (1 - share) / len(self.text.codes) + share * density
                score = hit.odds + math.log(prior) - _RANK_COST * math.log(rank + 1)
                found.append(Candidate(score, rank, hit, peptide))
        return sorted(found, key=lambda one: (-one.score, one.rank, one.peptide))

    def _best(self, spectra: Sequence[Sequence[Query | None]]) -> list[Candidate | None]:
        """Each spectrum's best candidate, or None if it is not confident."""
        ranked = (self._candidates(reads) for reads in spectra)
        return [own[0] if own and own[0].score >= _SURE else None for own in ranked]

    def _count_found_proteins(self, best: Iterable[Candidate | None]) -> Array:
        """Count each protein's peptides. Returns (start, stop) of the best, and of their decoys."""
        peptides = {one.peptide for one in best if one}
        self._all_votes = len(peptides)
        for peptide in peptides:
            for place in self.places[peptide]:
                self._votes[self.protein_of(place)[0]].add(peptide)
        ranked = sorted(self._votes, key=lambda protein: (-len(self._votes[protein]), protein))
        spans = np.array([self._starts[protein : protein + 2] for protein in ranked]).reshape(-1, 2)
        spans = spans[np.cumsum(spans[:, 1] - spans[:, 0]) <= _DEEP_RESIDUES]
        return np.concatenate([spans, spans + self._starts[-1]])

    def _has_learned(self, reads: Sequence[Query | None], one: Candidate | None) -> bool:
        """Whether the candidate's alignment has a shift with the mass of a learned modification."""
        if one is None or (query := reads[one.rank]) is None:
            return False
        return any(
            abs(block.shift - known.mass) <= self.settings.tolerance
            for block in self.alignment(one, query).blocks
            for known in self.learned
        )

    def _recurring_shifts(
        self,
        spectra: Sequence[Sequence[Query | None]],
        best: Sequence[Candidate | None],
        known: Sequence[Known],
    ) -> dict[Known, int]:
        """Shifts that recur on one site in different peptides, and are not just substitutions."""
        seen: dict[tuple[str, int], dict[str, float]] = defaultdict(dict)
        tolerance = self.settings.tolerance
        for reads, one in zip(spectra, best, strict=True):
            if one is None or (query := reads[one.rank]) is None:
                continue
            alignment = self.alignment(one, query)
            for shift in find_shifts(alignment, tolerance, self.namer):
                site = [N_TERM, *alignment.sequence.replace("I", "L"), C_TERM][shift.position or 0]
                if shift.is_mismatch and not _is_sequence_change(site, shift, self.settings):
                    seen[site, round(shift.mass)][one.peptide] = shift.mass
        least = max(_LEAST_PEPTIDES, len({one.peptide for one in best if one}) / _ONE_PEPTIDE_IN)
        learned: dict[Known, int] = {}
        for (site, _), masses in sorted(seen.items(), key=lambda item: (-len(item[1]), item[0])):
            mass = float(np.median(list(masses.values())))
            count = sum(abs(other - mass) <= tolerance for other in masses.values())
            is_new = all(site != k.site or abs(mass - k.mass) > tolerance for k in known)
            if is_new and count >= least and len(learned) < _MOST_KNOWN:
                learned[Known(site, mass)] = count
        return learned


def _is_sequence_change(site: str, shift: Shift, settings: Settings) -> bool:
    """Whether a residue exchanged, gained or lost explains the shift as well as chemistry does."""
    if shift.name and shift.name.name in _LIKELIER:
        return False
    masses = {letter: mass + settings.fixed.on(letter) for letter, mass in RESIDUE_MASSES.items()}
    changes = [mass - masses[site] for mass in masses.values()] if site in masses else []
    if shift.name is None:
        changes += [sign * mass for mass in masses.values() for sign in (1, -1)]
    return any(abs(shift.mass - change) <= settings.tolerance for change in changes)


def _unmatched(
    spectra: Sequence[Sequence[Query | None]], best: Sequence[Candidate | None]
) -> list[Sequence[Query | None]]:
    return [reads for reads, one in zip(spectra, best, strict=True) if one is None]


def _written_modifications(spectra: Sequence[Sequence[Query | None]]) -> list[Known]:
    """The modifications that the sequencer wrote, which its gaps and swaps may hold as well."""
    counts: Counter[Known] = Counter()
    for query in (query for reads in spectra for query in reads if query):
        sites = zip((N_TERM, C_TERM, *query.letters), (*query[3:], *query.shifts), strict=True)
        counts.update(Known(site, round(mass, 3)) for site, mass in sites if mass)
    return [known for known, _ in counts.most_common(_MOST_KNOWN)]
