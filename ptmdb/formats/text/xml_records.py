"""Streams the records of an XML file, in bounded memory and without expanding any entity."""

import codecs
from collections.abc import Container, Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ptmdb.formats.text import decoding, limits
from ptmdb.formats.text.source import Source

MAX_DEPTH = 100


class Parser:
    """Builds a tree for each outermost element with a wanted tag, and forgets all else."""

    def __init__(self, source: Source, tags: Container[str], openings: Container[str] = ()) -> None:
        self.depth = 0  # the number of open elements
        self.skipped_lines = 0  # of whole records that the caller has read, and not fed
        self._records: list[tuple[int, Element]] = []
        self._expat = expat.ParserCreate()
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.StartDoctypeDeclHandler = self._doctype
        # Declared encodings are often wrong, and all that is read here is ASCII in each of them.
        self._decoder = codecs.getincrementaldecoder("utf-8-sig")("replace")
        self._source, self._tags, self._openings = source, tags, openings
        self._tree: TreeBuilder | None = None
        self._record_depth = self._record_line = self._fed = self._since_record = 0
        self._last_end = ("", 0)  # the last record's tag, and the byte at which its end tag starts

    @property
    def line(self) -> int:
        return self._expat.CurrentLineNumber + self.skipped_lines

    def feed(self, data: bytes, is_last: bool = False) -> Iterator[tuple[int, Element]]:
        """The records that end in the next piece of the file, each with its first line.

        Those before any damage come first, so that a file's first fault is the one reported.
        """
        text = self._decoder.decode(data, is_last)
        text = text if self._fed else text.lstrip()
        self._fed += len(text) if text.isascii() else len(text.encode())
        try:
            self._expat.Parse(text, is_last)
        except expat.ExpatError as error:
            yield from self._records
            raise self._source.error(
                f"the XML is damaged or cut short ({expat.ErrorString(error.code)}). "
                "Copy or convert the file again.",
                error.lineno + self.skipped_lines,
            ) from None
        found, self._records = self._records, []
        self._since_record = 0 if found else self._since_record + len(text)
        if self._since_record > limits.XML_RECORD_BYTES:
            raise self._source.error(
                f"a record is past the limit of {limits.XML_RECORD_BYTES:,} bytes. "
                "Convert the run again, with peak picking.",
                self.line,
            )
        yield from found

    def has_just_closed(self, tag: str) -> bool:
        """Whether the last thing fed was the end of such a record, which a sibling may follow."""
        return self.depth > 0 and self._last_end == (tag, self._fed - len(tag) - len("</>"))

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self._source.error(
                f"elements are nested past the limit of {MAX_DEPTH}. Convert the run again.",
                self.line,
            )
        if self._tree is None:
            if tag in self._openings:
                self._records.append((self.line, Element(tag, attributes)))
            if tag not in self._tags:
                return
            self._tree, self._record_depth, self._record_line = TreeBuilder(), self.depth, self.line
            self._expat.CharacterDataHandler = self._tree.data
        self._tree.start(tag, attributes)

    def _end(self, tag: str) -> None:
        if self._tree is not None:
            element = self._tree.end(tag)
            if self.depth == self._record_depth:
                self._records.append((self._record_line, element))
                self._last_end = tag, self._expat.CurrentByteIndex
                self._tree = self._expat.CharacterDataHandler = None
        self.depth -= 1

    def _doctype(self, *_: object) -> None:
        # Entities can be declared nowhere else, and no format read here has a document type.
        raise self._source.error(
            "it has a DOCTYPE, which may declare XML entities; ptmdb does not expand those. "
            "Remove the declaration, or export the file again.",
            self.line,
        )


def records(
    source: Source, tags: Container[str], openings: Container[str] = ()
) -> Iterator[tuple[int, Element]]:
    """Each outermost element with one of the tags, with the line that it starts on.

    An element whose tag is in `openings` is yielded as it opens, with only its attributes.
    """
    parser = Parser(source, tags, openings)
    for chunk in decoding.narrow_chunks(source):
        yield from parser.feed(chunk)
    yield from parser.feed(b"", is_last=True)
