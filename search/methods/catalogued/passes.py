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
from ptmdb.search.methods.catalogued.candidates import CandidateFinder
from ptmdb.search.methods.catalogued.peak_graph import tag_parameters
from ptmdb.search.methods.catalogued.peptidoforms import ISOTOPES, filter_peptidoforms
from ptmdb.search.methods.catalogued.tag_settings import ChainSettings
from ptmdb.search.methods.catalogued.variable_modifications import (
    VariableModifications,
    restrict_to_catalogue,
    shift_priors_in,
    variable_modifications,
)
from ptmdb.search.scoring.peptidoform import Peptidoform
from ptmdb.search.training.peptide_priors import peptide_keys

EVERYWHERE = -1  # the bits of all sites

# All set by judgement.
_CERTAIN = 7.0  # log odds above which a simple PSM needs no further candidates
_CERTAIN_COVERAGE = 0.7  # and the fraction of its cleavages that fragments must show
_LEAST_GROWTH = 1.05  # of the confident PSMs, for another round to be run
_ERROR_SCALES = 4  # the usual bound on a mass error, in units of its scale
_SAME_SDS, _SAME_DA = 3, 0.002  # within which a shift equals one of the blind search
_MOST_ROUNDS = 2
_TEMPER = 0.75  # scales down scores when interpretations of one peptide compete

# Is given a chunk's Candidate records, and fills in its Peptidoform records.
Interpreter = Callable[[Chunk, Array, Array], None]


class CatalogueSearch(ABC):
    """A search of one batch that allows only catalogued modifications."""

    _blind: Array  # each spectrum's best Peptidoform record in the blind search
    _blind_runner_up: Array  # and the score of its runner-up there
    _has_odd_precursor: Array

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
        shift_priors = batch.catalogue[batch.catalogue["entry"] >= 0]
        # For each entry, the bits of the sites where it is trusted.
        self.trusted = np.zeros(max([shift_priors["entry"].max(initial=0), *trusted]) + 1, np.int64)
        self.trusted[[*trusted, *shift_priors["entry"][shift_priors["is_common"]]]] = EVERYWHERE

    @abstractmethod
    def explain(self, candidates: Array, shift_priors: Array) -> None:
        """Interpret every spectrum's candidates, with modifications from these shift priors."""

    def run(self) -> None:
        """Search the batch, and leave each spectrum's best PSM in it."""
        batch = self.batch
        BlindSearch(batch).run()
        self._blind, self._blind_runner_up = (
            batch.best.copy(),
            batch.evidence["runner_up_score"].copy(),
        )
        self._has_odd_precursor = self._find_odd_precursors()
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
            shift_priors = shift_priors_in(batch.priors)
            recurring = shift_priors[shift_priors["is_common"] & (shift_priors["entry"] >= 0)]
            np.bitwise_or.at(self.trusted, recurring["entry"], recurring["sites"])
            self.explain(np.take_along_axis(candidates, order, 1), shift_priors)
            if len(training.confident(batch)) <= _LEAST_GROWTH * before:
                break
        self._discount_sites()

    def _find_odd_precursors(self) -> Array:
        """Which blind PSMs have one common modification, but a precursor that no method fits.

        Their fragments are right all the same, so they are submitted beside the method's own.
        """
        batch, blind = self.batch, self._blind
        prior = shift_priors_of(blind, batch.priors)[1][:, 0]
        is_common = (blind["shifts"] == 1) & (blind["site"][:, 0] >= 0)
        is_common &= prior["is_common"] & prior["is_exact"] & (prior["entry"] >= 0)
        lines = np.array([run.model.accuracy.precursor.tolerance for run in batch.runs])[batch.run]
        tolerance = lines[:, 0] + lines[:, 1] * batch.evidence["peptide_mass"]
        is_off = np.abs(batch.evidence["precursor_error"]) > tolerance
        is_off |= (blind["coisolated_charge"] > 0) | ~np.isin(blind["isotope"], range(ISOTOPES))
        return np.asarray(is_common & is_off & (blind["length"] > 0))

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
            for at in np.flatnonzero(self._has_odd_precursor[chunk.indices]).tolist():
                slot = min(int(np.count_nonzero(peptidoforms[at]["length"])), MAX_PEPTIDOFORMS - 1)
                peptidoforms[at, slot] = self._blind[chunk.indices[at]]
                peptidoforms["delta"][at, slot] = peptidoforms["mass"][at, slot, 0]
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
        # Few wrong peptides fit the catalogue, so a wrong match would seem to have no runner-up.
        runner_up = np.where(self._is_blind_peptide(), self._blind_runner_up, self._blind["score"])
        runner_up[self._blind["length"] == 0] = -np.inf
        batch.evidence["runner_up_score"] = np.maximum(batch.evidence["runner_up_score"], runner_up)
        batch.rescore()

    def _is_blind_peptide(self) -> Array:
        """Whether each best PSM has the blind search's peptide, or overlaps it."""
        best, blind, text = self.batch.best, self._blind, self.batch.index.proteome.text
        keys = [
            peptide_keys(text, peptidoforms["start"], peptidoforms["length"])
            for peptidoforms in (best, blind)
        ]
        stops = np.minimum(best["start"] + best["length"], blind["start"] + blind["length"])
        return np.asarray(
            (keys[0] == keys[1]) | (np.maximum(best["start"], blind["start"]) < stops)
        )

    def _discount_sites(self) -> None:
        """Multiply each site probability by the probability that the shift's name is right.

        Some set of modifications fits almost any mass. Where the blind search explained the same
        peptide better with other shifts, the catalogue probably lacks the true one.
        """
        best, evidence, blind = self.batch.best, self.batch.evidence, self._blind
        is_shift, _ = shift_priors_of(best, self.batch.priors)
        apart = np.abs(best["mass"][:, :, None] - blind["mass"][:, None])
        is_near = apart <= _SAME_SDS * blind["sd"][:, None] + _SAME_DA
        is_shared = (is_near & shift_priors_of(blind, self.batch.priors)[0][:, None]).any(2)
        delta_score = sum(blind[part] - best[part] for part in ("fragment_score", "shift_prior"))
        probability = 1 / (1 + np.exp(np.minimum(_TEMPER * delta_score, 50)))
        is_contested = ~is_shared & self._is_blind_peptide()[:, None]
        share = np.where(is_shift, evidence["name_share"], 0.0)
        share *= np.where(is_contested, probability[:, None], 1.0)
        evidence["sites"]["probability"] *= share[:, :, None]
        evidence["name_share"] = 1.0
        best["sd"] = np.maximum(best["sd"], best["delta_sd"][:, None])
