"""The tag chains of a batch as the Arrow tables that the store takes."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from ptmdb.search.chemistry.modifications import CatalogueSite
from ptmdb.search.methods.chain.columns import ChainColumns
from ptmdb.store import columns

_TABLES = ("match_chains", "chain_gaps", "gap_modifications")


def chain_tables(
    pieces: Sequence[ChainColumns], catalogue: Sequence[CatalogueSite]
) -> dict[str, pa.Table]:
    chains, gaps, modifications = (
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        for parts in zip(*pieces, strict=True)
    )
    entries = [catalogue[entry] for entry in modifications.pop("entry").tolist()]
    names = {"accession": [e.accession for e in entries], "name": [e.name for e in entries]}
    found: tuple[Mapping[str, object], ...] = (chains, gaps, modifications | names)
    return {name: columns.table(table) for name, table in zip(_TABLES, found, strict=True)}
