"""Helpers for the result formats that are tables."""

from collections import defaultdict

from ptmdb.formats.results.hits import optional

Cells = defaultdict[str, str]  # a row by its columns' keys; an absent cell is empty


def key(column: str) -> str:
    """A column's name in lower case, with underscores and runs of blanks as one space."""
    return " ".join(column.lower().replace("_", " ").split())


def minutes(text: str) -> float | None:
    """A time in minutes, as seconds."""
    value = optional(text)
    return None if value is None else 60 * value
