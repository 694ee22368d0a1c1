"""Proteases, by name or by rule."""

import re
from dataclasses import dataclass

_RULES = {
    "trypsin": "[KR]|{P}",
    "trypsin/p": "[KR]|[X]",
    "lys-c": "[K]|{P}",
    "lys-c/p": "[K]|[X]",
    "lys-n": "[X]|[K]",
    "arg-c": "[R]|{P}",
    "asp-n": "[X]|[D]",
    "glu-c": "[E]|{P}",
    "glu-c/de": "[DE]|{P}",
    "chymotrypsin": "[FLWY]|{P}",
    "pepsin": "[FL]|[X]",
    "elastase": "[AILV]|{P}",
    "lysarginase": "[X]|[KR]",
    "cnbr": "[M]|[X]",
}
_ALL = frozenset("ACDEFGHIJKLMNOPQRSTUVWY")
_SIDE = r"(\[[A-Z]+\]|\{[A-Z]+\})"


@dataclass(frozen=True)
class Enzyme:
    """Cuts between a residue in `before` and one in `after`."""

    rule: str
    before: frozenset[str]
    after: frozenset[str]

    @property
    def recognised(self) -> frozenset[str]:
        """The residues that the enzyme seeks, such as trypsin's K and R."""
        return min(self.before, self.after, key=len)


def parse_enzyme(text: str) -> Enzyme:
    """An enzyme from its name, or a rule such as `[KR]|{P}`: after K or R, but not before P."""
    names = {_bare(name): rule for name, rule in _RULES.items()}
    rule = names.get(_bare(text), text.strip().upper())
    sides = re.fullmatch(rf"{_SIDE}\|{_SIDE}", rule)
    if sides is None or not set(re.findall("[A-Z]", rule)) <= _ALL | {"X"}:
        raise ValueError(
            f"{text!r} is no enzyme. Use one of {', '.join(_RULES)}, or a rule such as "
            "'[KR]|{P}' (after K or R, not before P). For no enzyme, set termini to 0."
        )
    before, after = (_residues(side) for side in sides.groups())
    if not 0 < min(len(before), len(after)) <= 10:
        raise ValueError(
            f"The rule {text!r} must name 1 to 10 residues on one side of the cut. "
            "For no enzyme, set termini to 0."
        )
    return Enzyme(rule, before, after)


def _bare(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def _residues(side: str) -> frozenset[str]:
    listed = _ALL if "X" in side else frozenset(side[1:-1])
    return listed if side[0] == "[" else _ALL - listed
