"""Names beside points, as many as fit without covering each other."""

from collections.abc import Sequence
from typing import NamedTuple

from ptmdb.plots import style

_PLOT_PIXELS = 950, 320  # approximate, as the browser's size is not known here
_LONGEST = 44


class Label(NamedTuple):
    x: float
    y: float
    text: str  # empty for a point that has no label but must not be covered
    colour: str = style.INK


def placed(
    labels: Sequence[Label], across: Sequence[float], up: Sequence[float], most: int
) -> list[dict[str, object]]:
    """Annotations for the first labels that find a free side, on axes with these ranges."""
    spots = [
        (
            (label.x - across[0]) / (across[1] - across[0]) * _PLOT_PIXELS[0],
            (label.y - up[0]) / (up[1] - up[0]) * _PLOT_PIXELS[1],
        )
        for label in labels
    ]
    taken = [(x - 4, x + 4, y - 4, y + 4) for x, y in spots]
    found: list[dict[str, object]] = []
    for label, (x, y) in zip(labels, spots, strict=True):
        text = label.text if len(label.text) <= _LONGEST else f"{label.text[: _LONGEST - 1]}…"
        width = 6.2 * len(text)
        for anchor, left, dx, dy in (
            ("left", x + 6, 5, 0),
            ("right", x - 6 - width, -5, 0),
            ("center", x - width / 2, 0, 13),
        ):
            box = left, left + width, y + dy - 7, y + dy + 7
            is_free = not any(
                box[0] < b[1] and b[0] < box[1] and box[2] < b[3] and b[2] < box[3] for b in taken
            )
            if text and is_free and box[0] > 0 and box[1] < _PLOT_PIXELS[0] and len(found) < most:
                taken.append(box)
                font = {"size": 12, "color": label.colour}
                found.append(
                    {"x": label.x, "y": label.y, "text": style.plain(text), "showarrow": False}
                    | {"xanchor": anchor, "xshift": dx, "yshift": dy, "borderpad": 0}
                    | {"font": font, "bgcolor": "rgba(255,255,255,0.8)"}
                )
                break
    return found
