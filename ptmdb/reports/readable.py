"""Tables for people: headings in words, no internal ids, and no more digits than mean something."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import pyarrow as pa

from ptmdb.reports.headings import label

_PUBLIC_IDS = ("dbsnp_id", "variant_id")
_OTHER = "%.4g"  # for a number that has no format of its own


class Column(NamedTuple):
    name: str
    heading: str
    number_format: str  # printf's, or percent

    def value(self, value: Any) -> str | float | None:
        """Text, or a rounded number."""
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, Decimal):
            value = float(value)
        if isinstance(value, list):
            return "; ".join(map(self.text, value))
        if not isinstance(value, float):
            return value if isinstance(value, int | None) else str(value)
        if not math.isfinite(value):
            return None
        if self.number_format == "percent":
            return round(value, 4)
        return float(self.number_format % value)

    def text(self, value: Any) -> str:
        value = self.value(value)
        if value is None or isinstance(value, str):
            return value or ""
        if self.number_format == "percent":
            return f"{value:.1%}"
        if isinstance(value, int) and "+" not in self.number_format:
            return str(value) if self.name in ("position", "scan") else f"{value:,}"
        return str(self.number_format % value)


def column(name: str, is_users: bool = False) -> Column:
    """How a column is shown. A heading that `is_users` text stays as it is."""
    if is_users:
        return Column(name, name, _OTHER)
    heading, number_format = label(name)
    if name.startswith("is_") and heading.startswith("Is "):
        heading = heading.removeprefix("Is ").capitalize()
    number_format = number_format or label(name.removeprefix("raw_").removeprefix("protein_"))[1]
    if number_format is None or number_format == "localized":
        number_format = "%.4f" if name.endswith(("mass", "mz", "tolerance", "loss")) else _OTHER
    return Column(name, heading, number_format)


def is_internal(name: str) -> bool:
    return name.endswith(("_id", "_ids", "_key")) and name not in _PUBLIC_IDS


def columns_of(
    table: pa.Table, names: Sequence[str] = (), users: Collection[str] = ()
) -> list[Column]:
    """The columns with these `names`, or else all, but for ids and those that have no value.

    `users` are the names that users gave, such as those of samples.
    """
    return [
        column(name, name in users)
        for name in names or table.column_names
        if name in users
        or (
            name in table.column_names
            and not is_internal(name)
            and table[name].null_count < max(table.num_rows, 1)
        )
    ]
