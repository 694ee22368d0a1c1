"""The settings of the tree search, under the paper's names."""

from dataclasses import dataclass
from typing import ClassVar

from ptmdb.search.limits import MAX_SHIFTS


@dataclass(frozen=True, kw_only=True)
class TreeSettings:
    """The pruning rules of the loose stage, and as `strict_` those of the stage before it."""

    mb: int = 3  # modifications on one peptide
    npm: bool = False  # prune a modification whose own cleavage matches no peak
    sr: float = 0.3  # the least share of the highest peaks' intensity that is matched
    mpe: float = 0.0  # the least evenness of matches among fragments with 0, 1, 2... modifications
    strict_mb: int = 1
    strict_npm: bool = True
    strict_sr: float = 0.4
    strict_mpe: float = 0.99
    residues_per_mod: int = 3  # the length's bound on MB; 0 for none
    prune_compensating: bool = True
    two_stages: bool = True  # if not, the last stage searches the whole catalogue
    trust_store: bool = True  # also trust the modifications that recur in the store
    beam: float = 8.0  # log odds that a path may trail a complete one by; 0 for no limit

    RANGES: ClassVar[dict[str, tuple[float, float]]] = {
        "mb": (1, MAX_SHIFTS),
        "sr": (0, 1),
        "mpe": (0, 1),
        "strict_mb": (1, MAX_SHIFTS),
        "strict_sr": (0, 1),
        "strict_mpe": (0, 1),
        "residues_per_mod": (0, 20),
        "beam": (0, 1000),
    }
