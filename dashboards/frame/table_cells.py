"""A table's values as a reader sees them: rounded numbers, short lists, and links."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ptmdb.formats.text import cells
from ptmdb.reports import web_links

Cell = str | list[str | tuple[str, str]]  # a text, or texts and (text, address) links
_LISTED = 3  # proteins of one cell; the CSV has them all
_LONGEST = 400  # characters
_LISTS = ("accession", "accessions", "proteins", "counted_for", "genes")


def written(value: Any, number_format: str | None) -> str:
    """`number_format` is printf's, or `percent`, or `localized` for a count."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        if number_format in ("percent", "localized"):
            return f"{value:.1%}" if number_format == "percent" else f"{value:,.0f}"
        if number_format:
            return number_format % value
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    text = cells.one_line(", ".join(map(str, value)) if isinstance(value, list) else str(value))
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"


def linked(name: str, values: Sequence[Any], unimod: Mapping[str, str]) -> list[Cell] | None:
    """A column of text with links to the public databases, if it is one that can have any."""
    if name in _LISTS:
        address = (lambda _: None) if name == "genes" else web_links.uniprot
        return [_listed((value or "").split(";"), address) for value in values]
    if name == "dbsnp_id":
        return [_listed([value or ""], web_links.dbsnp) for value in values]
    if name == "name":
        return [
            _listed([value or ""], lambda n: web_links.unimod(unimod.get(n))) for value in values
        ]
    return None


def _listed(names: Sequence[str], address: Callable[[str], str | None]) -> Cell:
    parts: list[str | tuple[str, str]] = []
    for name in names[:_LISTED]:
        text, link = written(name, None), address(name)
        parts += [", "] * bool(parts) + [(text, link) if link else text]
    if len(names) > _LISTED:
        parts.append(f" and {len(names) - _LISTED:,} more")
    return parts
