"""Running the chosen method on a batch."""

from collections.abc import Sequence

import pyarrow as pa

from ptmdb.search.chemistry.modifications import CatalogueSite
from ptmdb.search.engine.batch import Batch
from ptmdb.search.engine.training import CONFIDENT
from ptmdb.search.methods.blind.passes import BlindSearch
from ptmdb.settings import SearchSettings


def run_method(
    batch: Batch,
    settings: SearchSettings,
    catalogue: Sequence[CatalogueSite],
    trusted: frozenset[str],
) -> tuple[dict[str, pa.Table], list[float]]:
    """Search the batch.

    Returns the method's own tables, which are keyed by match, and the shifts of the confident PSMs
    that were withheld as beyond the user's limits.
    """
    entries = [number for number, site in enumerate(catalogue) if site.accession in trusted]
    if settings.method == "tree":
        from ptmdb.search.methods.tree.passes import TreeSearch

        TreeSearch(batch, settings.tree, entries).run()
    elif settings.method == "chain":
        from ptmdb.search.methods.chain.passes import ChainSearch
        from ptmdb.workflows.search.chain_tables import chain_tables

        search = ChainSearch(batch, settings.chain, entries)
        search.run()
        beyond = batch.withhold_beyond_limits(CONFIDENT).tolist()
        return chain_tables(search.chains(), catalogue), beyond
    else:
        BlindSearch(batch).run()
    return {}, batch.withhold_beyond_limits(CONFIDENT).tolist()
