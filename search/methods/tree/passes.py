"""The two stages of the tree search (Kertész-Farkas et al., Bioinformatics 2014, 30:234).

A strict stage over the whole catalogue picks the types of modification that a loose one searches.
"""

from collections.abc import Sequence

import numpy as np

from ptmdb.search.engine import training
from ptmdb.search.engine.batch import Batch, Chunk
from ptmdb.search.fdr.features import shift_priors_of
from ptmdb.search.index.proteome import CODE
from ptmdb.search.kernels.records import Array
from ptmdb.search.methods.catalogued.passes import EVERYWHERE, CatalogueSearch
from ptmdb.search.methods.catalogued.pruning import common_losses, pruning
from ptmdb.search.methods.catalogued.tag_settings import ChainSettings
from ptmdb.search.methods.catalogued.tree_state import new_tree
from ptmdb.search.methods.tree.interpretations import search_trees
from ptmdb.search.methods.tree.settings import TreeSettings
from ptmdb.search.scoring.buffers import scoring_buffers
from ptmdb.search.scoring.priors import C_TERM_BIT, N_TERM_BIT

_TYPICAL_PRECURSOR = 1500.0  # Da, at which the precursor tolerance is taken


class TreeSearch(CatalogueSearch):
    """PTMTreeSearch on one batch."""

    def __init__(self, batch: Batch, settings: TreeSettings, trusted: Sequence[int] = ()) -> None:
        most = max(settings.mb, settings.strict_mb) if settings.two_stages else settings.mb
        super().__init__(batch, most, trusted, ChainSettings())
        self.settings = settings

    def explain(self, candidates: Array, shift_priors: Array) -> None:
        settings = self.settings
        if settings.two_stages:
            strict = (
                settings.strict_mb,
                settings.strict_npm,
                settings.strict_sr,
                settings.strict_mpe,
            )
            self._stage(candidates, shift_priors, *strict, "Picking modification types")
            self._trust_confident()
            shift_priors = shift_priors[shift_priors["entry"] >= 0]
            shift_priors["sites"] &= self.trusted[shift_priors["entry"]]
        self._stage(
            candidates,
            shift_priors,
            settings.mb,
            settings.npm,
            settings.sr,
            settings.mpe,
            "Tree search",
        )

    def _stage(
        self,
        candidates: Array,
        shift_priors: Array,
        mb: int,
        npm: bool,
        sr: float,
        mpe: float,
        name: str,
    ) -> None:
        """Search every candidate with these shift priors and pruning rules."""
        batch, settings = self.batch, self.settings
        everywhere = np.full_like(self.trusted, EVERYWHERE)
        variable_mods = self.allow_only(
            shift_priors, everywhere, mb, self.tolerance("precursor", _TYPICAL_PRECURSOR)
        )
        rules = pruning(
            mb, settings.residues_per_mod, settings.prune_compensating, npm, sr, mpe, settings.beam
        )
        rules.losses[:] = common_losses(shift_priors)

        def interpreter(chunk: Chunk, own: Array, peptidoforms: Array) -> None:
            buffers, tree = batch.scratch(scoring_buffers), batch.scratch(new_tree)
            search_trees(
                model=chunk.model,
                queries=chunk.queries,
                numbers=chunk.numbers,
                candidates=own,
                out=peptidoforms,
                buffers=buffers,
                variable_mods=variable_mods,
                rules=rules,
                tree=tree,
            )

        self.interpret(candidates, interpreter, name)

    def _trust_confident(self) -> None:
        """Trust each modification of a confident PSM on its kind of site, for decoys as well."""
        batch = self.batch
        peptidoforms = batch.best[training.confident(batch)]
        is_shift, shift_priors = shift_priors_of(peptidoforms, batch.priors)
        owner, site = peptidoforms[np.nonzero(is_shift)[0]], peptidoforms["site"][is_shift]
        codes = batch.index.proteome.text[owner["start"] + site - 1] & CODE
        bits = np.select(
            [site == 0, site > owner["length"]],
            [N_TERM_BIT, C_TERM_BIT],
            1 << codes.astype(np.int64),
        )
        np.bitwise_or.at(self.trusted, shift_priors["entry"][is_shift], bits)
