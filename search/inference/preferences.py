"""Whether a shift prefers a residue or a sequence around it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

_FEWEST_WINDOWS = 5
_LEAST_SHARE = 0.3
_CHANCE = 0.01  # of any motif turning up by itself


def surprise(share: float, trials: float, background: float) -> float:
    """Chernoff's bound on -ln P(a share this high) among binomial trials."""
    background = min(max(background, 1e-4), 1 - 1e-4)
    if share <= background:
        return 0.0
    rest = (1 - share) * math.log((1 - share) / (1 - background)) if share < 1 else 0.0
    return trials * (share * math.log(share / background) + rest)


def motif(windows: Sequence[str], background: Mapping[str, float], ignored: str = "") -> str | None:
    """The residues enriched around a site, as in `[W]xxW`, or None.

    The windows are distinct, of one odd length, and centred on the same residue.
    """
    if len(windows) < _FEWEST_WINDOWS:
        return None
    width, size = len(windows[0]), len(windows)
    needed = math.log(20 * (width - 1) / _CHANCE)
    letters = []
    for column in zip(*windows, strict=True):
        scores = [
            (surprise(count / size, size, background[letter]), letter)
            for letter, count in Counter(column).items()
            if letter in background and letter not in ignored and count >= _LEAST_SHARE * size
        ]
        score, letter = max(scores, default=(0.0, "x"))
        letters.append(letter if score > needed else "x")
    centre = f"[{windows[0][width // 2]}]"
    letters[width // 2] = centre
    pattern = "".join(letters).strip("x")
    return None if pattern == centre else pattern
