"""The markup that many spectra share, parsed once."""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra.mzml.layout import Groups, Layout, Slot
from ptmdb.formats.text import xml_records
from ptmdb.formats.text.source import Source

DEEPEST = 20  # elements in a template; the specification has seven
_LONGEST = 2**16  # bytes of a template that is worth keeping
_MOST_KEPT = 1000
_SLOT = "\ue000"  # a private-use character, which starts a slot's number
_SPECTRUM = re.compile(r"([ \t\r\n]*)<spectrum\s")
_LINE_END = re.compile(r"\r\n?|\n")


class Template(NamedTuple):
    layout: Layout
    lines_before: int  # line ends before its first tag
    lines: int


class Templates:
    """The templates of a file whose parameter groups are `groups`."""

    def __init__(self, source: Source, groups: Groups) -> None:
        self._source, self._groups = source, dict(groups)
        self._known: dict[tuple[bytes, ...], Template | None] = {}

    def of(self, parts: tuple[bytes, ...]) -> Template | None:
        """The template of the markup around some slots. None unless it is one plain spectrum."""
        if parts in self._known:
            return self._known[parts]
        if sum(map(len, parts)) > _LONGEST or len(self._known) >= _MOST_KEPT:
            return None
        template = self._known[parts] = self._parsed(parts)
        return template

    def _parsed(self, parts: tuple[bytes, ...]) -> Template | None:
        numbered = (part + f"{_SLOT}{slot}".encode() for slot, part in enumerate(parts[:-1]))
        markup = b"".join((*numbered, parts[-1]))
        text, slots = markup.decode(errors="replace"), len(parts) - 1
        opening = _SPECTRUM.match(text)
        if not opening or text.count(_SLOT) != slots or "&#" in text:
            return None
        try:
            [(_, spectrum)] = xml_records.Parser(self._source, {"spectrum"}).feed(markup, True)
            if _depth(spectrum) > DEEPEST or _mark_slots(spectrum) != slots:
                return None
            layout = Layout(spectrum, self._groups, slots)
        except (PtmdbError, ValueError):
            return None  # the parser will meet the fault too, and name its line
        return Template(layout, *(len(_LINE_END.findall(part)) for part in (opening[1], text)))


def _mark_slots(spectrum: Element) -> int:
    """Turn each slot that is a whole value or text into a Slot, and count those."""
    count = 0
    for element in spectrum.iter():
        for name, value in element.items():
            if re.fullmatch(f"{_SLOT}[0-9]+", value):
                element.set(name, Slot(value[1:]))
                count += 1
        if element.text and re.fullmatch(f"{_SLOT}[0-9]+", element.text):
            element.text = Slot(element.text[1:])
            count += 1
    return count


def _depth(element: Element) -> int:
    return 1 + max(map(_depth, element), default=0)
