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
from ptmdb.search.methods.chain.gaps import CHAINS, Task, chain_buffers, new_gap_tree, read_chains
from ptmdb.search.scoring.buffers import scoring_buffers
from ptmdb.search.scoring.peptidoform import Peptidoform


class ChainSearch(CatalogueSearch):
    _menu: VariableModifications

    def __init__(self, batch: Batch, settings: ChainSettings, trusted: Sequence[int] = ()) -> None:
        super().__init__(batch, MAX_SHIFTS, trusted, settings)

    def explain(self, candidates: Array, rows: Array) -> None:
        reach = self.reach("fragment", 600.0)
        self._menu = self.offer(rows, self.trusted, self.given.mods_per_gap, reach)

        def reader(chunk: Chunk, own: Array, peptidoforms: Array) -> None:
            self._read(chunk, Task(own, peptidoforms, np.zeros(0), records((0, 0), Chain)))

        self.read(candidates, reader, "Tag chains")

    def chains(self) -> list[ChainColumns]:
        """Those of each spectrum's best peptide, numbered by match, in pieces."""
        batch = self.batch
        rows = np.flatnonzero(batch.best["length"])
        # An empty piece gives the columns their types where nothing is matched.
        pieces = {-1: chain_columns(records((0, CHAINS), Chain), rows[:0], batch.priors)}

        def task(chunk: Chunk) -> None:
            best = batch.best[chunk.indices]
            candidates = records((len(best), 1), Candidate)
            for name in ("start", "length", "charge"):
                candidates[name][:, 0] = best[name]
            candidates["most"] = self.most
            deltas = (best["mass"] * (np.arange(MAX_SHIFTS) < best["shifts"][:, None])).sum(1)
            chains = records((len(best), CHAINS), Chain)
            self._read(chunk, Task(candidates, records((0, 0), Peptidoform), deltas, chains))
            matches = np.searchsorted(rows, chunk.indices)
            pieces[int(matches[0])] = chain_columns(chains, matches, batch.priors)

        batch.map_chunks(rows, task)
        return [pieces[first] for first in sorted(pieces)]

    def _read(self, chunk: Chunk, task: Task) -> None:
        scratch = self.batch.scratch
        buffers, chainer, tree = (
            scratch(scoring_buffers),
            scratch(chain_buffers),
            scratch(new_gap_tree),
        )
        read_chains(*chunk[:3], task, buffers, self._menu, self.given, chainer, tree)
