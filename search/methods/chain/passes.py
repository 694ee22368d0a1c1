"""The tag chain search, and the chains behind its matches."""

from collections.abc import Sequence

import numpy as np

from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.kernels.records import Array, records
from ptmdb.search.limits import MAX_SHIFTS
from ptmdb.search.methods.catalogued.passes import CatalogueSearch
from ptmdb.search.methods.catalogued.peptidoforms import Candidate
from ptmdb.search.methods.catalogued.tag_settings import ChainSettings
from ptmdb.search.methods.catalogued.variable_modifications import VariableModifications
from ptmdb.search.methods.chain.chains import Chain
from ptmdb.search.methods.chain.columns import ChainColumns, chain_columns
from ptmdb.search.methods.chain.gaps import (
    CHAINS,
    ChainArrays,
    new_chain_buffers,
    new_gap_tree,
    search_chains,
)
from ptmdb.search.scoring.buffers import scoring_buffers
from ptmdb.search.scoring.peptidoform import Peptidoform

_TYPICAL_FRAGMENT = 600.0  # m/z, at which the fragment tolerance is taken


class ChainSearch(CatalogueSearch):
    """MODi on one batch."""

    _variable_mods: VariableModifications

    def __init__(self, batch: Batch, settings: ChainSettings, trusted: Sequence[int] = ()) -> None:
        super().__init__(batch, MAX_SHIFTS, trusted, settings)

    def explain(self, candidates: Array, shift_priors: Array) -> None:
        tolerance = self.tolerance("fragment", _TYPICAL_FRAGMENT)
        self._variable_mods = self.allow_only(
            shift_priors, self.trusted, self.parameters.mods_per_gap, tolerance
        )

        def interpreter(chunk: Chunk, own: Array, peptidoforms: Array) -> None:
            self._search(chunk, ChainArrays(own, peptidoforms, np.zeros(0), records((0, 0), Chain)))

        self.interpret(candidates, interpreter, "Tag chains")

    def chains(self) -> list[ChainColumns]:
        """The chains of each spectrum's best peptide, numbered by match, in one piece per chunk."""
        batch = self.batch
        matched = np.flatnonzero(batch.best["length"])
        # An empty piece gives the columns their types where nothing is matched.
        pieces = {-1: chain_columns(records((0, CHAINS), Chain), matched[:0], batch.priors)}

        def task(chunk: Chunk) -> None:
            best = batch.best[chunk.indices]
            candidates = records((len(best), 1), Candidate)
            for name in ("start", "length", "charge"):
                candidates[name][:, 0] = best[name]
            candidates["most"] = self.most
            deltas = (best["mass"] * (np.arange(MAX_SHIFTS) < best["shifts"][:, None])).sum(1)
            chains = records((len(best), CHAINS), Chain)
            self._search(
                chunk, ChainArrays(candidates, records((0, 0), Peptidoform), deltas, chains)
            )
            matches = np.searchsorted(matched, chunk.indices)
            pieces[int(matches[0])] = chain_columns(chains, matches, batch.priors)

        batch.map_chunks(matched, task)
        return [pieces[first] for first in sorted(pieces)]

    def _search(self, chunk: Chunk, arrays: ChainArrays) -> None:
        scratch = self.batch.scratch
        search_chains(
            model=chunk.model,
            queries=chunk.queries,
            numbers=chunk.numbers,
            arrays=arrays,
            buffers=scratch(scoring_buffers),
            variable_mods=self._variable_mods,
            parameters=self.parameters,
            chain_buffers=scratch(new_chain_buffers),
            tree=scratch(new_gap_tree),
        )
