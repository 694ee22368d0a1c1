"""The state of a search, and how kernels are run over it on many threads.

Every spectrum is searched on its own from models that are fixed during a pass, so the results
do not depend on the threads.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ptmdb.search.engine.ranking import Evidence, rank_peptidoforms
from ptmdb.search.engine.runs import Acquisition, RunState
from ptmdb.search.fdr import features, rescoring
from ptmdb.search.index.build import Index
from ptmdb.search.kernels.records import Array, put, record, records, take
from ptmdb.search.scoring.buffers import scoring_buffers
from ptmdb.search.scoring.model import Model
from ptmdb.search.scoring.peptidoform import Peptidoform
from ptmdb.search.scoring.priors import Priors
from ptmdb.search.scoring.spectrum import Queries
from ptmdb.search.space import SearchSpace
from ptmdb.search.training.annotation import PeakAnnotation, annotate
from ptmdb.search.training.peptide_priors import (
    Seen,
    peptide_keys,
    train_cleavage_priors,
    train_peptide_priors,
)
from ptmdb.search.training.shift_priors import set_default_shift_priors

KEPT_PEPTIDOFORMS = 4  # the best of a spectrum, and its runners-up
# Spectra in one task of a thread. Tasks shrink as the work left does, so that they are few, and yet
# all threads end together (guided self-scheduling: Polychronopoulos and Kuck 1987).
_SMALLEST_CHUNK, _LARGEST_CHUNK, _TASKS_PER_THREAD = 12, 500, 3
_FEWEST_CLEAVAGES = 3  # that fragments must show in a PSM. A judgement
_Scratch = TypeVar("_Scratch")


class Progress(Protocol):
    """Receives the name and size of each stage, and the number of spectra just done."""

    def begin(self, stage: str, total: int) -> None: ...

    def advance(self, done: int) -> None: ...


class Chunk(NamedTuple):
    """Some spectra of one run: one task for a thread."""

    model: Model
    queries: Queries
    numbers: Array  # (n,) the spectra's numbers in the run
    indices: Array  # (n,) their indices in the batch


class Batch:
    """Runs that are searched together, and share their priors and ion models.

    These arrays have one element for each searched spectrum, at its index in the batch:

    run, spectrum: its run, and its number in that run.
    peptidoforms: its KEPT_PEPTIDOFORMS best Peptidoform records.
    evidence, classes: the Evidence for the best, and its index in CLASSES.
    score: the log odds that the best is right; -inf if there is none.
    is_near_miss: whether the best fits a wrong precursor as well as its own.
    ceiling: the highest `score` that the fragments of its shifts allow.

    `remainders` is the batch of second peptides, if there is one. In that batch, `first` has the
    index here of each of its spectra.
    """

    remainders: "Batch | None" = None
    first: Array

    def __init__(
        self,
        runs: Sequence[RunState],
        acquisition: Acquisition,
        space: SearchSpace,
        index: Index,
        catalogue: Array,
        pool: ThreadPoolExecutor,
        progress: Progress,
        trained: tuple[Priors, Seen] | None = None,
    ) -> None:
        """`catalogue` is ShiftPrior records, from `catalogue_priors`."""
        self.runs, self.acquisition, self.space, self.index = runs, acquisition, space, index
        self.catalogue, self.pool, self.progress = catalogue, pool, progress
        self.run = np.repeat(np.arange(len(runs)), [len(run.searched) for run in runs])
        self.spectrum = np.concatenate([run.searched for run in runs])
        self.size = len(self.run)
        self.peptidoforms = records((self.size, KEPT_PEPTIDOFORMS), Peptidoform)
        self.evidence = records(self.size, Evidence)
        self.classes = np.zeros(self.size, np.int64)
        self.score = np.full(self.size, -np.inf)
        self.is_near_miss = np.zeros(self.size, bool)
        self.ceiling = np.full(self.size, np.inf)
        self.priors, self.seen = trained or self._default_priors()
        self._local = threading.local()
        self._folds = np.concatenate([_folds(run) for run in runs])

    def _default_priors(self) -> tuple[Priors, Seen]:
        priors, space = record(Priors), self.space
        priors.min_shift, priors.max_shift = space.min_shift, space.max_shift
        train_cleavage_priors(priors, self.best[:0], self.evidence[:0], space.termini)
        set_default_shift_priors(priors, self.catalogue, space.max_shift - space.min_shift)
        return priors, train_peptide_priors(priors, self.index, self.best[:0])

    @property
    def best(self) -> Array:
        return self.peptidoforms[:, 0]

    @property
    def is_decoy(self) -> Array:
        return np.asarray(self.best["start"] >= self.index.proteome.first_decoy)

    def are_same_stretch(self, these: Array, those: Array) -> Array:
        """Whether each pair of Peptidoform records has one sequence, or overlaps in a protein."""
        text = self.index.proteome.text
        keys = [peptide_keys(text, some["start"], some["length"]) for some in (these, those)]
        stops = np.minimum(these["start"] + these["length"], those["start"] + those["length"])
        return np.asarray(
            (keys[0] == keys[1]) | (np.maximum(these["start"], those["start"]) < stops)
        )

    def scratch(self, make: Callable[..., _Scratch], *arguments: object) -> _Scratch:
        """The calling thread's own result of `make`, which is called once in each thread.

        It must not refer to the batch: only the garbage collector could free the two.
        """
        own: dict[object, _Scratch] = self._local.__dict__.setdefault("scratch", {})
        if make not in own:
            own[make] = make(*arguments)
        return own[make]

    def map_chunks(
        self, indices: Array, task: Callable[[Chunk], None], stage: str | None = None
    ) -> None:
        """Run a task over these spectra in chunks, on the pool. The indices must ascend.

        Progress is shown if the stage is named.
        """
        chunks, left = [], len(indices)
        shares = _TASKS_PER_THREAD * self.pool._max_workers
        for number, run in enumerate(self.runs):
            own = indices[self.run[indices] == number]
            model = Model(run.model, self.priors, self.seen.proteins)
            while len(own):
                size = min(max(left // shares, _SMALLEST_CHUNK), _LARGEST_CHUNK)
                part, own = own[:size], own[size:]
                chunks.append(Chunk(model, run.queries, self.spectrum[part], part))
                left -= len(part)
        if stage:
            self.progress.begin(stage, len(indices))
        # On an interrupt, the iterator cancels the chunks that have not begun.
        for chunk, _ in zip(chunks, self.pool.map(task, chunks), strict=True):
            if stage:
                self.progress.advance(len(chunk.indices))

    def submit(self, chunk: Chunk, peptidoforms: Array) -> None:
        """Rank and localise a method's scored peptidoforms, and keep the best of each spectrum.

        `peptidoforms` is (spectra of the chunk, MAX_PEPTIDOFORMS), and is sorted in place.
        """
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
        is_unshown |= evidence["may_be_unknown_residue"]
        _empty(peptidoforms, is_unshown)
        put(self.peptidoforms, chunk.indices, peptidoforms[:, :KEPT_PEPTIDOFORMS])
        put(self.evidence, chunk.indices, evidence)
        self.classes[chunk.indices] = features.classify(peptidoforms[:, 0], self.priors)

    def annotate(self, chunk: Chunk, peptidoforms: Array) -> Array:
        """The PeakAnnotation of each spectrum of the chunk under one Peptidoform each."""
        out, buffers = records(len(peptidoforms), PeakAnnotation), self.scratch(scoring_buffers)
        annotate(chunk.model, chunk.queries, chunk.numbers, peptidoforms, out, buffers)
        return out

    def withdraw(self, is_withdrawn: Array) -> None:
        """Leave these spectra without a PSM."""
        _empty(self.peptidoforms, is_withdrawn)

    def withhold_beyond_limits(self, least_score: float) -> Array:
        """Withdraw the PSMs with a shift, or a sum of shifts, outside limits that the user gave.

        Returns the offending mass, in Da, of each such target that scores over `least_score`.
        """
        space, best = self.space, self.best
        low = space.min_shift if space.is_min_shift_given else -np.inf
        high = space.max_shift if space.is_max_shift_given else np.inf
        if low == -np.inf and high == np.inf:
            return np.zeros(0)
        masses = best["mass"] * features.shift_priors_of(best, self.priors)[0]
        masses = np.column_stack([masses, masses.sum(1)])
        is_outside = (masses < low) | (masses > high)
        is_withheld = is_outside.any(1) & (best["length"] > 0)
        is_shown = is_withheld & (self.score > least_score) & ~self.is_decoy & ~self.is_near_miss
        self.withdraw(is_withheld)
        if self.remainders:
            self.remainders.withhold_beyond_limits(least_score)
        return np.asarray(masses[is_shown, is_outside[is_shown].argmax(1)])

    def rescore(self) -> None:
        """Set `score` for every PSM, by cross-validation."""
        indices = np.flatnonzero(self.best["length"])
        self.score[:] = -np.inf
        self.score[indices] = rescoring.cross_validate(
            features.features(
                take(self.best, indices), take(self.evidence, indices), self.classes[indices]
            ),
            self.is_decoy[indices],
            self._folds[indices],
            features.DEFAULT,
            features.SPREAD,
            self.pool.map,
        )
        # A soft minimum, which keeps the order of the PSMs under one ceiling.
        self.score[indices] = -np.logaddexp(-self.score[indices], -self.ceiling[indices])


def _empty(peptidoforms: Array, is_chosen: Array) -> None:
    peptidoforms["length"][is_chosen] = peptidoforms["shifts"][is_chosen] = 0


def _folds(run: RunState) -> Array:
    """Each spectrum's fold, by nominal precursor m/z, so that a peptide's repeats share one."""
    mz = run.queries.precursors["mz"][run.searched]
    return np.asarray((mz / 1.0005 + 0.1).astype(np.int64) % rescoring.FOLDS)
