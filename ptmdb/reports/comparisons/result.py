"""What a comparison found, in a table and in words."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ptmdb.reports.comparisons.profiles import elution_profiles
from ptmdb.reports.wording import counted, shift_name
from ptmdb.search.kernels.records import Array
from ptmdb.store import columns

SIGNIFICANT = 0.05  # adjusted p-value
# Interference and normalisation leave errors that are alike in all replicates, so intensities are
# tested for a change of more than this. It is the default of limma's TREAT.
LEAST_FOLD = 1.2


class Replicate(NamedTuple):
    """A biological replicate of one group."""

    name: str
    group: int  # 0 for a, 1 for b
    run_ids: tuple[int, ...]


class Amounts(NamedTuple):
    """Normalised log2 intensities, with the rows of the table and a column for each replicate."""

    tested: Array  # less the changes of the protein, unless the rows are proteins
    raw: Array
    psm_ids: Sequence[Sequence[int]]  # of each row's most intense peptidoform; none for channels


@dataclass(frozen=True, repr=False)
class Comparison:
    """Group b against group a."""

    store: Path
    groups: tuple[str, str]
    by: str
    measure: str  # spectra or intensity
    table: pa.Table
    samples: Sequence[str]  # of the runs
    notes: Sequence[str] = ()
    replicates: Sequence[Replicate] = ()
    amounts: Amounts | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return f"<Comparison: {self.summary}>"

    @property
    def summary(self) -> str:
        """The answer, in a sentence or two."""
        return self.answer(is_raw=False)

    @property
    def has_raw(self) -> bool:
        """Whether the table also has tests that leave the protein's change in."""
        return "raw_p_value" in self.table.column_names

    def answer(self, *, is_raw: bool) -> str:
        """The answer of the main tests, or of those that leave the protein's change in."""
        a, b = self.groups
        names = (f"{'raw_' * is_raw}{name}" for name in ("adjusted_p_value", "log2_ratio"))
        pairs = zip(*(self.table[name].to_pylist() for name in names), strict=True)
        tested = [(p, ratio) for p, ratio in pairs if p is not None]
        is_up = [ratio > 0 for p, ratio in tested if p <= SIGNIFICANT]
        how = "in intensity" if self.measure == "intensity" else "in share of spectra"
        if self.has_raw:
            how = "with the protein's change left in" if is_raw else "apart from the protein"
        if tested:
            bound = f"over {LEAST_FOLD}-fold, " * (self.measure == "intensity")
            text = (
                f"In {b} against {a}, {f'{len(is_up):,}' if is_up else 'none'} of "
                f"{counted(len(tested), f'tested {self.by}')} "
                f"{'change' if len(is_up) > 1 else 'changes'} {how} "
                f"({bound}adjusted p ≤ {SIGNIFICANT})"
            )
            text += f": {sum(is_up):,} up, {is_up.count(False):,} down." if is_up else "."
        elif self.has_raw and not is_raw and self.ranked(is_raw=True):
            text = (
                f"Nothing can be tested {how} between {a} and {b}, for lack of unshifted peptides. "
                "The raw tests leave the protein's change in."
            )
        elif self.table.num_rows:
            text = (
                f"Nothing can be tested between {a} and {b}. A test needs two biological "
                "replicates in each, and every row's remark says what it lacks."
            )
        else:
            text = f"There is no {self.by} to compare between {a} and {b}."
        only_in = self.table["only_in"].to_pylist() if self.amounts else []
        if any(only_in):
            in_a, in_b = only_in.count("a"), only_in.count("b")
            text += f" Measured only in {b}: {in_b:,}; only in {a}: {in_a:,}."
        return text

    def ranked(self, *, is_raw: bool = False) -> list[int]:
        """The numbers of the tested rows, the most significant first."""
        p_values = np.array(self.table[f"{'raw_' * is_raw}p_value"].to_pylist(), float)
        order = np.argsort(p_values, kind="stable")[: np.isfinite(p_values).sum()]
        return [*order.tolist()]

    def rows(self, numbers: Sequence[int]) -> list[dict[str, Any]]:
        """These rows of the table."""
        return [*self.table.take(columns.column(np.array(numbers, np.int64))).to_pylist()]

    def name(self, row: dict[str, Any]) -> str:
        """What a row is called, such as `GAPDH C152 Trioxidation`."""
        protein = row.get("gene") or row.get("accession")
        if self.by == "substitution":
            return f"{protein} {row['from_residue']}{row['position']}{row['to_residue']}"
        if self.by == "site":
            return f"{protein} {row['residue']}{row['position']} {row['name'] or shift_name(row)}"
        return str(protein or shift_name(row))

    def elution_profiles(self, row: int) -> pa.Table:
        """The points of a row's most intense peptidoform and charge, in each run that has it."""
        psm_ids = self.amounts.psm_ids[row] if self.amounts and self.amounts.psm_ids else ()
        run_ids = [run_id for replicate in self.replicates for run_id in replicate.run_ids]
        return elution_profiles(self.store, psm_ids, run_ids)
