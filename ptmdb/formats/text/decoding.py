"""Decodes text files, whatever their encoding and line ends."""

import codecs
import re
from collections.abc import Callable, Iterator
from itertools import chain

from ptmdb.formats.text import limits
from ptmdb.formats.text.source import CHUNK_BYTES, Source

_MARKS = (  # the UTF-32 mark starts like the UTF-16 one, so it goes first
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")
_CR_LF = re.compile(rb"\r\r\n|\r\n?")  # CR CR LF is what a second conversion makes of CR LF


def decode(line: bytes) -> str:
    """A line as text. Bytes that are not UTF-8 are read as Windows-1252."""
    try:
        return line.decode()
    except UnicodeDecodeError:  # byte by byte, as an edit can mix the two in one line
        escaped = line.decode(errors="surrogateescape")
        return _STRAY.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), escaped)


def quoted(text: str) -> str:
    """A piece of a file, shortened and quoted for an error message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def head(source: Source) -> bytes:
    """The first 64 KiB of a file, to recognise its format by. UTF-16 and UTF-32 become UTF-8."""
    start = next(source.chunks(2**16), b"")
    if encoding := _wide_encoding(start):
        start = start.decode(encoding, "replace").encode()
    return start.removeprefix(codecs.BOM_UTF8).replace(b"\r", b"\n")


def blocks(
    source: Source, on_no_final_newline: Callable[[], None] | None = None
) -> Iterator[bytes]:
    """The text in blocks of whole lines, each ending in LF. UTF-16 and UTF-32 become UTF-8.

    `on_no_final_newline` is called if the file's last line has no line end.
    """
    rest = b""
    for chunk in narrow_chunks(source):
        data = rest + chunk
        # A CR at the very end may be half of a CR LF, so it waits for the next chunk.
        end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, max(len(data) - 2, 0))) + 1
        block, rest = data[:end], data[end:]
        if len(rest) > limits.LINE_BYTES:
            raise source.error(
                f"a line is longer than the limit of {limits.LINE_BYTES:,} bytes. "
                "Check that this is the right file and that it kept its line ends."
            )
        if block:
            yield _tidy(block, source)
    if rest := rest.rstrip(b"\x1a"):  # the end-of-file mark of DOS
        if on_no_final_newline and rest.strip() and not rest.endswith(b"\r"):
            on_no_final_newline()
        yield _tidy(rest + b"\n", source)


def lines(source: Source, on_no_final_newline: Callable[[], None] | None = None) -> Iterator[str]:
    """The text line by line, without line ends."""
    for block in blocks(source, on_no_final_newline):
        yield from map(decode, block.split(b"\n")[:-1])


def _tidy(block: bytes, source: Source) -> bytes:
    if b"\0" in block:
        raise source.error(
            "it holds zero bytes, so it is damaged or not a text file. Copy or export it again."
        )
    if b"\r" in block:
        unix = block.replace(b"\r\n", b"\n")
        block = _CR_LF.sub(b"\n", block) if b"\r" in unix else unix
    if not block.isascii():  # files joined with cat have a byte-order mark at each join
        block = block.replace(codecs.BOM_UTF8, b"")
    return block


def narrow_chunks(source: Source) -> Iterator[bytes]:
    """The content in pieces, with UTF-16 and UTF-32 turned into UTF-8."""
    chunks = source.chunks(CHUNK_BYTES)
    first = next(chunks, b"")
    encoding = _wide_encoding(first)
    if encoding is None:
        yield from chain([first], chunks)
        return
    try:
        for text in codecs.iterdecode(chain([first], chunks), encoding):
            yield text.encode()
    except UnicodeError:
        raise source.error(
            f"its {encoding.upper()} text is damaged or cut short. Copy or export it again."
        ) from None


def _wide_encoding(start: bytes) -> str | None:
    for marks, encoding in _MARKS:
        if start.startswith(marks):
            return encoding
    # Without a mark, every other byte of mostly ASCII text is zero.
    even, odd = start[:64:2], start[1:64:2]
    if len(odd) >= 4 and all(even) and odd.count(0) > 0.8 * len(odd):
        return "utf-16-le"
    if len(odd) >= 4 and all(odd) and even.count(0) > 0.8 * len(even):
        return "utf-16-be"
    return None
