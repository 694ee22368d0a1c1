"""The passes of a catalogue search. A method supplies how it interprets the candidates.

The blind search goes first: it calibrates, narrows the proteins and shows which shifts recur. Its
peptides, and further ones, are then interpreted with catalogued modifications only.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from ptmdb.search.engine import training
from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.engine.ranking import MAX_PEPTIDOFORMS
from ptmdb.search.fdr.features import shift_priors_of
from ptmdb.search.kernels.records import Array, records
from ptmdb.search.methods.blind.passes import BlindSearch
from ptmdb.search.methods.catalogued.blind_results import BlindResults
from ptmdb.search.methods.catalogued.candidates import CandidateFinder
from ptmdb.search.methods.catalogued.peak_graph import tag_parameters
from ptmdb.search.methods.catalogued.peptidoforms import filter_peptidoforms
from ptmdb.search.methods.catalogued.tag_settings import ChainSettings
from ptmdb.search.methods.catalogued.variable_modifications import (
    VariableModifications,
    restrict_to_catalogue,
    shift_priors_in,
    variable_modifications,
)
from ptmdb.search.scoring.peptidoform import Peptidoform
from ptmdb.search.scoring.priors import OXONIUM

EVERYWHERE = -1  # the bits of all sites

# All set by judgement.
_CERTAIN = 7.0  # log odds above which a simple PSM needs no further candidates
_CERTAIN_COVERAGE = 0.7  # and the fraction of its cleavages that fragments must show
_LEAST_GROWTH = 1.05  # of the confident PSMs, for another round to be run
_ERROR_SCALES = 4  # the usual bound on a mass error, in units of its scale
_MOST_ROUNDS = 2

# Is given a chunk's Candidate records, and fills in its Peptidoform records.
Interpreter = Callable[[Chunk, Array, Array], None]


class CatalogueSearch(ABC):
    """A search of one batch that allows only catalogued modifications."""

    _blind: BlindResults

    def __init__(
        self, batch: Batch, most: int, trusted: Sequence[int], tags: ChainSettings
    ) -> None:
        """A peptide may carry `most` modifications.

        Only trusted modifications combine freely: the common ones, those that recur, and the
        catalogue entries whose numbers are in `trusted`.
        """
        self.batch, self.most = batch, min(most, batch.space.max_shifts)
        self.parameters = tag_parameters(tags)
        self.everything = np.arange(batch.size)
        shift_priors = self._in_range(batch.catalogue[batch.catalogue["entry"] >= 0])
        # For each entry, the bits of the sites where it is trusted.
        self.trusted = np.zeros(
            max([batch.catalogue["entry"].max(initial=0), *trusted]) + 1, np.int64
        )
        self.trusted[[*trusted, *shift_priors["entry"][shift_priors["is_common"]]]] = EVERYWHERE

    @abstractmethod
    def explain(self, candidates: Array, shift_priors: Array) -> None:
        """Interpret every spectrum's candidates, with modifications from these shift priors."""

    def run(self) -> None:
        """Search the batch, and leave each spectrum's best PSM in it."""
        batch = self.batch
        BlindSearch(batch).run()
        self._blind = BlindResults(batch)
        if second := batch.remainders:
            is_shift, known = shift_priors_of(second.best, second.priors)
            is_uncatalogued = (is_shift & (known["entry"] < 0)).any(1)
            second.withdraw(is_uncatalogued | (second.best["shifts"] > self.most))
        for _ in range(_MOST_ROUNDS):
            before = len(training.confident(batch))
            is_certain = (batch.score > _CERTAIN) & (batch.classes <= 1)
            is_certain &= batch.best["coisolated_charge"] == 0
            is_certain &= batch.evidence["cleavages"] >= _CERTAIN_COVERAGE * (
                batch.best["length"] - 1
            )
            training.train_priors(batch)
            uncertain = np.flatnonzero(~is_certain)
            candidates = CandidateFinder(batch, self.most, self.parameters).find(uncertain)
            candidates["most"][is_certain, 1:] = min(self.most, 1)
            order = np.lexsort(
                (-candidates["most"], candidates["charge"], candidates["length"] == 0)
            )
            shift_priors = self._in_range(shift_priors_in(batch.priors))
            recurring = shift_priors[shift_priors["is_common"] & (shift_priors["entry"] >= 0)]
            np.bitwise_or.at(self.trusted, recurring["entry"], recurring["sites"])
            self.explain(np.take_along_axis(candidates, order, 1), shift_priors)
            if len(training.confident(batch)) <= _LEAST_GROWTH * before:
                break
        self._blind.discount_sites()
        self._blind.challenge(self.most)

    def _in_range(self, shift_priors: Array) -> Array:
        """Those that a method combines. The blind search alone has the others and the glycans."""
        mass, space = shift_priors["mass"], self.batch.space
        is_in_range = (mass >= space.min_shift) & (mass <= space.max_shift)
        return np.asarray(shift_priors[is_in_range & (shift_priors["context"] & OXONIUM == 0)])

    def allow_only(
        self, shift_priors: Array, trusted: Array, most: int, tolerance: float
    ) -> VariableModifications:
        """Make these the batch's only shift priors, and return them as variable modifications."""
        batch = self.batch
        restrict_to_catalogue(batch.priors, shift_priors, batch.space.enzyme)
        span = batch.space.max_shift - batch.space.min_shift
        return variable_modifications(batch.priors, trusted, most, span, tolerance)

    def tolerance(self, errors: Literal["fragment", "precursor"], at: float) -> float:
        """The tightest of the runs' bounds on one kind of mass error, in Da at the mass `at`."""
        scales = [getattr(run.model.accuracy, errors).scale for run in self.batch.runs]
        return min(_ERROR_SCALES * float(scale[0] + scale[1] * at) for scale in scales)

    def interpret(self, candidates: Array, interpreter: Interpreter, stage: str) -> None:
        """Run a method over all spectra, submit its peptidoforms, and rescore the batch."""
        batch = self.batch

        def task(chunk: Chunk) -> None:
            peptidoforms = records((len(chunk.indices), MAX_PEPTIDOFORMS), Peptidoform)
            interpreter(chunk, candidates[chunk.indices], peptidoforms)
            while len(peptidoforms):
                batch.submit(chunk, peptidoforms)
                missed = np.zeros(len(peptidoforms), np.int64)
                filter_peptidoforms(chunk.model, peptidoforms, missed)
                batch.evidence["missed_cleavages"][chunk.indices] = missed
                again = missed < 0
                peptidoforms = peptidoforms[again]
                chunk = chunk._replace(numbers=chunk.numbers[again], indices=chunk.indices[again])

        batch.map_chunks(self.everything, task, stage)
        batch.best["measured"] = batch.best["mass"]
        self._blind.add_runners_up()
        batch.rescore()
