"""The isotopic impurities of a lot of TMT or iTRAQ reagents, as its data sheet gives them."""

import re
from pathlib import Path
from typing import NamedTuple

from ptmdb.formats.text import numbers
from ptmdb.formats.text.source import Source
from ptmdb.formats.text.tables import Row, read_table
from ptmdb.search.chemistry.isobaric import CARBON_13, NITROGEN_15, channel_in

_OWN = re.compile(r"0|monoisotopic|main|m\+?0?")
_STEP = re.compile(r"([+-])(?:([12])x?)?(13c|15n|c13|n15)")
_NONE = ("", "-", "\u2013", "\u2014", "na", "n/a", "nd")
_MOST_AS_FRACTION = 0.2  # every real lot has an impurity of over 0.2%, and none of over 20%
_MOST_PERCENT = 50

Place = float | str  # a distance in m/z from the reagent's own reporter, or a channel's name


class Reagent(NamedTuple):
    """Where one reagent's reporter ions are seen. The shares sum to 1."""

    line: int
    shares: dict[Place, float]


def read_impurities(path: Path) -> dict[str, Reagent]:
    """The reagents of a table with a row for each, by their channel.

    Its columns are distances (-2, -1, +1, +2, or -13C, +15N and so on), or else channels.
    """
    source, table = Source.of(path), read_table(path)
    header = next((row for row in table if len(_places(row)) > 1), None)
    if header is None:
        raise source.error(
            "it has no header of an impurity table. Name the columns channel, -2, -1, +1, +2, "
            "and give a row of percentages for each reagent.",
            table[0].line,
        )
    places, reagents = _places(header), dict[str, Reagent]()
    for row in table[table.index(header) + 1 :]:
        if row.cells == header.cells or row.cells[0].startswith("#") or len(row.cells) < 2:
            continue
        name = next(filter(None, map(channel_in, row.cells[: min(places)])), None)
        if name is None or name in reagents or len(row.cells) > len(header.cells):
            problem = "has more cells than the header" if name else "names no channel"
            problem = f"repeats the channel {name}" if name in reagents else problem
            raise source.error(f"this row {problem}. Correct or delete it.", row.line)
        cells = row.cells + [""] * len(header.cells)
        for i, heading in enumerate(header.cells):
            if i and i not in places and 0 < (_number(cells[i].rstrip("%")) or 0) < _MOST_PERCENT:
                problem = f"the column {heading!r} seems to hold impurities, but not which"
                raise source.error(
                    f"{problem}. Name it like -2 or +15N, or delete it.", header.line
                )
        try:
            reagents[name] = Reagent(row.line, {p: _share(cells[i]) for i, p in places.items()})
        except ValueError as error:
            raise source.error(f"{error}. Give a percentage.", row.line) from None
    if not reagents:
        raise source.error("the table has a header and no rows. Add a row for each reagent.")
    highest = max(share for reagent in reagents.values() for share in reagent.shares.values())
    is_percent = highest > _MOST_AS_FRACTION or any("%" in "".join(row.cells) for row in table)
    for name, (line, shares) in reagents.items():
        own = next((p for p in shares if p in (0.0, name)), 0.0)
        shares.setdefault(own, (100 if is_percent else 1) - sum(shares.values()))
        if 2 * shares[own] <= (total := sum(shares.values())) or shares[own] <= 0:
            raise source.error(f"most of {name} would be impurities. Check the row.", line)
        shares.update({place: share / total for place, share in shares.items()})
    return reagents


def _places(row: Row) -> dict[int, Place]:
    """What each column stands for, if the row is the header."""
    found = {i: _place(cell) for i, cell in enumerate(row.cells) if i}
    return {i: place for i, place in found.items() if place is not None}


def _place(heading: str) -> Place | None:
    text = re.sub(r"[\s%()*]|^%?\s*of", "", heading.lower().replace("\u2212", "-"))
    if _OWN.fullmatch(text):
        return 0.0
    if (steps := _number(text.removeprefix("m"))) is not None and steps in range(-3, 4):
        return None if heading.strip().startswith("(") and text[0].isdigit() else steps * CARBON_13
    if text and not _STEP.sub("", text):
        return sum(
            int(sign + (times or "1")) * (CARBON_13 if "c" in isotope else NITROGEN_15)
            for sign, times, isotope in _STEP.findall(text)
        )
    return channel_in(heading)


def _share(cell: str) -> float:
    # A data sheet has `7.2% (127C)`. A number in brackets is not such a note.
    text = re.sub(r"\((1\d\d\b|[^()]*[A-Za-z])[^()]*\)|\(-?\)|%", "", cell).strip()
    share = 0.0 if text.lower() in _NONE else numbers.number(text)
    if share < 0:
        raise ValueError(f"{text} is negative")
    return share


def _number(text: str) -> float | None:
    try:
        return numbers.number(text)
    except ValueError:
        return None
