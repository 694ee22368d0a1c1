"""The tag chains of a match (MODi; Kim et al. 2006), and a choice of each gap's explanation."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import streamlit as st

from ptmdb.dashboards.frame import data, markup, tables, url

if TYPE_CHECKING:
    from ptmdb.reports.spectrum import Interpretation, Spectrum
    from ptmdb.reports.tag_chains import Explanation, Gap, TagChain

_SAME_MASS = 0.001  # Da


def of(spectrum: Spectrum) -> list[TagChain]:
    match = spectrum.match
    return data.ask("tag_chains", match["psm_id"]) if match["method"] == "chain" else []


def show(spectrum: Spectrum, interpretation: Interpretation) -> None:
    chains, chain = {one.number: one for one in of(spectrum)}, _chosen(spectrum)
    left, right = st.columns([1, 3], vertical_alignment="center")
    left.selectbox(
        "Chain",
        list(chains),
        format_func=lambda n: f"{n} of {len(chains)}, score {chains[n].score:.1f}",
        **url.showing("chain", chain.number, lambda number: _apply(spectrum, chains[number], {})),
    )
    right.html(_drawing(chain))
    gaps = [gap for gap in chain.gaps if gap.explanations]
    in_use = {gap.number: _in_use(gap, interpretation) for gap in gaps}

    def pick(number: int, rank: int) -> None:
        _apply(spectrum, chain, in_use | {number: rank})

    for column, gap in zip(st.columns(max(len(gaps), 2)), gaps, strict=False):
        words = {one.rank: f"{one.rank}. {_words(chain, one)}" for one in gap.explanations}
        column.selectbox(
            f"Gap {gap.start} to {gap.stop}, {gap.mass_offset:+.3f} Da",
            list(words),
            None,
            words.__getitem__,
            placeholder="Choose an explanation",
            required=True,
            **url.showing(f"gap-{gap.number}", in_use[gap.number], partial(pick, gap.number)),
        )
    tables.show(
        [
            {"start": gap.start, "stop": gap.stop, "mass": gap.mass_offset, "rank": one.rank}
            | {"explanation": _words(chain, one), "score": one.score, "reported": one.is_reported}
            for gap in gaps
            for one in gap.explanations
        ],
        "gap-explanations",
        labels={"score": ("Log odds against the best", "%.1f")},
        lines=5,
        empty="No gap of this chain has a modification.",
    )


def with_own_tags(spectrum: Spectrum, interpretation: Interpretation) -> Interpretation:
    """The interpretation with only those of its tags that the chosen chain has."""
    chain = _chosen(spectrum)
    own = [
        step
        for step in (interpretation.tags if interpretation.sequence == chain.sequence else ())
        if _tag(chain.notation[step.position - 1]) == ("b" if step.series in "bc" else "y")
    ]
    return replace(interpretation, tags=own)


def _tag(letter: str) -> str:
    return "" if letter == "_" else "b" if letter.isupper() else "y"


def _chosen(spectrum: Spectrum) -> TagChain:
    chains = of(spectrum)
    reported = max(chains, key=lambda chain: all(map(_is_reported, chain.gaps)))
    return next((chain for chain in chains if chain.number == url.whole("chain")), reported)


def _is_reported(gap: Gap) -> bool:
    return not gap.explanations or any(one.is_reported for one in gap.explanations)


def _in_use(gap: Gap, interpretation: Interpretation) -> int | None:
    """The rank of the explanation that the interpretation has in this gap, if any."""
    shown: dict[int | None, float] = {
        at: mass
        for at, mass in interpretation.shifts.items()
        if at is not None and gap.start <= min(max(at, 1), len(interpretation.sequence)) <= gap.stop
    }
    for one in gap.explanations:
        if len(one.modifications) == len(shown) and all(
            abs(shown.get(m.position, 0) - m.mass) < _SAME_MASS for m in one.modifications
        ):
            return one.rank
    return None


def _apply(spectrum: Spectrum, chain: TagChain, ranks: dict[int, int | None]) -> None:
    picks = {number: rank for number, rank in ranks.items() if rank}
    peptidoform = spectrum.spell(chain.sequence, chain.shifts(picks))
    is_own = peptidoform == spectrum.match["peptidoform"]
    url.put(psm=spectrum.match["psm_id"], chain=chain.number, form=None if is_own else peptidoform)


def _words(chain: TagChain, explanation: Explanation) -> str:
    sites = ["N-term", *(f"{letter}{at}" for at, letter in enumerate(chain.sequence, 1)), "C-term"]
    return " + ".join(f"{m.name} on {sites[m.position or 0]}" for m in explanation.modifications)


def _drawing(chain: TagChain) -> str:
    def part(at: int) -> tuple[str, str]:
        for gap in chain.gaps:
            if gap.start <= at + 1 <= gap.stop and gap.explanations:
                return "changed", f"gap {gap.mass_offset:+.2f}"
        tag = _tag(chain.notation[at])
        return ("equal", f"{tag} tag") if tag else ("same", "gap")

    return markup.blocks(
        (kind, ["".join(chain.sequence[at] for at in members)], note)
        for (kind, note), members in groupby(range(len(chain.sequence)), part)
    )
