"""The two stages of the tree search: a strict one picks the types that a loose one searches."""

from collections.abc import Sequence

import numpy as np

from ptmdb.search.engine import training
from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.fdr.features import shift_priors_of
from ptmdb.search.index.proteome import CODE
from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.catalogued.passes import EVERYWHERE, CatalogueSearch
from ptmdb.search.methods.catalogued.prefix_tree import new_tree
from ptmdb.search.methods.catalogued.pruning import pruning, usual_losses
from ptmdb.search.methods.catalogued.tag_settings import ChainSettings
from ptmdb.search.methods.tree.interpretations import read_trees
from ptmdb.search.methods.tree.settings import TreeSettings
from ptmdb.search.scoring.buffers import scoring_buffers
from ptmdb.search.scoring.priors import C_TERM_BIT, N_TERM_BIT


class TreeSearch(CatalogueSearch):
    def __init__(self, batch: Batch, settings: TreeSettings, trusted: Sequence[int] = ()) -> None:
        most = max(settings.mb, settings.strict_mb) if settings.two_stages else settings.mb
        super().__init__(batch, most, trusted, ChainSettings())
        self.settings = settings

    def explain(self, candidates: Array, rows: Array) -> None:
        given = self.settings
        if given.two_stages:
            strict = given.strict_mb, given.strict_npm, given.strict_sr, given.strict_mpe
            self._stage(candidates, rows, *strict, "Picking modification types")
            self._trust_confident()
            rows = rows[rows["entry"] >= 0]
            rows["sites"] &= self.trusted[rows["entry"]]
        self._stage(candidates, rows, given.mb, given.npm, given.sr, given.mpe, "Tree search")

    def _stage(
        self, candidates: Array, rows: Array, mb: int, npm: bool, sr: float, mpe: float, name: str
    ) -> None:
        batch, given = self.batch, self.settings
        everywhere = np.full_like(self.trusted, EVERYWHERE)
        menu = self.offer(rows, everywhere, mb, self.reach("precursor", 1500.0))
        rules = pruning(
            mb, given.residues_per_mod, given.prune_compensating, npm, sr, mpe, given.beam
        )
        rules.losses[:] = usual_losses(rows)

        def reader(chunk: Chunk, own: Array, peptidoforms: Array) -> None:
            buffers, tree = batch.scratch(scoring_buffers), batch.scratch(new_tree)
            read_trees(*chunk[:3], own, peptidoforms, buffers, menu, rules, tree)

        self.read(candidates, reader, name)

    def _trust_confident(self) -> None:
        """A type is an entry on one kind of site. Decoys that are confident count as targets do."""
        batch = self.batch
        peptidoforms = batch.best[training.confident(batch)]
        is_shift, rows = shift_priors_of(peptidoforms, batch.priors)
        owner, site = peptidoforms[np.nonzero(is_shift)[0]], peptidoforms["site"][is_shift]
        codes = batch.index.proteome.text[owner["start"] + site - 1] & CODE
        bits = np.select(
            [site == 0, site > owner["length"]],
            [N_TERM_BIT, C_TERM_BIT],
            1 << codes.astype(np.int64),
        )
        np.bitwise_or.at(self.trusted, rows["entry"][is_shift], bits)
