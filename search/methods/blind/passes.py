"""The passes of the blind search: closed, by tags, and against the proteins seen."""

import threading
from collections.abc import Callable
from functools import partial

import numpy as np

from ptmdb.search.candidates import proposals
from ptmdb.search.candidates.shift_sets import by_shift_sets
from ptmdb.search.candidates.shortlist import EMPTY, KEPT, SHORTLIST, pack_candidate
from ptmdb.search.candidates.tables import prepare_tables
from ptmdb.search.candidates.tags import by_tags
from ptmdb.search.engine import training
from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.engine.instruments import calibration_sample, train_instruments
from ptmdb.search.engine.mixtures import without_coisolated_peptides
from ptmdb.search.engine.near_misses import mark_near_misses
from ptmdb.search.engine.precursor_window import try_wide_precursor_window
from ptmdb.search.engine.ranking import MAX_PEPTIDOFORMS
from ptmdb.search.engine.remainders import remainder_batch, withdraw_unusual
from ptmdb.search.kernels.heap import ITEM_BITS, ITEM_MASK
from ptmdb.search.kernels.records import Array, records, take
from ptmdb.search.limits import MAX_SHIFT_MASS
from ptmdb.search.methods.blind.interpretations import interpret_candidates
from ptmdb.search.methods.blind.seen import SeenIndexes, seen_indexes
from ptmdb.search.methods.blind.trials import (
    FREE,
    KNOWN,
    SIMPLE,
    alignment_buffers,
)
from ptmdb.search.scoring.buffers import scoring_buffers
from ptmdb.search.scoring.model import Model, RunModel
from ptmdb.search.scoring.peptidoform import Peptidoform

# The places in a shortlist that each source fills. Sets of shifts score on a scale of their own.
_CLOSED, _OPEN = slice(6), slice(SHORTLIST)
_BY_PROTEINS, _BY_PEPTIDES = slice(SHORTLIST, SHORTLIST + 3), slice(SHORTLIST + 3, SHORTLIST + 5)
_CARRIED, _CARRIED_IF_CERTAIN = 6, 3  # candidates that go on to the next pass
_SURE = 5.0  # log odds, from which a plain PSM gets no candidates from the proteins seen
_SETS_ON_SECOND_PEPTIDES = 16
_MOST_ROUNDS = 4  # of the last pass
_LEAST_GROWTH = 1.05  # of the confident PSMs, for another round
_KEPT_LAST = (KEPT - _CARRIED) << ITEM_BITS
_HEAVIEST_GLYCAN = MAX_SHIFT_MASS - 10  # Da


class BlindSearch:
    """Searches a batch. `shortlists` holds each spectrum's candidates from pass to pass."""

    _seen: SeenIndexes

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.everything = np.arange(batch.size)
        self.shortlists = np.full((batch.size, _BY_PEPTIDES.stop), EMPTY)
        self._has_oxonium_ions = np.concatenate(
            [run.queries.precursors["has_oxonium_ions"][run.searched] for run in batch.runs]
        )

    def run(self) -> None:
        self.closed_pass()
        self.tag_pass()
        for _ in range(_MOST_ROUNDS):
            before = len(training.confident(self.batch))
            self.seen_pass()
            if len(training.confident(self.batch)) <= _LEAST_GROWTH * before:
                break
        self.mixture_pass()
        self.count_near_misses()
        self.second_peptide_pass()

    def closed_pass(self) -> None:
        """Find unshifted peptides, and train the calibration and the ion models on them."""
        batch = self.batch
        sample = calibration_sample(batch)
        self._search_closed(sample, "Calibrating")
        if batch.acquisition.precursor is None:
            try_wide_precursor_window(batch, sample, self._search_closed)
        train_instruments(batch)
        self._search_closed(self.everything, "Closed search")
        if len(sample) < batch.size:
            train_instruments(batch)

    def tag_pass(self) -> None:
        """Find peptides with any shifts, by their sequence tags."""
        batch = self.batch
        indices = self._without(training.is_certain(batch))
        training.train_priors(batch, is_open=False)
        self._propose_tags(indices, "Tags")
        self._interpret(self.everything, indices, "Aligning")
        train_instruments(batch)

    def seen_pass(self) -> None:
        """Train the priors, and search the proteins already identified more closely."""
        batch = self.batch
        indices = self._without(training.is_plain(batch) & (batch.score > _SURE))
        training.train_priors(batch)
        self._seen = seen_indexes(batch)
        self._propose_seen(indices, "Proteins seen")
        self._interpret(self.everything, indices, "Aligning")

    def mixture_pass(self) -> None:
        """Look for the precursor's own peptide under each confident co-isolated one."""
        with without_coisolated_peptides(self.batch) as indices:
            self._search_closed(indices, None)
            self._propose_tags(indices, "Mixed spectra")
            self._propose_seen(indices, None)
            self._interpret(indices, indices, None)

    def count_near_misses(self) -> None:
        """Mark the rare and multiple PSMs that fit a wrong precursor as well as their own."""

        def interpret(chunk: Chunk) -> Array:
            shortlists = self._carried(take(self.batch.peptidoforms, chunk.indices))
            return self._peptidoforms(chunk, shortlists, np.full(len(shortlists), FREE))

        mark_near_misses(self.batch, interpret)

    def second_peptide_pass(self) -> None:
        """Search the other features in each window: plain, or seen peptides with common shifts."""
        remainders = self.batch.remainders = remainder_batch(self.batch)
        if remainders:
            second, by_mass = BlindSearch(remainders), remainders.index.by_mass
            indices, (peptides, sets, most) = second.everything, self._seen.peptides
            second._propose(indices, proposals.by_precursor, by_mass, "Second peptides", slice(4))
            likeliest = peptides, sets[:_SETS_ON_SECOND_PEPTIDES], most
            second._propose(indices, by_shift_sets, likeliest, None, _BY_PEPTIDES)
            second._interpret(indices, indices[:0], None)
            withdraw_unusual(remainders)

    def _propose_tags(self, indices: Array, stage: str | None) -> None:
        for part in self.batch.index.parts:
            self._propose(indices, by_tags, part, stage)

    def _propose_seen(self, indices: Array, stage: str | None) -> None:
        """Add peptides of the identified proteins, by single fragments and by common shifts."""
        seen = self._seen
        self._propose(indices, proposals.by_fragments, seen.fragments, stage)
        self._propose(indices, by_shift_sets, seen.proteins, None, _BY_PROTEINS)
        self._propose(indices, by_shift_sets, seen.peptides, None, _BY_PEPTIDES)

    def _search_closed(self, indices: Array, stage: str | None) -> None:
        self.shortlists[indices], self.batch.best["shifts"][indices] = EMPTY, 0
        self._propose(indices, proposals.by_precursor, self.batch.index.by_mass, stage, _CLOSED)
        self._interpret(indices, indices[:0], None)

    def _without(self, is_done: Array) -> Array:
        """The spectra that are worth more candidates. The others keep only their best few."""
        self.shortlists[is_done, _CARRIED_IF_CERTAIN:] = EMPTY
        return np.flatnonzero(~is_done)

    def _propose(
        self,
        indices: Array,
        kernel: Callable[..., None],
        index: object,
        stage: str | None,
        slots: slice = _OPEN,
    ) -> None:
        """Add to the shortlists of these spectra, with a candidate kernel and its index."""
        batch = self.batch
        is_by_fragments = kernel is proposals.by_fragments
        anchors = max(len(side.anchors) for side in self._seen.fragments) if is_by_fragments else 0
        prepared: dict[int, int] = {}  # the run that each thread's tables are prepared for

        def task(has_glycans: bool, chunk: Chunk) -> None:
            buffers = batch.scratch(proposals.candidate_buffers, chunk.model.run.rules)
            buffers = buffers._replace(votes=np.empty(anchors, np.uint8))
            model = _with_glycans(chunk.model) if has_glycans else chunk.model
            if prepared.get(threading.get_ident()) != (run := batch.run[chunk.indices[0]]):
                prepare_tables(buffers.tables, model.run, model.priors)
                prepared[threading.get_ident()] = run
            shortlists = self.shortlists[chunk.indices, slots].copy()
            kernel(model, chunk.queries, chunk.numbers, shortlists, buffers, index)
            self.shortlists[chunk.indices, slots] = shortlists

        for has_glycans in (False, True):
            prepared.clear()
            own = indices[self._has_oxonium_ions[indices] == has_glycans]
            if len(own):
                batch.map_chunks(own, partial(task, has_glycans), stage)

    def _interpret(self, indices: Array, uncertain: Array, stage: str | None) -> None:
        """Score the shortlists of these spectra exactly, and rescore the batch.

        Only the `uncertain` spectra get the full alignment.
        """
        batch = self.batch
        depth = np.where(batch.best["shifts"] > 0, KNOWN, SIMPLE)
        depth[uncertain] = FREE

        def task(chunk: Chunk) -> None:
            shortlists = self.shortlists[chunk.indices]
            with_sets = shortlists[:, SHORTLIST:]
            with_sets[:] = np.where(with_sets == EMPTY, EMPTY, with_sets & ITEM_MASK | _KEPT_LAST)
            peptidoforms = self._peptidoforms(chunk, shortlists, depth[chunk.indices])
            batch.submit(chunk, peptidoforms)
            self.shortlists[chunk.indices] = self._carried(peptidoforms[:, :_CARRIED])

        batch.map_chunks(indices, task, stage)
        batch.rescore()

    def _peptidoforms(self, chunk: Chunk, shortlists: Array, depth: Array) -> Array:
        peptidoforms = records((len(chunk.indices), MAX_PEPTIDOFORMS), Peptidoform)
        interpret_candidates(
            model=chunk.model,
            queries=chunk.queries,
            numbers=chunk.numbers,
            shortlists=shortlists,
            out=peptidoforms,
            buffers=self.batch.scratch(scoring_buffers),
            aligner=self.batch.scratch(alignment_buffers, chunk.model.run.rules),
            depth=depth,
        )
        return peptidoforms

    def _carried(self, peptidoforms: Array) -> Array:
        """Shortlists that hold the peptides of these (spectra, n) ranked Peptidoform records."""
        count, length = peptidoforms.shape[1], peptidoforms["length"]
        packed = pack_candidate.py_func(  # type: ignore[attr-defined]
            KEPT - np.arange(count), peptidoforms["start"], length, peptidoforms["charge"]
        )
        shortlists = np.full((len(peptidoforms), self.shortlists.shape[1]), EMPTY)
        shortlists[:, :count] = np.where(length, packed, EMPTY)
        return shortlists


def _with_glycans(model: Model) -> Model:
    """The model for spectra with oxonium ions, whose candidates may be a glycan too light."""
    run = records(1, RunModel)
    run[0] = model.run
    run["rules"]["has_glycans"], run["rules"]["max_shift"] = True, _HEAVIEST_GLYCAN
    return model._replace(run=run[0])
