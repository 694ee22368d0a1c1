"""The search space, for Python and for kernels."""

from dataclasses import dataclass

from ptmdb.search.chemistry.enzymes import Enzyme
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications
from ptmdb.search.jit import Record, layout, record
from ptmdb.search.limits import MAX_SHIFTS

RULES = layout(
    ("residue_mass", "f8", 32),
    ("n_term", "f8"),
    ("c_term", "f8"),
    ("min_shift", "f8"),
    ("max_shift", "f8"),
    ("max_shifts", "i8"),
    ("min_length", "i8"),
    ("max_length", "i8"),
    ("missed_cleavages", "i8"),
    ("termini", "i8"),
)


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

    def rules(self) -> Record:
        rules = record(RULES)
        rules.residue_mass = self.fixed.residue_masses()
        rules.n_term, rules.c_term = self.fixed.on(N_TERM), self.fixed.on(C_TERM)
        for name in (RULES.names or ())[3:]:
            rules[name] = getattr(self, name)
        return rules
