"""Running the chosen method on a batch."""

from collections.abc import Sequence

import pyarrow as pa

from ptmdb.search.chemistry.modifications import CatalogueSite
from ptmdb.search.engine.batch import Batch
from ptmdb.search.methods.blind.passes import BlindSearch
from ptmdb.settings import SearchSettings


def run_method(
    batch: Batch,
    settings: SearchSettings,
    catalogue: Sequence[CatalogueSite],
    trusted: frozenset[str],
) -> dict[str, pa.Table]:
    """Search the batch, and return the method's own tables, which are keyed by match."""
    entries = [number for number, site in enumerate(catalogue) if site.accession in trusted]
    if settings.method == "tree":
        from ptmdb.search.methods.tree.passes import TreeSearch

        TreeSearch(batch, settings.tree, entries).run()
    elif settings.method == "chain":
        from ptmdb.search.methods.chain.passes import ChainSearch
        from ptmdb.workflows.search.chain_tables import chain_tables

        search = ChainSearch(batch, settings.chain, entries)
        search.run()
        return chain_tables(search.chains(), catalogue)
    else:
        BlindSearch(batch).run()
    return {}
