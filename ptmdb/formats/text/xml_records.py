"""Streams the records of an XML file, in bounded memory and without expanding any entity."""

import codecs
from collections.abc import Container, Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ptmdb.formats.text import decoding, limits
from ptmdb.formats.text.source import Source

_MAX_DEPTH = 100


class _Collector:
    """Builds a tree for each outermost element with a wanted tag, and forgets all else."""

    def __init__(self, source: Source, tags: Container[str], openings: Container[str]) -> None:
        self.records: list[tuple[int, Element]] = []
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.StartDoctypeDeclHandler = self._doctype
        self._source, self._tags, self._openings = source, tags, openings
        self._tree: TreeBuilder | None = None
        self._depth = self._record_depth = self._line = 0

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise self._source.error(
                f"elements are nested past the limit of {_MAX_DEPTH}. Convert the run again.",
                self.parser.CurrentLineNumber,
            )
        if self._tree is None:
            if tag in self._openings:
                self.records.append((self.parser.CurrentLineNumber, Element(tag, attributes)))
            if tag not in self._tags:
                return
            self._tree, self._record_depth = TreeBuilder(), self._depth
            self._line = self.parser.CurrentLineNumber
            self.parser.CharacterDataHandler = self._tree.data
        self._tree.start(tag, attributes)

    def _end(self, tag: str) -> None:
        if self._tree is not None:
            element = self._tree.end(tag)
            if self._depth == self._record_depth:
                self.records.append((self._line, element))
                self._tree = self.parser.CharacterDataHandler = None
        self._depth -= 1

    def _doctype(self, *_: object) -> None:
        # Entities can be declared nowhere else, and no format read here has a document type.
        raise self._source.error(
            "it has a DOCTYPE, which may declare XML entities; ptmdb does not expand those. "
            "Remove the declaration, or export the file again.",
            self.parser.CurrentLineNumber,
        )


def records(
    source: Source, tags: Container[str], openings: Container[str] = ()
) -> Iterator[tuple[int, Element]]:
    """Each outermost element with one of the tags, with the line that it starts on.

    An element whose tag is in `openings` is yielded as it opens, with only its attributes.
    """
    collector = _Collector(source, tags, openings)
    # Declared encodings are often wrong, and all that is read here is ASCII in each of them.
    pieces = codecs.iterdecode(decoding.narrow_chunks(source), "utf-8-sig", "replace")
    since_record = 0
    try:
        for index, piece in enumerate(pieces):
            collector.parser.Parse(piece if index else piece.lstrip(), False)
            since_record = 0 if collector.records else since_record + len(piece)
            if since_record > limits.XML_RECORD_BYTES:
                raise source.error(
                    f"a record is past the limit of {limits.XML_RECORD_BYTES:,} bytes. "
                    "Convert the run again, with peak picking.",
                    collector.parser.CurrentLineNumber,
                )
            yield from collector.records
            collector.records.clear()
        collector.parser.Parse("", True)
    except expat.ExpatError as error:
        raise source.error(
            f"the XML is damaged or cut short ({expat.ErrorString(error.code)}). "
            "Copy or convert the file again.",
            error.lineno,
        ) from None
    yield from collector.records
