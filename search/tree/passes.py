"""The two stages of the tree search: a strict one picks the types that a loose one searches."""

from collections.abc import Sequence

import numpy as np

from ptmdb.search.catalogued.passes import EVERYWHERE, CatalogueSearch
from ptmdb.search.chain.parameters import ChainSettings
from ptmdb.search.engine import lessons
from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.index.proteome import CODE
from ptmdb.search.jit import Array
from ptmdb.search.scoring.priors import C_TERM_BIT, N_TERM_BIT
from ptmdb.search.scoring.verdict import new_desk
from ptmdb.search.statistics.features import shift_rows
from ptmdb.search.tree.parameters import TreeSettings
from ptmdb.search.tree.pruning import pruning, usual_losses
from ptmdb.search.tree.readings import read_trees
from ptmdb.search.tree.walk import new_tree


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

        def reader(chunk: Chunk, own: Array, forms: Array) -> None:
            desk, tree = batch.scratch(new_desk), batch.scratch(new_tree)
            read_trees(*chunk[:3], own, forms, desk, menu, rules, tree)

        self.read(candidates, reader, name)

    def _trust_confident(self) -> None:
        """A type is an entry on one kind of site. Decoys that are confident count as targets do."""
        batch = self.batch
        forms = batch.best[lessons.confident(batch)]
        is_shift, rows = shift_rows(forms, batch.priors)
        owner, site = forms[np.nonzero(is_shift)[0]], forms["site"][is_shift]
        codes = batch.index.proteome.text[owner["start"] + site - 1] & CODE
        bits = np.select(
            [site == 0, site > owner["length"]],
            [N_TERM_BIT, C_TERM_BIT],
            1 << codes.astype(np.int64),
        )
        np.bitwise_or.at(self.trusted, rows["entry"][is_shift], bits)
