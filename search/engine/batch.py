"""The state of a search, and how kernels are run over it on many threads.

Every spectrum is searched on its own from models that are fixed during a pass, so the results
do not depend on the threads.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ptmdb.search.engine.runs import Acquisition, RunState
from ptmdb.search.index.build import Index
from ptmdb.search.jit import Array, record, records
from ptmdb.search.learning.peptides import learn_cleavage, learn_peptides
from ptmdb.search.learning.recurrence import default_shifts
from ptmdb.search.rules import SearchSpace
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptidoform import FORM
from ptmdb.search.scoring.priors import PRIORS
from ptmdb.search.scoring.verdict import EVIDENCE, judge, new_desk
from ptmdb.search.scoring.view import Queries
from ptmdb.search.statistics import features, rescoring

KEPT_FORMS = 4  # the best of a spectrum, and its runner-ups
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
    spectra: Array  # their numbers in the run
    rows: Array  # and in the batch


class Batch:
    """Runs that are searched together and learn from each other. A row is one searched spectrum."""

    def __init__(
        self,
        runs: Sequence[RunState],
        told: Acquisition,
        space: SearchSpace,
        index: Index,
        catalogue: Array,
        pool: Executor,
        progress: Progress,
    ) -> None:
        """`catalogue` is SHIFT_ROW records."""
        self.runs, self.told, self.space, self.index = runs, told, space, index
        self.catalogue, self.pool, self.progress = catalogue, pool, progress
        self.run = np.repeat(np.arange(len(runs)), [len(run.searched) for run in runs])
        self.spectrum = np.concatenate([run.searched for run in runs])
        self.size = len(self.run)
        self.forms = records((self.size, KEPT_FORMS), FORM)
        self.evidence = records(self.size, EVIDENCE)
        self.classes = np.zeros(self.size, np.int64)
        self.score = np.full(self.size, -np.inf)  # the log odds that the best form is right
        self.priors = record(PRIORS)
        learn_cleavage(self.priors, self.best[:0], self.evidence[:0], space.termini)
        default_shifts(self.priors, catalogue, space.max_shift - space.min_shift)
        self.seen = learn_peptides(self.priors, index, self.best[:0])
        self._local = threading.local()
        self._folds = np.concatenate([_folds(run) for run in runs])

    @property
    def best(self) -> Array:
        return self.forms[:, 0]

    @property
    def is_decoy(self) -> Array:
        return np.asarray(self.best["start"] >= self.index.proteome.first_decoy)

    def scratch(self, make: Callable[[], _Scratch]) -> _Scratch:
        """The calling thread's own result of `make`."""
        own: dict[Any, _Scratch] = self._local.__dict__.setdefault("scratch", {})
        if make not in own:
            own[make] = make()
        return own[make]

    def sweep(self, rows: Array, task: Callable[[Chunk], None], stage: str | None = None) -> None:
        """Run a task over the rows, which must ascend, showing progress if the stage is named."""
        chunks = []
        for number, run in enumerate(self.runs):
            own = rows[self.run[rows] == number]
            model = Model(run.model, self.priors, self.seen.proteins)
            for first in range(0, len(own), _CHUNK):
                part = own[first : first + _CHUNK]
                chunks.append(Chunk(model, run.queries, self.spectrum[part], part))
        if stage:
            self.progress.begin(stage, len(rows))
        # On an interrupt, the iterator cancels the chunks that have not begun.
        for chunk, _ in zip(chunks, self.pool.map(task, chunks), strict=True):
            if stage:
                self.progress.advance(len(chunk.rows))

    def hand_in(self, chunk: Chunk, forms: Array) -> None:
        """Take a method's scored forms, FORMS for each spectrum, which are sorted in place."""
        evidence = records(len(forms), EVIDENCE)
        judge(*chunk[:3], forms, evidence, self.scratch(new_desk))
        # Priors alone must not make a match.
        is_unshown = evidence["cleavages"] < _FEWEST_CLEAVAGES
        forms["length"][is_unshown] = forms["shifts"][is_unshown] = 0
        self.forms[chunk.rows], self.evidence[chunk.rows] = forms[:, :KEPT_FORMS], evidence
        self.classes[chunk.rows] = features.classify(forms[:, 0], self.priors)

    def rescore(self) -> None:
        rows = np.flatnonzero(self.best["length"])
        self.score[:] = -np.inf
        self.score[rows] = rescoring.cross_validate(
            features.features(self.best[rows], self.evidence[rows], self.classes[rows]),
            self.is_decoy[rows],
            self._folds[rows],
            features.DEFAULT,
            features.SPREAD,
        )


def _folds(run: RunState) -> Array:
    """By nominal precursor m/z, so that repeated spectra of one peptide share a fold."""
    mz = run.queries.precursors["mz"][run.searched]
    return np.asarray((mz / 1.0005 + 0.1).astype(np.int64) % rescoring.FOLDS)
