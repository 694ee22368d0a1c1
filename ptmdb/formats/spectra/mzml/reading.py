"""Reads an mzML document: a small one with the XML parser alone, a large one mostly in blocks."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra import acquisition
from ptmdb.formats.spectra.mzml import arrays, spectrum, templates
from ptmdb.formats.spectra.mzml.layout import Groups, Layout
from ptmdb.formats.spectra.record import Peaks
from ptmdb.formats.spectra.run import RunBuilder
from ptmdb.formats.spectra.workers import InOrder
from ptmdb.formats.text import decoding, xml_records
from ptmdb.formats.text.source import Source

if TYPE_CHECKING:
    from ptmdb.formats.spectra.mzml.blocks import Block

COMPILED_FROM_BYTES = 2**23  # a smaller file is read before numba would have started
BLOCK_BYTES = 2**21
_LARGEST_BLOCK = 2**25  # a longer spectrum goes to the XML parser, which has the limit on size
_END = b"</spectrum>"
_DIA = {"MS:1003215", "MS:1003224", "MS:1003225", "MS:1003226", "MS:1003227", "MS:1003228"}
_RECORDS = {"spectrum", "referenceableParamGroup", "fileContent", "chromatogram", "offset"}


def read(source: Source, run: RunBuilder, external: arrays.External | None = None) -> None:
    """Add the spectra of an mzML file to a run. `external` gives the arrays of an mzMLb file."""
    reader = _Reader(source, run, external)
    if source.stored_bytes < COMPILED_FROM_BYTES:
        for chunk in decoding.narrow_chunks(source):
            reader.feed(chunk)
    else:
        from ptmdb.formats.spectra.mzml import blocks  # loads numba

        parsing, stretches = InOrder(run.workers), _stretches(source)
        reader.feed(next(stretches))  # has the parameter groups, which templates need
        for data in stretches:
            parsing.submit(partial(blocks.parse, data, reader.templates()), reader.take)
        parsing.finish()
    reader.feed(b"", is_last=True)


def _stretches(source: Source) -> Iterator[bytes]:
    """The file up to the end of its first spectrum, and then in blocks of whole spectra."""
    held: list[bytes | memoryview] = []
    size, is_first = 0, True
    for chunk in decoding.narrow_chunks(source):
        size += len(chunk)
        end = chunk.find(_END) if is_first else chunk.rfind(_END) if size >= BLOCK_BYTES else -1
        if end < 0 and size < _LARGEST_BLOCK:
            held.append(chunk)
            continue
        cut = len(chunk) if end < 0 else end + len(_END)
        yield b"".join((*held, memoryview(chunk)[:cut]))
        held, size, is_first = [memoryview(chunk)[cut:]], len(chunk) - cut, False
    yield b"".join(held)


class _Reader:
    """The XML parser sees all of a file but the spectra that fit a template."""

    def __init__(self, source: Source, run: RunBuilder, external: arrays.External | None) -> None:
        self._source, self._run, self._external = source, run, external
        self._parser = xml_records.Parser(source, _RECORDS)
        self._groups: Groups = {}
        self._templates: templates.Templates | None = None

    def templates(self) -> templates.Templates:
        """Those that hold for the parameter groups read so far."""
        self._templates = self._templates or templates.Templates(self._source, self._groups)
        return self._templates

    def feed(self, data: bytes, is_last: bool = False) -> None:
        """Read the next bytes of the file with the XML parser."""
        for line, element in self._parser.feed(data, is_last):
            if element.tag == "referenceableParamGroup":
                self._groups[element.get("id", "")] = element.findall("cvParam")
                self._templates = None
            elif element.tag == "fileContent":
                if any(param.get("accession") in _DIA for param in element):
                    raise acquisition.dia_error(self._source.label)
            elif element.tag == "spectrum":
                self._add(element, line)

    def take(self, block: "Block") -> None:
        """Read the next block of the file."""
        parser, start, may_skip = self._parser, 0, self._may_skip(block)
        for template, first, stop, ready in block.pieces:
            if template and may_skip:
                layout = template.layout
                texts = block.texts[first : first + layout.slots] + layout.constants
                peaks = partial(self._peaks_in, block, first, layout, texts, ready)
                try:
                    spectrum.add(layout, texts, peaks, self._run)
                except ValueError as error:
                    line = parser.line + template.lines_before
                    raise self._error(error, line, texts[layout.title]) from None
                parser.skipped_lines += template.lines
            else:
                self.feed(block.data[start:stop])
                may_skip = self._may_skip(block)
            start = stop
        if rest := block.data[start:]:
            self.feed(rest)
        self._run.flush()

    def _may_skip(self, block: "Block") -> bool:
        """Whether the parser would take what comes next for a spectrum, as its template does."""
        has_room = self._parser.depth + templates.DEEPEST <= xml_records.MAX_DEPTH
        is_current = block.templates is self._templates
        return has_room and is_current and self._parser.has_just_closed("spectrum")

    def _add(self, element: Element, line: int) -> None:
        try:
            layout = Layout(element, self._groups)
            peaks = partial(arrays.peaks, layout, layout.constants, self._external, self._run)
            spectrum.add(layout, layout.constants, peaks, self._run)
        except ValueError as error:
            raise self._error(error, line, element.get("id", "")) from None

    def _peaks_in(
        self,
        block: "Block",
        first_slot: int,
        layout: Layout,
        texts: list[str],
        ready: Peaks | None,
        level: int,
    ) -> Peaks:
        if ready:
            return ready
        for array in layout.arrays:
            if array.encoded < layout.slots:
                texts[array.encoded] = block.encoded(first_slot + array.encoded)
        return arrays.peaks(layout, texts, self._external, self._run, level)

    def _error(self, error: ValueError, line: int, title: str) -> PtmdbError:
        return self._source.error(
            f"{error}. Convert the run again with msconvert, with peak picking and zlib.",
            f"line {line}, spectrum {decoding.quoted(title)}",
        )
