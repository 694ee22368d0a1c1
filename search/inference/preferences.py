"""Whether a shift prefers a residue or a sequence around it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

_FEWEST_WINDOWS = 5  # with fewer, no motif is sought
_LEAST_SHARE = 0.3  # of the windows that must have a motif's residue
_CHANCE = 0.01  # of finding any motif by chance
_AMINO_ACIDS = 20
_LEAST_BACKGROUND = 1e-4  # keeps the logarithms finite


def surprise(share: float, trials: float, background: float) -> float:
    """How unlikely it is that so high a share of trials succeeds, at the background rate.

    Returns -ln P by the Chernoff bound on the binomial tail (Chernoff 1952, Ann Math Stat 23:493),
    which never overstates it. 4.6 stands for P = 0.01.
    """
    background = min(max(background, _LEAST_BACKGROUND), 1 - _LEAST_BACKGROUND)
    if share <= background:
        return 0.0
    rest = (1 - share) * math.log((1 - share) / (1 - background)) if share < 1 else 0.0
    return trials * (share * math.log(share / background) + rest)


def motif(windows: Sequence[str], background: Mapping[str, float], ignored: str = "") -> str | None:
    """The residues enriched around a site, as in `[W]xxW`, or None.

    The windows are the sequences around the sites: distinct, of one odd length, and centred on the
    same residue. `background` has each residue's usual share. No `ignored` residue enters a motif.
    """
    if len(windows) < _FEWEST_WINDOWS:
        return None
    width, size = len(windows[0]), len(windows)
    needed = math.log(_AMINO_ACIDS * (width - 1) / _CHANCE)  # Bonferroni's correction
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
