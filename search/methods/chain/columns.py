"""Chain records as plain columns, which take far less memory."""

from typing import NamedTuple

import numpy as np

from ptmdb.search.kernels.records import Array
from ptmdb.search.limits import MAX_SHIFTS
from ptmdb.search.methods.catalogued.tree_state import LEAVES
from ptmdb.search.methods.chain.chains import MAX_GAPS
from ptmdb.search.scoring.priors import Priors

_COVER = np.frombuffer(b"_by", np.uint8)


class ChainColumns(NamedTuple):
    """Chains, gaps and explanations are numbered from 1, chains and explanations the best first."""

    chains: dict[str, Array]
    gaps: dict[str, Array]
    modifications: dict[str, Array]


def chain_columns(chains: Array, matches: Array, priors: Priors) -> ChainColumns:
    """The columns of `chains`, (n, CHAINS) Chain records, where chains[i] are of matches[i]."""
    order = np.lexsort((-chains["score"], chains["length"] == 0))
    owner, rank = np.nonzero(np.take_along_axis(chains["length"], order, 1))
    kept = chains[owner, order[owner, rank]]
    covers = [_COVER[c["cover"][: c["length"]]].tobytes().decode() for c in kept]
    keys = {"match": matches[owner], "chain": rank + 1}
    of_chains = keys | {"cover": np.array(covers, str), "score": kept["score"].copy()}

    owner, number = np.nonzero(np.arange(MAX_GAPS) < kept["gap_count"][:, None])
    gaps = kept["gaps"][owner, number]
    keys = {name: column[owner] for name, column in keys.items()} | {"gap": number + 1}
    of_gaps = keys | {
        "start": np.maximum(gaps["first"], 1),
        "stop": np.minimum(gaps["last"], kept["length"][owner]),
        "mass_offset": gaps["offset"].copy(),
    }

    leaves = gaps["leaves"]
    is_explanation = np.arange(LEAVES) < gaps["explanations"][:, None]
    is_modification = is_explanation[:, :, None] & (
        np.arange(MAX_SHIFTS) < leaves["mods"][..., None]
    )
    owner, rank, _ = np.nonzero(is_modification)
    of_modifications = {name: column[owner] for name, column in keys.items()} | {
        "rank": rank + 1,
        "position": leaves["site"][is_modification],
        "score": leaves["score"][owner, rank] - leaves["score"][owner, 0],
        "mass": leaves["mass"][is_modification],
        "entry": priors.shifts["entry"][leaves["prior_index"][is_modification]],
    }
    return ChainColumns(of_chains, of_gaps, of_modifications)
