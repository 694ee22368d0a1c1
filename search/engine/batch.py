"""The state of a search, and how kernels are run over it on many threads.

Every spectrum is searched on its own from models that are fixed during a pass, so the results
do not depend on the threads.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ptmdb.search.engine.ranking import Evidence, rank_peptidoforms
from ptmdb.search.engine.runs import Acquisition, RunState
from ptmdb.search.fdr import features, rescoring
from ptmdb.search.index.build import Index
from ptmdb.search.kernels.records import Array, record, records
from ptmdb.search.scoring.buffers import scoring_buffers
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptidoform import Peptidoform
from ptmdb.search.scoring.priors import Priors
from ptmdb.search.scoring.spectrum import Queries
from ptmdb.search.space import SearchSpace
from ptmdb.search.training.peptide_priors import train_cleavage_priors, train_peptide_priors
from ptmdb.search.training.shift_priors import set_default_shift_priors

KEPT_PEPTIDOFORMS = 4  # the best of a spectrum, and its runner-ups
_CHUNK = 48
_FEWEST_CLEAVAGES = 3
_Scratch = TypeVar("_Scratch")


class Progress(Protocol):
    def begin(self, stage: str, total: int) -> None: ...

    def advance(self, done: int) -> None: ...


class Chunk(NamedTuple):
    """Some spectra of one run."""

    model: Model
    queries: Queries
    numbers: Array  # their numbers in the run
    indices: Array  # and in the batch


class Batch:
    """Runs that are searched together and learn from each other. A row is one searched spectrum."""

    def __init__(
        self,
        runs: Sequence[RunState],
        acquisition: Acquisition,
        space: SearchSpace,
        index: Index,
        catalogue: Array,
        pool: Executor,
        progress: Progress,
    ) -> None:
        """`catalogue` is SHIFT_ROW records."""
        self.runs, self.acquisition, self.space, self.index = runs, acquisition, space, index
        self.catalogue, self.pool, self.progress = catalogue, pool, progress
        self.run = np.repeat(np.arange(len(runs)), [len(run.searched) for run in runs])
        self.spectrum = np.concatenate([run.searched for run in runs])
        self.size = len(self.run)
        self.peptidoforms = records((self.size, KEPT_PEPTIDOFORMS), Peptidoform)
        self.evidence = records(self.size, Evidence)
        self.classes = np.zeros(self.size, np.int64)
        self.score = np.full(self.size, -np.inf)  # the log odds that the best form is right
        self.priors = record(Priors)
        train_cleavage_priors(self.priors, self.best[:0], self.evidence[:0], space.termini)
        set_default_shift_priors(self.priors, catalogue, space.max_shift - space.min_shift)
        self.seen = train_peptide_priors(self.priors, index, self.best[:0])
        self._local = threading.local()
        self._folds = np.concatenate([_folds(run) for run in runs])

    @property
    def best(self) -> Array:
        return self.peptidoforms[:, 0]

    @property
    def is_decoy(self) -> Array:
        return np.asarray(self.best["start"] >= self.index.proteome.first_decoy)

    def scratch(self, make: Callable[[], _Scratch]) -> _Scratch:
        """The calling thread's own result of `make`."""
        own: dict[Any, _Scratch] = self._local.__dict__.setdefault("scratch", {})
        if make not in own:
            own[make] = make()
        return own[make]

    def map_chunks(
        self, indices: Array, task: Callable[[Chunk], None], stage: str | None = None
    ) -> None:
        """Run a task over the rows, which must ascend, showing progress if the stage is named."""
        chunks = []
        for number, run in enumerate(self.runs):
            own = indices[self.run[indices] == number]
            model = Model(run.model, self.priors, self.seen.proteins)
            for first in range(0, len(own), _CHUNK):
                part = own[first : first + _CHUNK]
                chunks.append(Chunk(model, run.queries, self.spectrum[part], part))
        if stage:
            self.progress.begin(stage, len(indices))
        # On an interrupt, the iterator cancels the chunks that have not begun.
        for chunk, _ in zip(chunks, self.pool.map(task, chunks), strict=True):
            if stage:
                self.progress.advance(len(chunk.indices))

    def submit(self, chunk: Chunk, peptidoforms: Array) -> None:
        """Take a method's scored forms, FORMS for each spectrum, which are sorted in place."""
        evidence = records(len(peptidoforms), Evidence)
        rank_peptidoforms(
            chunk.model,
            chunk.queries,
            chunk.numbers,
            peptidoforms,
            evidence,
            self.scratch(scoring_buffers),
        )
        # Priors alone must not make a match.
        is_unshown = evidence["cleavages"] < _FEWEST_CLEAVAGES
        peptidoforms["length"][is_unshown] = peptidoforms["shifts"][is_unshown] = 0
        self.peptidoforms[chunk.indices], self.evidence[chunk.indices] = (
            peptidoforms[:, :KEPT_PEPTIDOFORMS],
            evidence,
        )
        self.classes[chunk.indices] = features.classify(peptidoforms[:, 0], self.priors)

    def rescore(self) -> None:
        indices = np.flatnonzero(self.best["length"])
        self.score[:] = -np.inf
        self.score[indices] = rescoring.cross_validate(
            features.features(self.best[indices], self.evidence[indices], self.classes[indices]),
            self.is_decoy[indices],
            self._folds[indices],
            features.DEFAULT,
            features.SPREAD,
        )


def _folds(run: RunState) -> Array:
    """By nominal precursor m/z, so that repeated spectra of one peptide share a fold."""
    mz = run.queries.precursors["mz"][run.searched]
    return np.asarray((mz / 1.0005 + 0.1).astype(np.int64) % rescoring.FOLDS)
