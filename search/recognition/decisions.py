"""What a survey's peptides say of the alkylating agent, the labels and the enzyme.

Each function returns None if the peptides cannot tell. With `is_strict` it needs enough of them to
be sure, and without, it says which way they lean.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from ptmdb.search.chemistry.amino_acids import LETTERS
from ptmdb.search.chemistry.enzymes import parse_enzyme
from ptmdb.search.chemistry.modifications import N_TERM
from ptmdb.search.recognition.reagents import NONE, Reagent
from ptmdb.search.recognition.survey import Peptide

NO_ENZYME = "no enzyme"

_FEWEST_CYSTEINES, _FEWEST_LABELLED, _FEWEST_DIGESTED = 4, 10, 20  # peptides
_FEWEST_TO_LEAN = 4  # peptides, to an enzyme
_MOST = 0.7  # of the peptides with a site, for what they carry to be fixed
_MOST_LYSINES = 0.85  # as in a sample enriched for acetyl-lysine, most lysines carry that
_HALF = 0.5  # suffices for N-termini, which a reagent misses more often
_FEWEST_OF_FORM, _LEAST_OF_FORM = 4, 0.1  # peptides, and their share, for one form of a label
# Enzymes that cut at different residues, each with those that cut at only some of them.
_ENZYMES = {
    "trypsin": ("lys-c", "arg-c"),
    "glu-c/de": ("glu-c",),
    "chymotrypsin": (),
    "asp-n": (),
    "lysarginase": ("lys-n",),
    "elastase": (),
    "cnbr": (),
}
_NEARLY_ALL = 0.9  # of an enzyme's ends, for a narrower one to be the enzyme
_LEAST_OF_SECOND = 0.15  # of all ends, for a second enzyme
_CLEAR = 10.0  # nats against chance, for a second enzyme
# Of the ends that must follow an enzyme. Trypsin needs fewer, as it is by far the likeliest.
_FOLLOWING, _FOLLOWING_TRYPSIN = 0.7, 0.45


class Labels(NamedTuple):
    """The forms of the label on each kind of site, lightest first. Unlabelled is one form."""

    n_term: tuple[Reagent, ...] = (NONE,)
    lysine: tuple[Reagent, ...] = (NONE,)
    arginine: tuple[Reagent, ...] = (NONE,)


def _carried(peptides: Sequence[Peptide], site: str) -> Counter[Reagent]:
    return Counter(reagent for one in peptides for at, reagent in one.reagents if at == site)


def alkylation(peptides: Sequence[Peptide], is_strict: bool) -> Reagent | None:
    """What most cysteines carry."""
    carried = _carried(peptides, "C")
    for agent, count in carried.most_common(1):
        if count >= (_FEWEST_CYSTEINES if is_strict else 1) and count >= _MOST * carried.total():
            return agent
    return None


def labels(peptides: Sequence[Peptide], is_strict: bool) -> Labels | None:
    """The labels that most amines carry, and SILAC's."""
    if len(peptides) < (_FEWEST_LABELLED if is_strict else 1):
        return None
    on_n_term, on_lysine = _carried(peptides, N_TERM), _carried(peptides, "K")
    fewest = _FEWEST_OF_FORM if is_strict else _FEWEST_OF_FORM // 2
    n_term, lysine = _forms(on_n_term, _HALF, fewest), _forms(on_lysine, _MOST_LYSINES, fewest)
    if n_term != (NONE,):
        # A reagent takes lysines too. N-termini alone were modified in the cell, and enriched.
        family = n_term[0].family
        alike = sum(count for reagent, count in on_lysine.items() if reagent.family == family)
        if alike >= _HALF * on_lysine.total():
            return Labels(n_term, n_term)
        n_term = (NONE,)
    return Labels(n_term, lysine, _forms(_carried(peptides, "R"), _MOST, fewest))


def _forms(carried: Counter[Reagent], least_share: float, fewest: int) -> tuple[Reagent, ...]:
    """The frequent forms of the one label that at least this share of the peptides carry."""
    least = max(fewest, _LEAST_OF_FORM * carried.total())
    for family in dict.fromkeys(reagent.family for reagent, _ in carried.most_common()):
        own = [reagent for reagent in carried if reagent.family == family]
        forms = [reagent for reagent in own if carried[reagent] >= least]
        if forms and sum(carried[reagent] for reagent in own) >= least_share * carried.total():
            return tuple(sorted(forms, key=lambda reagent: reagent.mass))
    return (NONE,)


def enzyme(peptides: Sequence[Peptide], is_strict: bool) -> str | None:
    """The enzyme, or two joined by +, that made the peptides' ends, or NO_ENZYME."""
    ends = [end for one in {p.sequence: p for p in peptides}.values() for end in one.ends]
    if len(ends) < 2 * (_FEWEST_DIGESTED if is_strict else _FEWEST_TO_LEAN):
        return None
    residues = Counter("".join(one.sequence for one in peptides))
    first = max(_ENZYMES, key=lambda name: _enrichment(name, ends, residues))
    chosen, others = {first: ends}, _unexplained(first, ends)
    second = max(_ENZYMES, key=lambda name: _enrichment(name, others, residues))
    left = _unexplained(second, others)
    if (
        len(others) - len(left) >= max(_LEAST_OF_SECOND * len(ends), _MOST * len(others))
        and _enrichment(second, others, residues) >= _CLEAR
    ):
        chosen[second], others = others, left
    if 1 - len(others) / len(ends) < (_FOLLOWING_TRYPSIN if first == "trypsin" else _FOLLOWING):
        return NO_ENZYME
    return "+".join(_narrowest(name, chosen[name]) for name in _ENZYMES if name in chosen)


_enzyme = cache(parse_enzyme)


@cache
def _is_cut(name: str, end: str) -> bool:
    return _enzyme(name).cuts(end[0], end[1])


def _unexplained(name: str, ends: Sequence[str]) -> list[str]:
    return [end for end in ends if not _is_cut(name, end)]


def _enrichment(name: str, ends: Sequence[str], residues: Counter[str]) -> float:
    """The log-likelihood ratio that more ends follow the enzyme than its residues' share gives."""
    sought = sum(residues[letter] for letter in _enzyme(name).recognised)
    chance = (sought + 1) / (residues.total() + len(LETTERS))
    others = len(_unexplained(name, ends))
    following = len(ends) - others
    if following <= chance * len(ends):
        return 0.0
    return sum(
        count * math.log(count / (share * len(ends)))
        for count, share in ((following, chance), (others, 1 - chance))
        if count
    )


def _narrowest(name: str, ends: Sequence[str]) -> str:
    def following(name: str) -> int:
        return len(ends) - len(_unexplained(name, ends))

    least = _NEARLY_ALL * following(name)
    return next((narrow for narrow in _ENZYMES[name] if following(narrow) >= least), name)
