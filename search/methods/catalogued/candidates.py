"""The candidate peptides of a catalogue search, gathered from each way of proposing them."""

from collections.abc import Callable

import numpy as np

from ptmdb.search.candidates import proposals
from ptmdb.search.candidates.shift_sets import by_shift_sets
from ptmdb.search.candidates.shortlist import EMPTY, unpack_candidate
from ptmdb.search.candidates.tables import prepare_tables
from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.index.mass_index import MassIndex
from ptmdb.search.kernels.records import Array, record, records
from ptmdb.search.methods.catalogued.other_cleavages import find_other_cleavages
from ptmdb.search.methods.catalogued.peak_graph import PeakGraph, TagParameters
from ptmdb.search.methods.catalogued.peptidoforms import Candidate
from ptmdb.search.methods.catalogued.repeats import index_seen_proteins, repeated_sets
from ptmdb.search.methods.catalogued.short_tags import (
    HITS,
    TAGS,
    TagBuffers,
    by_short_tags,
    index_tags,
)
from ptmdb.search.methods.catalogued.variable_modifications import shift_priors_in
from ptmdb.search.scoring.model import RunModel
from ptmdb.search.training.peptide_priors import index_seen
from ptmdb.search.training.shift_sets import likeliest_sets

# All set by judgement.
_PROPOSED = 8  # candidates from each way of proposing
_OTHER_CLEAVAGES = 16  # peptides that differ from a candidate only in their ends
_LEADING = 3  # the best of each way, which may carry any number of modifications
_FEW_MODS = 2  # modifications on the others
_SETS, _MOST_WITH_SETS = 16, 20_000  # sets of common shifts, and peptides tried with them
_MOST_BLOCKED = 6  # further missed cleavages allowed, as modifications block the enzyme

_Fill = Callable[[Chunk, Array, proposals.CandidateBuffers], None]  # fills in the shortlists


class CandidateFinder:
    """Proposes peptides for the spectra of a batch, each with up to `most` modifications."""

    def __init__(self, batch: Batch, most: int, parameters: TagParameters) -> None:
        self.batch, self.most, self.parameters = batch, most, parameters

    def find(self, indices: Array) -> Array:
        """Candidate records, (batch size, candidates), of length 0 where there is none.

        Every spectrum gets its best peptides so far, and those at `indices` get new ones too.
        """
        so_far = self._ranked(self.batch.peptidoforms)
        found = [so_far, *self._propose(indices), self._other_cleavages(indices, so_far[:, 0])]
        return np.concatenate(found, 1)

    def _propose(self, indices: Array) -> list[Array]:
        """Candidates for the spectra at `indices`: one array from each way of proposing."""
        batch = self.batch
        rules = self._lenient(batch.runs[0].model).rules
        indexes = index_seen(batch.seen, batch.priors, rules, batch.pool)
        anchors = max(len(side.anchors) for side in indexes)
        seeds = records(batch.size, Candidate)
        seeds["most"] = self.most
        tag_index = index_tags(batch.seen.proteins, batch.priors)

        def by_fragments(
            chunk: Chunk, shortlists: Array, buffers: proposals.CandidateBuffers
        ) -> None:
            buffers = buffers._replace(votes=np.zeros(anchors, np.uint8))
            proposals.by_fragments(
                model=chunk.model,
                queries=chunk.queries,
                numbers=chunk.numbers,
                shortlists=shortlists,
                buffers=buffers,
                index=indexes,
            )

        def by_tags(chunk: Chunk, shortlists: Array, buffers: proposals.CandidateBuffers) -> None:
            heaps = np.zeros(TAGS, np.int64), np.zeros(HITS, np.int64)
            tag_buffers = TagBuffers(buffers.spectrum, buffers.tables, record(PeakGraph), *heaps)
            own = seeds[chunk.indices]
            by_short_tags(
                model=chunk.model,
                queries=chunk.queries,
                numbers=chunk.numbers,
                shortlists=shortlists,
                seeds=own,
                buffers=tag_buffers,
                index=tag_index,
                parameters=self.parameters,
            )
            seeds[chunk.indices] = own

        def by_sets(index: MassIndex, sets: Array) -> _Fill:
            return lambda chunk, shortlists, buffers: by_shift_sets(
                model=chunk.model,
                queries=chunk.queries,
                numbers=chunk.numbers,
                shortlists=shortlists,
                buffers=buffers,
                index=(index, sets, _MOST_WITH_SETS),
            )

        by_common = by_sets(batch.index.by_mass, likeliest_sets(batch.priors, _SETS, self.most))
        by_repeats = by_sets(
            index_seen_proteins(batch.index.proteome, tag_index.positions, rules),
            repeated_sets(shift_priors_in(batch.priors), self.most),
        )
        return [
            self._shortlist(indices, by_tags, "Short tags"),
            self._other_cleavages(indices, seeds),
            self._shortlist(indices, by_common, "Usual modifications"),
            self._shortlist(indices, by_repeats, "Repeated modifications")[:, :_LEADING],
            self._shortlist(indices, by_fragments, "Proteins seen"),
        ]

    def _other_cleavages(self, indices: Array, seeds: Array) -> Array:
        """The peptides that differ from each spectrum's seed only in where they are cut."""
        batch = self.batch
        found = records((batch.size, _OTHER_CLEAVAGES), Candidate)

        def task(chunk: Chunk) -> None:
            own, rules = found[chunk.indices], self._lenient(chunk.model.run).rules
            mz = chunk.queries.precursors["mz"][chunk.numbers]
            find_other_cleavages(chunk.model.proteins.text, rules, mz, seeds[chunk.indices], own)
            found[chunk.indices] = own

        batch.map_chunks(indices, task)
        return found

    def _shortlist(self, indices: Array, fill: _Fill, stage: str) -> Array:
        """Candidates for every spectrum, from a kernel that fills the shortlists of some."""
        batch = self.batch
        packed = np.full((batch.size, _PROPOSED), EMPTY)

        def task(chunk: Chunk) -> None:
            model = chunk.model._replace(run=self._lenient(chunk.model.run))
            buffers, shortlists = (
                batch.scratch(proposals.candidate_buffers, chunk.model.run.rules),
                packed[chunk.indices],
            )
            prepare_tables(buffers.tables, model.run, model.priors)
            fill(chunk._replace(model=model), shortlists, buffers)
            packed[chunk.indices] = shortlists

        batch.map_chunks(indices, task, stage)
        start, length, charge = unpack_candidate.py_func(packed)  # type: ignore[attr-defined]
        return self._ranked(
            {"start": start, "length": length * (packed != EMPTY), "charge": charge}
        )

    def _ranked(self, found: Array | dict[str, Array]) -> Array:
        """Candidate records from the start, length and charge of peptides that are best first."""
        candidates = records(found["start"].shape, Candidate)
        for name in ("start", "length", "charge"):
            candidates[name] = found[name]
        candidates["most"] = min(self.most, _FEW_MODS)
        candidates["most"][:, :_LEADING] = self.most
        return candidates

    def _lenient(self, run: RunModel) -> RunModel:
        """The run's model, with room for the cleavages that modifications block."""
        lenient = records(1, RunModel)
        lenient[0] = run
        lenient["rules"]["missed_cleavages"] += min(self.most, _MOST_BLOCKED)
        model: RunModel = lenient[0]
        return model
