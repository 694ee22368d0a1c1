"""The records that a walk of the prefix tree works on, and the leaves that it gives."""

from typing import NamedTuple

from ptmdb.search.kernels.jit import leaf
from ptmdb.search.kernels.records import Array, Record, field, record, records
from ptmdb.search.limits import MAX_SHIFTS
from ptmdb.search.scoring.ladder import SITES

LEAVES = 8  # kept of one stretch
CELLS = 1 << 15


class Leaf(Record):
    """A set of modifications on their sites."""

    score: float  # nats: the fragments' score plus the log prior
    mods: int = field("i1")  # how many
    site: Array = field("i1", MAX_SHIFTS)  # from 1; 0 and length + 1 are the termini
    prior_index: Array = field("i2", MAX_SHIFTS)  # in `Priors.shifts`
    mass: Array = field("f8", MAX_SHIFTS)  # Da


class Node(Record):
    """The state of the path on reaching a site. Scores are in nats."""

    carried: float  # Da of the modifications so far
    left: int  # modifications to come
    rare: int  # 1 if one of them may be rare
    fragment_score: float
    prior: float  # the log prior of the modifications so far
    intensity: float  # the fraction of the spectrum's that is matched so far
    matched: int  # a bit for each side of the cleavage just passed
    prior_index: int  # of the modification on the site just passed, or -1
    latest: float  # Da of the latest modification
    option: int  # the next branch; `stop` is the unmodified one
    stop: int
    tried: float  # Da of the last branch taken
    kind: int  # of this site: the number of its bit
    best_leaf: float  # the best of any leaf's whole prior plus its fragment score up to here


class Cell(Record):
    """A cache entry that many paths share: a cleavage with one shift before it."""

    key: int
    walk: int  # the one that it is valid for
    fragment_score: float = field("f4")  # nats, of the two fragments
    intensity: float = field("f4")  # the fraction that they match
    best_arrival: float = field("f4")  # nats, of the best path to get here
    matched: int = field("i4")  # a bit for each side


class Stretch(Record):
    """The sites that a walk covers, and the mass shift that it must explain."""

    first: int  # sites, inclusive
    last: int
    before: float  # Da of the modifications before it
    mass: float  # Da of its own
    delta: float  # Da of all on the peptide
    sd: float  # Da, the scale of the error of `mass`
    tolerance: float  # Da
    by_site: bool  # leaves that differ only in their sites are both kept
    leaves: int  # found so far
    walks: int
    nodes: int  # made in all walks


class Tree(NamedTuple):
    """One thread's buffers for walking a tree."""

    stretch: Stretch
    path: Array  # (SITES + 1,) Node records, by site
    cells: Array  # (CELLS,) Cell records, a hash table
    leaves: Array  # Leaf records, the best first; the last two are scratch


def new_tree(leaves: int = LEAVES) -> Tree:
    return Tree(
        record(Stretch),
        records(SITES + 1, Node),
        records(CELLS, Cell),
        records(leaves + 2, Leaf),
    )


@leaf
def set_stretch(
    stretch: Stretch, first: int, last: int, before: float, mass: float, delta: float
) -> None:
    """Begin a new stretch, with no leaves. The arguments are its fields."""
    stretch.first, stretch.last, stretch.leaves = first, last, 0
    stretch.before, stretch.mass, stretch.delta = before, mass, delta
