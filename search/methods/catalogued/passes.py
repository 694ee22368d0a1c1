"""The course of a catalogue search. A method fills in how it reads candidates.

The blind search goes first: it calibrates, narrows the proteins and shows what recurs. Its
peptides, and further ones, are then read with catalogued modifications only.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ptmdb.search.candidates import proposals
from ptmdb.search.candidates.shortlist import EMPTY, unpack_candidate
from ptmdb.search.candidates.tables import prepare_tables
from ptmdb.search.engine import training
from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.engine.ranking import MAX_PEPTIDOFORMS
from ptmdb.search.fdr.features import shift_priors_of
from ptmdb.search.index.build import MassIndex
from ptmdb.search.kernels.records import Array, Record, record, records
from ptmdb.search.methods.blind.passes import BlindSearch
from ptmdb.search.methods.catalogued.peak_graph import PeakGraph, parameters
from ptmdb.search.methods.catalogued.peptidoforms import ISOTOPES, Candidate, filter_peptidoforms
from ptmdb.search.methods.catalogued.proposals import by_usual_sets, find_relatives, usual_sets
from ptmdb.search.methods.catalogued.repeats import index_narrowed, repeated_sets
from ptmdb.search.methods.catalogued.short_tags import HITS, TAGS, Finder, by_short_tags, narrow
from ptmdb.search.methods.catalogued.tag_settings import ChainSettings
from ptmdb.search.methods.catalogued.variable_modifications import (
    VariableModifications,
    close_priors,
    rows_in,
    variable_modifications,
)
from ptmdb.search.scoring.model import RunModel
from ptmdb.search.scoring.peptidoform import Peptidoform
from ptmdb.search.training.peptide_priors import index_seen, peptide_keys

EVERYWHERE = -1  # the bits of all sites
_PROPOSED = 8  # by each way of proposing
_RELATIVES = 16
_DEEP = 3  # the leaders of each way, which may carry any number of modifications
_SHALLOW = 2  # modifications on the others
_MOST_BLOCKED = 6  # cleavages
_CERTAIN = 7.0  # log odds
_MOST_ROUNDS = 2
_TEMPER = 0.75  # of scores, when readings of one peptide are compared

Reader = Callable[[Chunk, Array, Array], None]  # is given the candidates, and fills in the forms
_Fill = Callable[[Chunk, Array, proposals.CandidateBuffers], None]  # fills in the shortlists


class CatalogueSearch(ABC):
    _blind: Array  # each spectrum's best form in the blind search
    _blind_runner_up: Array
    _is_stray: Array

    def __init__(
        self, batch: Batch, most: int, trusted: Sequence[int], tags: ChainSettings
    ) -> None:
        """`most` modifications may lie on a peptide. `trusted` entries join the common ones."""
        self.batch, self.most = batch, min(most, batch.space.max_shifts)
        self.given = parameters(tags)
        self.everything = np.arange(batch.size)
        rows = batch.catalogue[batch.catalogue["entry"] >= 0]
        # For each entry, the bits of the sites where it is trusted.
        self.trusted = np.zeros(max([rows["entry"].max(initial=0), *trusted]) + 1, np.int64)
        self.trusted[[*trusted, *rows["entry"][rows["is_common"]]]] = EVERYWHERE

    @abstractmethod
    def explain(self, candidates: Array, rows: Array) -> None:
        """Read every spectrum's candidates, with modifications from these SHIFT_ROW records."""

    def run(self) -> None:
        batch = self.batch
        BlindSearch(batch).run()
        self._blind, self._blind_runner_up = (
            batch.best.copy(),
            batch.evidence["runner_up_score"].copy(),
        )
        self._is_stray = self._find_strays()
        for _ in range(_MOST_ROUNDS):
            before = len(training.confident(batch))
            is_certain = (batch.score > _CERTAIN) & (batch.classes <= 1)
            is_certain &= batch.best["coisolated_charge"] == 0
            is_certain &= batch.evidence["cleavages"] >= 0.7 * (batch.best["length"] - 1)
            training.train_priors(batch)
            uncertain = np.flatnonzero(~is_certain)
            found = [self._ranked(batch.peptidoforms), *self._propose(uncertain)]
            found.append(self._relatives(uncertain, found[0][:, 0]))
            candidates = np.concatenate(found, 1)
            candidates["most"][is_certain, 1:] = min(self.most, 1)
            order = np.lexsort(
                (-candidates["most"], candidates["charge"], candidates["length"] == 0)
            )
            rows = rows_in(batch.priors)
            recurring = rows[rows["is_common"] & (rows["entry"] >= 0)]
            np.bitwise_or.at(self.trusted, recurring["entry"], recurring["sites"])
            self.explain(np.take_along_axis(candidates, order, 1), rows)
            if len(training.confident(batch)) <= 1.05 * before:
                break
        self._settle()

    def _find_strays(self) -> Array:
        """Blind matches with one common modification, but a precursor that no method would fit.

        Their fragments are right all the same, so they are handed in beside a method's forms.
        """
        batch, blind = self.batch, self._blind
        row = shift_priors_of(blind, batch.priors)[1][:, 0]
        is_common = (blind["shifts"] == 1) & (blind["site"][:, 0] >= 0)
        is_common &= row["is_common"] & row["is_exact"] & (row["entry"] >= 0)
        lines = np.array([run.model.accuracy.precursor.tolerance for run in batch.runs])[batch.run]
        tolerance = lines[:, 0] + lines[:, 1] * batch.evidence["peptide_mass"]
        is_off = np.abs(batch.evidence["precursor_error"]) > tolerance
        is_off |= (blind["coisolated_charge"] > 0) | ~np.isin(blind["isotope"], range(ISOTOPES))
        return np.asarray(is_common & is_off & (blind["length"] > 0))

    def _propose(self, rows: Array) -> list[Array]:
        """Further candidates of these spectra."""
        batch = self.batch
        rules = self._lenient(batch.runs[0].model).rules
        indexes = index_seen(batch.seen, batch.priors, rules)
        anchors = max(len(side.anchors) for side in indexes)
        seeds = records(batch.size, Candidate)
        seeds["most"] = self.most
        narrowed = narrow(batch.seen.proteins, batch.priors)

        def by_fragments(
            chunk: Chunk, shortlists: Array, buffers: proposals.CandidateBuffers
        ) -> None:
            buffers = buffers._replace(votes=np.zeros(anchors, np.uint8))
            proposals.by_fragments(*chunk[:3], shortlists, buffers, indexes)

        def by_tags(chunk: Chunk, shortlists: Array, buffers: proposals.CandidateBuffers) -> None:
            heaps = np.zeros(TAGS, np.int64), np.zeros(HITS, np.int64)
            finder = Finder(buffers.spectrum, buffers.tables, record(PeakGraph), *heaps)
            own = seeds[chunk.indices]
            by_short_tags(*chunk[:3], shortlists, own, finder, narrowed, self.given)
            seeds[chunk.indices] = own

        def by_sets(index: MassIndex, sets: Array) -> _Fill:
            return lambda chunk, shortlists, buffers: by_usual_sets(
                *chunk[:3], shortlists, buffers.spectrum, buffers.tables, index, sets
            )

        by_usual = by_sets(batch.index.by_mass, usual_sets(rows_in(batch.priors), self.most))
        by_repeats = by_sets(
            index_narrowed(batch.index.proteome, narrowed.positions, rules),
            repeated_sets(rows_in(batch.priors), self.most),
        )
        return [
            self._shortlist(rows, by_tags, "Short tags"),
            self._relatives(rows, seeds),
            self._shortlist(rows, by_usual, "Usual modifications"),
            self._shortlist(rows, by_repeats, "Repeated modifications")[:, :_DEEP],
            self._shortlist(rows, by_fragments, "Proteins seen"),
        ]

    def _relatives(self, rows: Array, seeds: Array) -> Array:
        batch = self.batch
        relatives = records((batch.size, _RELATIVES), Candidate)

        def task(chunk: Chunk) -> None:
            own, rules = relatives[chunk.indices], self._lenient(chunk.model.run).rules
            mz = chunk.queries.precursors["mz"][chunk.numbers]
            find_relatives(chunk.model.proteins.text, rules, mz, seeds[chunk.indices], own)
            relatives[chunk.indices] = own

        batch.map_chunks(rows, task)
        return relatives

    def _shortlist(self, rows: Array, fill: _Fill, stage: str) -> Array:
        """Candidates for every spectrum, from a kernel that fills the shortlists of some."""
        batch = self.batch
        packed = np.full((batch.size, _PROPOSED), EMPTY)

        def task(chunk: Chunk) -> None:
            model = chunk.model._replace(run=self._lenient(chunk.model.run))
            buffers, shortlists = batch.scratch(self._candidate_buffers), packed[chunk.indices]
            prepare_tables(buffers.tables, model.run, model.priors)
            fill(chunk._replace(model=model), shortlists, buffers)
            packed[chunk.indices] = shortlists

        batch.map_chunks(rows, task, stage)
        start, length, charge = unpack_candidate.py_func(packed)  # type: ignore[attr-defined]
        return self._ranked(
            {"start": start, "length": length * (packed != EMPTY), "charge": charge}
        )

    def offer(self, rows: Array, trusted: Array, most: int, reach: float) -> VariableModifications:
        """Make these rows the only shifts, and return their menu."""
        batch = self.batch
        close_priors(batch.priors, rows, batch.space.enzyme)
        span = batch.space.max_shift - batch.space.min_shift
        return variable_modifications(batch.priors, trusted, most, span, reach)

    def reach(self, errors: str, at: float) -> float:
        """The least of the runs' usual bounds on the `fragment` or `precursor` errors."""
        scales = [run.model.accuracy[errors].scale for run in self.batch.runs]
        return min(4 * float(scale[0] + scale[1] * at) for scale in scales)

    def read(self, candidates: Array, reader: Reader, stage: str) -> None:
        batch = self.batch

        def task(chunk: Chunk) -> None:
            peptidoforms = records((len(chunk.indices), MAX_PEPTIDOFORMS), Peptidoform)
            reader(chunk, candidates[chunk.indices], peptidoforms)
            for at in np.flatnonzero(self._is_stray[chunk.indices]).tolist():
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
        # Few wrong peptides fit the catalogue, so a wrong match would seem to have no rival.
        rival = np.where(self._is_blind_peptide(), self._blind_runner_up, self._blind["score"])
        rival[self._blind["length"] == 0] = -np.inf
        batch.evidence["runner_up_score"] = np.maximum(batch.evidence["rival_score"], rival)
        batch.rescore()

    def _is_blind_peptide(self) -> Array:
        """Whether each best form has the blind search's peptide, or overlaps it."""
        best, blind, text = self.batch.best, self._blind, self.batch.index.proteome.text
        keys = [
            peptide_keys(text, peptidoforms["start"], peptidoforms["length"])
            for peptidoforms in (best, blind)
        ]
        stops = np.minimum(best["start"] + best["length"], blind["start"] + blind["length"])
        return np.asarray(
            (keys[0] == keys[1]) | (np.maximum(best["start"], blind["start"]) < stops)
        )

    def _settle(self) -> None:
        """Name every shift, and let its site probability carry the doubts about that name.

        Some set of modifications fits almost any mass. Where the blind search read the same place
        better with other shifts, the catalogue probably lacks the true one.
        """
        best, evidence, blind = self.batch.best, self.batch.evidence, self._blind
        is_shift, _ = shift_priors_of(best, self.batch.priors)
        apart = np.abs(best["mass"][:, :, None] - blind["mass"][:, None])
        is_near = apart <= 3 * blind["sd"][:, None] + 0.002
        is_shared = (is_near & shift_priors_of(blind, self.batch.priors)[0][:, None]).any(2)
        lead = sum(blind[part] - best[part] for part in ("fragment_score", "shift_prior"))
        belief = 1 / (1 + np.exp(np.minimum(_TEMPER * lead, 50)))
        is_doubted = ~is_shared & self._is_blind_peptide()[:, None]
        share = np.where(is_shift, evidence["name_share"], 0.0)
        share *= np.where(is_doubted, belief[:, None], 1.0)
        evidence["sites"]["probability"] *= share[:, :, None]
        evidence["name_share"] = 1.0
        best["sd"] = np.maximum(best["sd"], best["delta_sd"][:, None])

    def _ranked(self, found: Any) -> Array:
        candidates = records(found["start"].shape, Candidate)
        for name in ("start", "length", "charge"):
            candidates[name] = found[name]
        candidates["most"] = min(self.most, _SHALLOW)
        candidates["most"][:, :_DEEP] = self.most
        return candidates

    def _lenient(self, run: Record) -> Record:
        """The run's model, with room for the cleavages that modifications block."""
        lenient = records(1, RunModel)
        lenient[0] = run
        lenient["rules"]["missed_cleavages"] += min(self.most, _MOST_BLOCKED)
        return lenient[0]

    def _candidate_buffers(self) -> proposals.CandidateBuffers:
        return proposals.candidate_buffers(self.batch.runs[0].model.rules)
