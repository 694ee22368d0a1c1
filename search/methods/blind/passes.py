"""The passes of the blind search: closed, by tags, and against the proteins seen."""

from collections.abc import Callable

import numpy as np

from ptmdb.search.candidates import proposals
from ptmdb.search.candidates.shortlist import EMPTY, KEPT, SHORTLIST, pack_candidate
from ptmdb.search.candidates.tables import prepare_tables
from ptmdb.search.candidates.tags import by_tags
from ptmdb.search.engine import training
from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.engine.instruments import train_instruments
from ptmdb.search.engine.precursor_window import try_wide_precursor_window
from ptmdb.search.engine.ranking import MAX_PEPTIDOFORMS
from ptmdb.search.index.build import MassIndex, TagIndex
from ptmdb.search.index.fragment_index import FragmentIndex
from ptmdb.search.kernels.records import Array, records
from ptmdb.search.methods.blind.interpretations import interpret_candidates
from ptmdb.search.methods.blind.trials import alignment_buffers
from ptmdb.search.scoring.buffers import scoring_buffers
from ptmdb.search.scoring.peptidoform import Peptidoform
from ptmdb.search.training.peptide_priors import index_seen

_CLOSED_SHORTLIST = 6
_CARRIED, _CARRIED_IF_CERTAIN = 6, 3  # candidates that go on to the next pass
_MOST_ROUNDS = 4  # of the last pass
_LEAST_GROWTH = 1.05  # of the confident PSMs, for another round
_Index = MassIndex | TagIndex | tuple[FragmentIndex, FragmentIndex]  # what candidate kernels read


class BlindSearch:
    """Searches a batch. `shortlists` holds each spectrum's candidates from pass to pass."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.everything = np.arange(batch.size)
        self.shortlists = np.full((batch.size, SHORTLIST), EMPTY)

    def run(self) -> None:
        self.closed_pass()
        self.tag_pass()
        for _ in range(_MOST_ROUNDS):
            before = len(training.confident(self.batch))
            self.seen_pass()
            if len(training.confident(self.batch)) <= _LEAST_GROWTH * before:
                break

    def closed_pass(self) -> None:
        """Find unshifted peptides, and train the calibration and the ion models on them."""
        batch = self.batch
        self._search_closed(self.everything, "Closed search")
        if batch.acquisition.precursor is None:
            try_wide_precursor_window(batch, self._search_closed)
        train_instruments(batch)

    def tag_pass(self) -> None:
        """Find peptides with any shifts, by their sequence tags."""
        batch, indices = self.batch, self._uncertain()
        training.train_priors(batch, is_open=False)
        for part in batch.index.parts:
            self._propose(indices, by_tags, part, "Tags")
        self._interpret(self.everything, indices, "Aligning")
        train_instruments(batch)

    def seen_pass(self) -> None:
        """Train the priors, and search the proteins already identified by single fragments."""
        batch, indices = self.batch, self._uncertain()
        training.train_priors(batch)
        indexes = index_seen(batch.seen, batch.priors, batch.runs[0].model.rules)
        self._propose(indices, proposals.by_fragments, indexes, "Proteins seen")
        self._interpret(self.everything, indices, "Aligning")

    def _search_closed(self, indices: Array, stage: str) -> None:
        self.shortlists[indices], self.batch.best["shifts"][indices] = EMPTY, 0
        self._propose(indices, proposals.by_precursor, self.batch.index.by_mass, stage)
        self._interpret(indices, indices[:0], None)

    def _uncertain(self) -> Array:
        """The spectra that are worth more candidates. The others keep only their best few."""
        is_certain = training.is_certain(self.batch)
        self.shortlists[is_certain, _CARRIED_IF_CERTAIN:] = EMPTY
        return np.flatnonzero(~is_certain)

    def _candidate_buffers(self) -> proposals.CandidateBuffers:
        return proposals.candidate_buffers(self.batch.runs[0].model.rules)

    def _propose(
        self, indices: Array, kernel: Callable[..., None], index: _Index, stage: str
    ) -> None:
        """Add to the shortlists of these spectra, with a candidate kernel and the index that it
        reads.
        """
        batch = self.batch
        room = _CLOSED_SHORTLIST if kernel is proposals.by_precursor else SHORTLIST
        anchors = (
            0
            if isinstance(index, MassIndex | TagIndex)
            else max(len(side.anchors) for side in index)
        )

        def task(chunk: Chunk) -> None:
            buffers = batch.scratch(self._candidate_buffers)._replace(
                votes=np.zeros(anchors, np.uint8)
            )
            prepare_tables(buffers.tables, chunk.model.run, chunk.model.priors)
            shortlists = self.shortlists[chunk.indices, :room].copy()
            kernel(
                model=chunk.model,
                queries=chunk.queries,
                numbers=chunk.numbers,
                shortlists=shortlists,
                buffers=buffers,
                index=index,
            )
            self.shortlists[chunk.indices, :room] = shortlists

        batch.map_chunks(indices, task, stage)

    def _interpret(self, indices: Array, uncertain: Array, stage: str | None) -> None:
        """Score the shortlists of these spectra exactly, and rescore the batch.

        Only the `uncertain` spectra, and those whose PSM has a shift, get the full alignment.
        """
        batch = self.batch
        is_open = batch.best["shifts"] > 0
        is_open[uncertain] = True

        def task(chunk: Chunk) -> None:
            peptidoforms = records((len(chunk.indices), MAX_PEPTIDOFORMS), Peptidoform)
            interpret_candidates(
                model=chunk.model,
                queries=chunk.queries,
                numbers=chunk.numbers,
                shortlists=self.shortlists[chunk.indices],
                out=peptidoforms,
                buffers=batch.scratch(scoring_buffers),
                aligner=batch.scratch(alignment_buffers),
                is_open=is_open[chunk.indices],
            )
            batch.submit(chunk, peptidoforms)
            best = peptidoforms[:, :_CARRIED]
            packed = pack_candidate.py_func(  # type: ignore[attr-defined]
                KEPT - np.arange(_CARRIED), best["start"], best["length"], best["charge"]
            )
            self.shortlists[chunk.indices] = EMPTY
            self.shortlists[chunk.indices, :_CARRIED] = np.where(best["length"], packed, EMPTY)

        batch.map_chunks(indices, task, stage)
        batch.rescore()
