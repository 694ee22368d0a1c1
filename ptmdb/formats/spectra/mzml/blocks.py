"""Takes a block of many spectra apart, nearly all of it without the GIL."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ptmdb.formats.spectra.mzml import arrays, kernels
from ptmdb.formats.spectra.mzml.templates import Template, Templates
from ptmdb.formats.spectra.record import Peaks
from ptmdb.formats.text import limits

_END = b"</spectrum>"
_MARK = chr(kernels.MARK)
_MOST_SHAPES = 64  # in a block; real files have a few, or one for each number of SPS precursors
_MOST_VALUES = 2**23  # that are unpacked at once
_ENTITIES = {"&quot;": '"', "&apos;": "'", "&lt;": "<", "&gt;": ">", "&amp;": "&"}
_OTHER_ENTITY = re.compile("&(?!(?:quot|apos|lt|gt|amp);)")


class Piece(NamedTuple):
    """The bytes of a block up to the next end of a spectrum."""

    template: Template | None  # None if they are for the XML parser
    first_slot: int
    stop: int
    peaks: Peaks | None  # None if they must be decoded one by one


class Block(NamedTuple):
    data: bytes
    templates: Templates
    pieces: list[Piece]
    texts: list[str]  # of each slot, but empty for a binary array
    slots: NDArray[np.int32]

    def encoded(self, slot: int) -> str:
        """The text of a binary array."""
        return self.data[self.slots[slot, kernels.START] : self.slots[slot, kernels.END]].decode()


def parse(data: bytes, templates: Templates) -> Block:
    """The pieces of a block. What follows the last of them is for the XML parser."""
    last = data.rfind(_END)
    size = 0 if last < 0 else last + len(_END)
    content = np.frombuffer(data, np.uint8, size)
    # Room for the worst case, of which little is ever touched. A slot follows 5 bytes or more.
    markup, texts = np.empty(2 * size, np.uint8), np.empty(size, np.uint8)
    slots, pieces = np.empty((size // 5, 3), np.int32), np.empty((size // 11 + 1, 3), np.int32)
    bounds = np.empty(_MOST_SHAPES + 1, np.int64)
    count, shapes, written = kernels.split(content, markup, bounds, texts, slots, pieces)
    text = _unescaped(texts[:written].tobytes().decode(errors="replace"))
    if text is None:
        return Block(data, templates, [], [], slots[:0].copy())
    slots = slots[: pieces[count, kernels.FIRST_SLOT]].copy()
    widths = np.diff(pieces[: count + 1, kernels.FIRST_SLOT])
    shape_of, first_slots, stops = pieces[:count].T
    found: list[Template | None] = []
    for shape, (start, stop) in enumerate(pairwise(bounds[: shapes + 1])):
        parts = tuple(markup[start:stop].tobytes().split(_MARK.encode()))
        has_no_other_mark = len(parts) == widths[np.argmax(shape_of == shape)] + 1
        found.append(templates.of(parts) if has_no_other_mark else None)
    peaks = _peaks(content, slots, found, shape_of, first_slots)
    found.append(None)  # for the shape -1
    own = [found[shape] for shape in shape_of.tolist()]
    rows = zip(own, first_slots.tolist(), stops.tolist(), peaks, strict=True)
    return Block(data, templates, list(map(Piece._make, rows)), text.split(_MARK), slots)


def _unescaped(text: str) -> str | None:
    """Attribute values as XML means them, or None if that takes a real parser."""
    if "\ufffe" in text or "\uffff" in text or _OTHER_ENTITY.search(text):
        return None
    for entity, character in _ENTITIES.items() if "&" in text else ():
        text = text.replace(entity, character)
    return text


def _peaks(
    content: NDArray[np.uint8],
    slots: NDArray[np.int32],
    templates: list[Template | None],
    shape_of: NDArray[np.int32],
    first_slots: NDArray[np.int32],
) -> list[Peaks | None]:
    """The peaks of each piece whose arrays are plain, sound, and as long as it states."""
    wanted = defaultdict(list)  # for a packing: rows of array number, slot and length
    for shape, template in enumerate(templates):
        if template and (pair := arrays.plain_pair(template.layout)):
            own = np.flatnonzero(shape_of == shape)
            first = first_slots[own]
            for column, (array, packing) in enumerate(pair):
                lengths = slots[first + array.length, kernels.NUMBER]
                rows = np.stack((2 * own + column, first + array.encoded, lengths), axis=1)
                wanted[packing].append(rows[(lengths > 0) & (lengths <= limits.PEAKS_PER_SPECTRUM)])
    decoded: list[NDArray[np.float64] | None] = [None] * (2 * len(shape_of))
    for packing, parts in wanted.items():
        numbers, at, lengths = np.concatenate(parts).T
        stops = np.cumsum(lengths, dtype=np.int64)
        values = _unpacked(content, slots[at], stops, packing) if len(stops) else None
        if values is not None:
            spans = pairwise([0, *stops.tolist()])
            for number, (start, stop) in zip(numbers.tolist(), spans, strict=True):
                decoded[number] = values[start:stop]
    return [
        None if mz is None or heights is None or len(mz) != len(heights) else Peaks(mz, heights)
        for mz, heights in zip(decoded[::2], decoded[1::2], strict=True)
    ]


def _unpacked(
    content: NDArray[np.uint8],
    slots: NDArray[np.int32],
    stops: NDArray[np.int64],
    packing: arrays.Packing,
) -> NDArray[np.float64] | None:
    """The values of many arrays end to end, if those of each end at its place in `stops`."""
    if stops[-1] > _MOST_VALUES:
        return None
    stops = stops * np.dtype(packing.dtype).itemsize
    data, data_stops = np.empty(len(content), np.uint8), np.empty(len(stops), np.int64)
    if not kernels.decode_base64(content, slots, data, data_stops):
        return None
    data = data[: data_stops[-1]]
    if packing.is_zlib:
        # Arrow inflates joined streams in one call, where zlib would take the GIL for each. It
        # does not say where each one's output ends, so their checksums have to.
        try:
            plain = np.frombuffer(pa.decompress(data, int(stops[-1]), "gzip"), np.uint8)
        except (OSError, pa.ArrowException):
            return None
        if data_stops[0] < 4 or not kernels.checksums_hold(data, data_stops, plain, stops):
            return None
        data = plain
    elif (data_stops != stops).any():
        return None
    with np.errstate(invalid="ignore"):
        return data.view(packing.dtype).astype(np.float64)
