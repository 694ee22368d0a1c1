"""Labels over a spectrum's peaks, raised where needed so that none covers another."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

FONT_SIZE = 13  # px
_LINE = 18  # px: the height of a label with a subscript and a superscript
_ABOVE_TIP = 4  # px
_MOST_RAISED = 5  # lines; a label further from its peak is hard to follow
_NARROW, _WIDE = "iIl.,*- ₂₃", "MWm"


class Wanted(NamedTuple):
    mz: float
    height: float
    text: str  # may have Plotly's tags


class Frame(NamedTuple):
    """The part of the axes that labels may use, and its size in pixels."""

    span: tuple[float, float]
    top: float
    width: float
    height: float


class Place(NamedTuple):
    height: float  # of the label's middle
    side: str  # of its peak: center, left or right
    leader: float | None  # the height to which a line leads from the peak, if the label was raised


class _Box(NamedTuple):
    """A label and the tip of its peak, in pixels."""

    left: float
    right: float
    bottom: float
    x: float
    tip: float


def text_width(text: str) -> float:
    """In pixels, and rather too wide, as the reader's font is not known here."""
    small = "".join(re.findall(r"<su[bp]>(.*?)</su[bp]>", text))
    large = re.sub(r"<su[bp]>.*?</su[bp]>", "", text)
    ems = sum(
        0.42 if c in _NARROW else 0.95 if c in _WIDE else 0.74 if c.isupper() else 0.58
        for c in large
    )
    return FONT_SIZE * (ems + 0.43 * len(small)) + 2


def places(
    wanted: Sequence[Wanted], frame: Frame, peaks: Sequence[tuple[float, float]]
) -> list[Place | None]:
    """Each label's place, or None where there is no room. Earlier ones choose first.

    A label keeps clear of the other labels and their leader lines, and of the `peaks`, as (m/z,
    height), that reach it. It goes over its peak, or beside it if that is a line lower.
    """
    across, up = frame.width / (frame.span[1] - frame.span[0]), frame.height / frame.top
    stick_x, stick_y = (np.array(peaks, float).reshape(-1, 2) * (across, up)).T
    boxes: list[_Box] = []

    def lowest_free(x: float, tip: float, left: float, right: float) -> _Box | None:
        if left < frame.span[0] * across or right > frame.span[1] * across:
            return None
        near = [box for box in boxes if box.left < right and left < box.right]
        lowest = max(tip, stick_y[(left < stick_x) & (stick_x < right)].max(initial=0)) + _ABOVE_TIP
        highest = min(tip + _MOST_RAISED * _LINE, frame.height - _LINE)
        levels = sorted({float(lowest), *(box.bottom + _LINE for box in near)})
        tried = (_Box(left, right, y, x, tip) for y in levels if lowest <= y <= highest)
        return next((one for one in tried if not any(_meet(one, box) for box in near)), None)

    found: list[Place | None] = []
    for mz, height, text in wanted:
        x, tip, width = mz * across, height * up, text_width(text)
        options = {
            side: box
            for side, left in (("center", x - width / 2), ("right", x), ("left", x - width))
            if (box := lowest_free(x, tip, left, left + width))
        }
        if not options:
            found.append(None)
            continue
        side = min(options, key=lambda side: options[side].bottom + _LINE * (side != "center"))
        boxes.append(box := options[side])
        leader = box.bottom / up if box.bottom - tip > 2 * _ABOVE_TIP else None
        found.append(Place((box.bottom + _LINE / 2) / up, side, leader))
    return found


def _meet(one: _Box, other: _Box) -> bool:
    """For labels that overlap from left to right: whether they, or one and a leader, meet."""
    low, high = sorted((one, other), key=lambda box: box.bottom)
    crosses = low.left + 2 < high.x < low.right - 2 and high.tip < low.bottom + _LINE
    return high.bottom - low.bottom < _LINE - 1e-6 or crosses
