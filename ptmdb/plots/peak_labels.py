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


def text_width(text: str) -> float:
    """In pixels, and rather too wide, as the reader's font is not known here."""
    small = "".join(re.findall(r"<su[bp]>(.*?)</su[bp]>", text))
    large = re.sub(r"<su[bp]>.*?</su[bp]>", "", text)
    ems = sum(
        0.42 if c in _NARROW else 0.95 if c in _WIDE else 0.74 if c.isupper() else 0.58
        for c in large
    )
    return FONT_SIZE * (ems + 0.43 * len(small)) + 2


def heights(
    wanted: Sequence[Wanted], frame: Frame, peaks: Sequence[tuple[float, float]]
) -> list[float | None]:
    """The height of each label's middle, or None where there is no room. Earlier ones go first.

    A label keeps clear of the other labels and their leader lines, and of the `peaks`, as (m/z,
    height), that reach it.
    """
    across, up = frame.width / (frame.span[1] - frame.span[0]), frame.height / frame.top
    stick_x, stick_y = (np.array(peaks, float).reshape(-1, 2) * (across, up)).T
    boxes: list[tuple[float, float, float, float]] = []  # middle, half width, bottom, leader's foot
    found: list[float | None] = []
    for mz, height, text in wanted:
        x, half, tip = mz * across, text_width(text) / 2, height * up
        near = [box for box in boxes if abs(box[0] - x) < box[1] + half]
        lowest = max(tip, stick_y[abs(stick_x - x) < half].max(initial=0)) + _ABOVE_TIP
        is_inside = frame.span[0] * across <= x - half and x + half <= frame.span[1] * across
        free = (
            y
            for y in sorted({lowest, *(box[2] + _LINE for box in near)})
            if is_inside
            and lowest <= y <= min(tip + _MOST_RAISED * _LINE, frame.height - _LINE)
            and not any(_collides((x, half, y, tip), box) for box in near)
        )
        if (bottom := next(free, None)) is not None:
            boxes.append((x, half, bottom, tip))
        found.append(None if bottom is None else float(bottom + _LINE / 2) / up)
    return found


def leader(tip: float, middle: float, frame: Frame) -> float | None:
    """The height to which a line must lead from a peak's tip, if its label was raised."""
    up = frame.height / frame.top
    bottom = middle - _LINE / 2 / up
    return bottom if (bottom - tip) * up > 2 * _ABOVE_TIP else None


def _collides(one: Sequence[float], other: Sequence[float]) -> bool:
    """For labels that overlap from left to right: whether they, or one and a leader, meet."""
    low, high = sorted((one, other), key=lambda box: box[2])
    crosses = abs(high[0] - low[0]) < low[1] - 2 and high[3] < low[2] + _LINE
    return high[2] - low[2] < _LINE - 1e-6 or crosses
