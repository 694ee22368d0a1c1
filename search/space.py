"""The search space, for Python and for kernels."""

from dataclasses import dataclass

from ptmdb.search.chemistry.enzymes import Enzyme
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications
from ptmdb.search.kernels.records import Array, Record, field, record
from ptmdb.search.limits import MAX_SHIFTS


class Rules(Record):
    residue_mass: Array = field("f8", 32)
    n_term: float
    c_term: float
    min_shift: float
    max_shift: float
    max_shifts: int
    min_length: int
    max_length: int
    missed_cleavages: int
    termini: int


@dataclass(frozen=True)
class SearchSpace:
    """Which peptides and shifts are candidates."""

    enzyme: Enzyme
    fixed: FixedModifications
    termini: int = 1
    missed_cleavages: int = 2
    min_length: int = 7
    max_length: int = 50
    min_shift: float = -200.0
    max_shift: float = 500.0
    max_shifts: int = MAX_SHIFTS

    def rules(self) -> Rules:
        rules = record(Rules)
        rules.residue_mass = self.fixed.residue_masses()
        rules.n_term, rules.c_term = self.fixed.on(N_TERM), self.fixed.on(C_TERM)
        for name in (Rules.dtype.names or ())[3:]:
            rules[name] = getattr(self, name)
        return rules
