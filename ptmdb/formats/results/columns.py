"""Helpers for the result formats that are tables."""

import re
from collections import defaultdict

from ptmdb.formats.results.hits import Hit, Modification, optional
from ptmdb.formats.text import numbers

Cells = defaultdict[str, str]  # a row by its columns' keys; an absent cell is empty


def key(column: str) -> str:
    """A column's name in lower case, with underscores and runs of blanks as one space."""
    return " ".join(column.lower().replace("_", " ").split())


def minutes(text: str) -> float | None:
    """A time in minutes, as seconds."""
    value = optional(text)
    return None if value is None else 60 * value


def add_site_probabilities(hit: Hit, marked: str, applies: list[bool]) -> None:
    """Set the site probabilities of a hit's modifications from text like `AS(0.1)T(0.9)K`.

    `applies` says, for each of the hit's modifications, whether the text is about it.
    """
    found, position = {}, 0
    for letters, probability in re.findall(r"([A-Z]*+)(?:\(([\d.,]+)\)|$)", marked):
        position += len(letters)
        if probability:
            found[position] = min(numbers.number(probability), 1.0)
    mods: list[Modification] = []
    for mod, meant in zip(hit.mods, applies, strict=True):
        known = found.get(mod.position or 0) if meant else None
        mods.append(mod if known is None else mod._replace(probability=known))
    hit.mods = mods
