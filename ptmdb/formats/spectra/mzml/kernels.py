"""Kernels that take mzML spectra apart. They understand no XML: `templates` checks their work."""

import numpy as np

from ptmdb.search.kernels.jit import inner, kernel, leaf
from ptmdb.search.kernels.records import Array

MARK = 1  # a byte that XML forbids: it stands for a slot in markup, and ends a slot's text
SHAPE, FIRST_SLOT, STOP = range(3)  # the columns of `pieces`
START, END, NUMBER = range(3)  # the columns of `slots`

_QUOTE, _OPEN, _CLOSE, _PAD, _ZERO, _SPACE = b'"<>=0 '
_BINARY, _SPECTRUM, _ID = map(int.from_bytes, (b"<binary>", b"pectrum>", b' id="'))
_END_TAG = int.from_bytes(b"</s")  # what comes before _SPECTRUM
# The last eight bytes before those attributes that differ from spectrum to spectrum.
_ENDINGS = (b' value="', b'Length="', b' index="', b'rumRef="', b'spotID="', b'trumID="')
_VARYING = tuple(map(int.from_bytes, _ENDINGS))
_LARGEST_NUMBER = 10**8  # before its last digit, so that it fits 32 bits
_NOT_BASE64 = 255
_SEXTETS = np.full(256, _NOT_BASE64, np.uint8)
_SEXTETS[list(b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=")] = range(65)
_ADLER_MODULUS = 65521
_ADLER_STRETCH = 2048  # bytes whose weighted sum still fits 32 bits


@inner
def _end_of_base64(data: Array, at: int) -> int:
    while _SEXTETS[data[np.uint64(at)]] != _NOT_BASE64:
        at += 1
    return at


@leaf
def _is_varying(recent: int) -> bool:
    found = recent & 0xFFFFFFFFFF == _ID
    for ending in _VARYING:
        found |= recent == ending
    return found


@inner
def _copy_value(data: Array, start: int, out: Array) -> int:
    """Copy an attribute's value up to its quote, or to anything that XML forbids or changes."""
    for at in range(start, len(data)):
        if data[at] < _SPACE or data[at] == _QUOTE or data[at] == _OPEN:
            return at
        out[at - start] = data[at]
    return start


@inner
def _whole_number(text: Array) -> int:
    number = 0
    for byte in text:
        if not _ZERO <= byte <= _ZERO + 9 or number >= _LARGEST_NUMBER:
            return -1
        number = 10 * number + byte - _ZERO
    return number


@inner
def _shape_like(markup: Array, shapes: Array, known: int, stop: int) -> int:
    """The one of the `known` shapes that has the markup which follows theirs, or -1."""
    own = markup[shapes[known] : stop]
    for shape in range(known):
        theirs = markup[shapes[shape] : shapes[shape + 1]]
        if len(theirs) == len(own):
            difference = 0
            for index in range(len(own)):
                difference |= own[index] ^ theirs[index]
            if difference == 0:
                return shape
    return -1


@kernel
def split(
    data: Array, markup: Array, shapes: Array, texts: Array, slots: Array, pieces: Array
) -> tuple[int, int, int]:
    """Cut `data`, which ends in `</spectrum>`, into pieces at each such tag, and those into slots.

    A slot is the value of a varying attribute or the text of a binary array. The rest of a piece
    is its markup, and pieces of the same markup have one shape. All other arguments are filled:

    markup: that of each shape, end to end. shapes: where each starts there, and the last ends.
    texts: the attributes' values, and a MARK for each slot.
    slots: each one's START and END in `data`, and its NUMBER, or -1 if it is no whole number.
    pieces: each one's SHAPE (-1 if it has an unusual slot, or the shapes are too many), its
    FIRST_SLOT, and where it STOPs in `data`.

    Returns the numbers of pieces, of shapes, and of bytes in `texts`.
    """
    at = marked = written = slot = first_slot = piece = known = recent = earlier = 0
    is_usual = True
    shapes[0] = 0
    while at < len(data):
        byte = data[np.uint64(at)]
        markup[np.uint64(marked)] = byte
        at += 1
        marked += 1
        earlier = (earlier << 8 | recent >> 56) & 0xFFFFFF
        recent = recent << 8 | byte
        if byte != _QUOTE and byte != _CLOSE:
            continue
        start, number = at, -1
        if recent == _BINARY:
            at = _end_of_base64(data, at)
            is_usual &= data[at] == _OPEN
        elif _is_varying(recent):
            at = _copy_value(data, at, texts[written:])
            written += at - start
            number = _whole_number(data[start:at])
            is_usual &= data[at] == _QUOTE
        else:
            if recent == _SPECTRUM and earlier == _END_TAG:
                shape = _shape_like(markup, shapes, known, marked)
                if shape < 0 and is_usual and known + 1 < len(shapes):
                    shape = known
                    known += 1
                    shapes[known] = marked
                pieces[piece, SHAPE] = shape if is_usual else -1
                pieces[piece, FIRST_SLOT], pieces[piece, STOP] = first_slot, at
                piece += 1
                marked = shapes[known]
                first_slot = slot
                is_usual = True
            continue
        slots[slot, START], slots[slot, END], slots[slot, NUMBER] = start, at, number
        markup[marked] = texts[written] = MARK
        slot += 1
        marked += 1
        written += 1
    pieces[piece, FIRST_SLOT] = slot
    return piece, known, written


@kernel
def decode_base64(data: Array, slots: Array, decoded: Array, stops: Array) -> bool:
    """Decode the binary `slots` end to end, noting where each stops. False if one is damaged."""
    written = 0
    for slot in range(len(slots)):
        text, out = data[slots[slot, START] : slots[slot, END]], decoded[written:]
        if len(text) == 0 or len(text) % 4:
            return False
        padding = 0 if text[-1] != _PAD else 1 if text[-2] != _PAD else 2
        seen = 0
        for index in range(len(text) - padding):
            seen |= text[index] == _PAD
        if seen:
            return False
        for quad in range(len(text) // 4):
            bits = 0
            for place in range(4):
                bits = bits << 6 | _SEXTETS[text[np.uint64(4 * quad + place)]] & 63
            for place in range(3):
                out[np.uint64(3 * quad + place)] = bits >> 16 - 8 * place
        written += len(text) // 4 * 3 - padding
        stops[slot] = written
    return True


@kernel
def checksums_hold(packed: Array, packed_stops: Array, plain: Array, plain_stops: Array) -> bool:
    """Whether each stretch of `plain` has the Adler-32 that ends its zlib stream (RFC 1950)."""
    start = 0
    for array in range(len(plain_stops)):
        low, high, stop = 1, 0, plain_stops[array]
        while start < stop:
            size = stop - start if stop - start < _ADLER_STRETCH else _ADLER_STRETCH
            stretch, total, weighted = plain[start : start + size], np.int32(0), np.int32(0)
            for index in range(size):
                total = np.int32(total + stretch[index])
                weighted = np.int32(weighted + (size - index) * stretch[index])
            high = (high + size * low + int(weighted)) % _ADLER_MODULUS
            low = (low + int(total)) % _ADLER_MODULUS
            start += size
        stated = 0
        for index in range(packed_stops[array] - 4, packed_stops[array]):
            stated = stated << 8 | packed[index]
        if stated != high << 16 | low:
            return False
    return True
