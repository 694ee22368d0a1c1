"""Proteases, by name or by rule."""

import re
from dataclasses import dataclass
from typing import NamedTuple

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
_MOST_COMBINED = 8
_SIDE = r"(\[[A-Z]+\]|\{[A-Z]+\})"


class Specificity(NamedTuple):
    """One protease cuts between a residue in `before` and one in `after`."""

    before: frozenset[str]
    after: frozenset[str]


@dataclass(frozen=True)
class Enzyme:
    """A protease, or several that digest a sample together."""

    rule: str
    specificities: tuple[Specificity, ...]

    @property
    def before(self) -> frozenset[str]:
        """The residues that can precede a cut."""
        return frozenset().union(*(one.before for one in self.specificities))

    @property
    def after(self) -> frozenset[str]:
        """The residues that can follow a cut."""
        return frozenset().union(*(one.after for one in self.specificities))

    @property
    def recognised(self) -> frozenset[str]:
        """The residues that the enzyme seeks, such as trypsin's K and R."""
        return frozenset().union(*(min(one, key=len) for one in self.specificities))

    def cuts(self, before: str, after: str) -> bool:
        """Whether it cuts between these two residues."""
        return any(before in one.before and after in one.after for one in self.specificities)


def parse_enzyme(text: str) -> Enzyme:
    """An enzyme from its name, or a rule such as `[KR]|{P}`: after K or R, but not before P.

    Several are joined by +, in any order.
    """
    rules = dict(sorted(_parse_one(part) for part in dict.fromkeys(text.split("+"))))
    if len(rules) > _MOST_COMBINED:
        raise ValueError(f"{text!r} joins more than {_MOST_COMBINED} enzymes.")
    enzyme = Enzyme("+".join(rules), tuple(rules.values()))
    # A decoy keeps these residues in place, so it needs enough others to shuffle.
    if not all(min(one, key=len) for one in rules.values()) or len(enzyme.recognised) > 10:
        raise ValueError(
            f"The rule {text!r} must name 1 to 10 residues on one side of the cut. "
            "For no enzyme, set termini to 0."
        )
    return enzyme


def _parse_one(text: str) -> tuple[str, Specificity]:
    names = {_bare(name): rule for name, rule in _RULES.items()}
    rule = names.get(_bare(text), text.strip().upper())
    sides = re.fullmatch(rf"{_SIDE}\|{_SIDE}", rule)
    if sides is None or not set(re.findall("[A-Z]", rule)) <= _ALL | {"X"}:
        raise ValueError(
            f"{text!r} is no enzyme. Use one of {', '.join(_RULES)}, or a rule such as "
            "'[KR]|{P}' (after K or R, not before P). For no enzyme, set termini to 0."
        )
    return rule, Specificity(*(_residues(side) for side in sides.groups()))


def _bare(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def _residues(side: str) -> frozenset[str]:
    listed = _ALL if "X" in side else frozenset(side[1:-1])
    return listed if side[0] == "[" else _ALL - listed
