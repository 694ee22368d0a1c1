"""How a sample was prepared, as far as the search needs to know."""

from dataclasses import dataclass
from typing import NamedTuple

from ptmdb.search.chemistry.modifications import FixedModifications


class LabelForm(NamedTuple):
    """One of several isotopic forms that a site carries in one run, other than the fixed one."""

    site: str  # K, R or N-term
    name: str  # in Unimod
    mass: float  # Da, of the whole label


@dataclass(frozen=True)
class Preparation:
    """Runs can be searched together only if they have the same."""

    enzyme: str  # a name or a rule
    termini: int  # 0 for no enzyme
    fixed: FixedModifications
    label_forms: tuple[LabelForm, ...] = ()
