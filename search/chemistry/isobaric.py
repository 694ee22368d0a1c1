"""The isobaric labels TMT and iTRAQ: their reporter ions, and the kits that they come in."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

CARBON_13, NITROGEN_15 = 1.003355, 0.997035  # Da, over the light isotope
PAIR_GAP = CARBON_13 - NITROGEN_15  # between an N and a C channel of TMT
_TMT_126, _ITRAQ_113 = 126.127726, 113.107325  # C8H16N+ and C6H13N2+

_TMT = {
    f"{126 + carbons + nitrogens}{'N' if nitrogens else 'C' if carbons else ''}": (
        _TMT_126 + carbons * CARBON_13 + nitrogens * NITROGEN_15
    )
    for carbons in range(9)
    for nitrogens in range(2)
}
_ITRAQ = {
    str(113 + carbons + nitrogens): _ITRAQ_113 + carbons * CARBON_13 + nitrogens * NITROGEN_15
    for carbons, nitrogens in ((0, 0), (1, 0), (1, 1), (2, 1), (3, 1), (3, 2), (4, 2), (6, 2))
}
REPORTER_MZ = _ITRAQ | _TMT  # by channel, in order of m/z


class Plex(NamedTuple):
    """One kit of reagents."""

    name: str
    label_mass: float  # Da, added to each amine
    channels: tuple[str, ...]

    def has_label(self, masses: Iterable[float]) -> bool:
        """Whether its label is among these masses, given to two decimals or better."""
        return any(abs(mass - self.label_mass) < 0.01 for mass in masses)


# Each from the smallest kit to the largest.
TMT_PLEXES = (
    Plex("TMT6plex", 229.162932, ("126", "127N", "128C", "129N", "130C", "131N")),
    Plex("TMT6plex", 229.162932, ("126", "127C", "128C", "129C", "130C", "131N")),  # early lots
    Plex("TMT10plex", 229.162932, tuple(_TMT)[:10]),
    Plex("TMT11plex", 229.162932, tuple(_TMT)[:11]),
    Plex("TMTpro16plex", 304.207146, tuple(_TMT)[:16]),
    Plex("TMTpro18plex", 304.207146, tuple(_TMT)),
)
ITRAQ_PLEXES = (
    Plex("iTRAQ4plex", 144.102063, tuple(_ITRAQ)[1:5]),
    Plex("iTRAQ8plex", 304.205360, tuple(_ITRAQ)),
)


def is_isobaric(mass: float) -> bool:
    """Whether a fixed modification of this mass is one of the kits' labels."""
    return any(plex.has_label([mass]) for plex in (*TMT_PLEXES, *ITRAQ_PLEXES))


def channel_in(text: str) -> str | None:
    """The channel that a text such as `TMT127N`, `127_n` or `iTRAQ4plex-114` names."""
    found = re.search(r"(1[123]\d)(?:[.,]0)?[\s_-]?([NC]?)\s*$", text.upper())
    return found[1] + found[2] if found else None


def match_channels(texts: Collection[str], measured: Collection[str]) -> dict[str, str]:
    """The measured channel that each text means, where there is one.

    A kit with one channel at each mass is often written without N and C, and 131N as 131.
    """
    named = {text: name for text in texts if (name := channel_in(text))}
    matched = {}
    for text, name in named.items():
        alike = [channel for channel in measured if channel[:3] == name[:3]]
        others = {other for other in named.values() if other[:3] == name[:3]} - {name}
        if name in measured:
            matched[text] = name
        elif len(alike) == 1 and not others:
            matched[text] = alike[0]
        elif f"{name}N" in measured and f"{name}N" not in others:
            matched[text] = f"{name}N"
    return matched
