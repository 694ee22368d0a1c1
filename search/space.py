"""The search space: which peptides and mass shifts are candidates."""

from dataclasses import dataclass

from ptmdb.search.chemistry.enzymes import Enzyme
from ptmdb.search.chemistry.modifications import C_TERM, N_TERM, FixedModifications
from ptmdb.search.kernels.records import Array, Record, field, record
from ptmdb.search.limits import MAX_SHIFTS


class Rules(Record):
    """A SearchSpace as a record, which kernels can read."""

    residue_mass: Array = field("f8", 32)  # Da, by residue code, with fixed modifications
    n_term: float  # Da, the fixed modification of the N-terminus
    c_term: float  # Da, and of the C-terminus
    min_shift: float  # Da
    max_shift: float  # Da
    max_shifts: int  # on one peptide
    min_length: int  # residues
    max_length: int  # residues
    missed_cleavages: int  # the most in a peptide
    termini: int  # the fewest ends that must follow the enzyme: 0, 1 or 2
    has_glycans: bool  # the candidates are for spectra with oxonium ions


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
    is_min_shift_given: bool = False  # by the user, and not the default
    is_max_shift_given: bool = False

    def rules(self) -> Rules:
        rules = record(Rules)
        rules.residue_mass = self.fixed.residue_masses()
        rules.n_term, rules.c_term = self.fixed.on(N_TERM), self.fixed.on(C_TERM)
        rules.min_shift, rules.max_shift = self.min_shift, self.max_shift
        rules.min_length, rules.max_length = self.min_length, self.max_length
        rules.max_shifts, rules.termini = self.max_shifts, self.termini
        rules.missed_cleavages = self.missed_cleavages
        return rules
