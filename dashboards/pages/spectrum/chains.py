"""A match's tag chains, and a choice among the explanations of each gap."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import streamlit as st
from ptmdb.dashboards.frame import markup, tables, url

if TYPE_CHECKING:
    from ptmdb.findings.chains import Chain, Explanation, Gap
    from ptmdb.findings.spectrum import Reading, Spectrum

_TAGS = {"b": "b tag", "y": "y tag"}
_SAME_MASS = 0.002  # Da


def show(spectrum: Spectrum, reading: Reading) -> None:
    sequence, chain = spectrum.match["sequence"], _chosen(spectrum)
    numbers = list(range(1, len(spectrum.chains) + 1))

    def switch() -> None:
        number = st.session_state["url-chain"]
        url.put(chain=number)
        _apply(spectrum, spectrum.chains[number - 1], {})

    left, right = st.columns([1, 3], vertical_alignment="center")
    left.selectbox(
        "Chain",
        numbers,
        format_func=lambda n: f"{n} of {len(numbers)}, score {spectrum.chains[n - 1].score:.1f}",
        **url.bound("chain", spectrum.chains.index(chain) + 1) | {"on_change": switch},
    )
    right.html(_drawing(sequence, chain))
    gaps = {number: gap for number, gap in enumerate(chain.gaps) if gap.explanations}
    in_use = {number: _in_use(gap, reading) for number, gap in gaps.items()}

    def pick(number: int) -> None:
        _apply(spectrum, chain, in_use | {number: st.session_state[f"gap-{number}"]})

    for column, (number, gap) in zip(st.columns(max(len(gaps), 2)), gaps.items(), strict=False):
        st.session_state[f"gap-{number}"] = in_use[number]
        column.selectbox(
            f"Gap {gap.start} to {gap.stop}, {gap.mass_offset:+.3f} Da",
            range(len(gap.explanations)),
            None,
            partial(_option, sequence, gap),
            placeholder="Choose an explanation",
            key=f"gap-{number}",
            on_change=partial(pick, number),
        )
    tables.show(
        [
            {"start": gap.start, "stop": gap.stop, "mass": gap.mass_offset, "rank": rank}
            | {"explanation": _words(sequence, one), "score": one.score}
            for gap in chain.gaps
            for rank, one in enumerate(gap.explanations, 1)
        ],
        "gap-explanations",
        labels={"score": ("Log odds against the best", "%.1f")},
        lines=5,
        empty="No gap of this chain has a modification.",
    )


def with_own_tags(spectrum: Spectrum, reading: Reading) -> Reading:
    """The reading with only those of its tags that the chosen chain has."""
    cover = _chosen(spectrum).cover if reading.sequence == spectrum.match["sequence"] else ""
    own = [
        step
        for step in reading.tags
        if cover[step.position - 1 : step.position] == ("b" if step.series in "bc" else "y")
    ]
    return replace(reading, tags=own)


def _chosen(spectrum: Spectrum) -> Chain:
    return spectrum.chains[min(max(url.whole("chain") or 1, 1), len(spectrum.chains)) - 1]


def _in_use(gap: Gap, reading: Reading) -> int | None:
    """The explanation that the reading has in this gap, if it has one of them."""
    length = len(reading.sequence)
    shown = {
        at: mass
        for at, mass in reading.shifts.items()
        if at is not None and gap.start <= min(max(at, 1), length) <= gap.stop
    }
    for rank, one in enumerate(gap.explanations):
        if len(one.modifications) == len(shown) and all(
            abs(shown.get(at, 0) - mass) < _SAME_MASS for at, mass, _ in one.modifications
        ):
            return rank
    return None


def _apply(spectrum: Spectrum, chain: Chain, ranks: dict[int, int | None]) -> None:
    """Show the chain with these explanations, and with the best in its other gaps."""
    shifts = [
        (at, mass)
        for number, gap in enumerate(chain.gaps)
        if gap.explanations
        for at, mass, _ in gap.explanations[ranks.get(number) or 0].modifications
    ]
    form = spectrum.spell(spectrum.match["sequence"], shifts)
    is_own = form == spectrum.match["peptidoform"]
    url.put(psm=spectrum.match["psm_id"], form=None if is_own else form)


def _words(sequence: str, explanation: Explanation) -> str:
    sites = ["N-term", *(f"{letter}{at}" for at, letter in enumerate(sequence, 1)), "C-term"]
    return " + ".join(f"{name} on {sites[at]}" for at, _, name in explanation.modifications)


def _option(sequence: str, gap: Gap, rank: int) -> str:
    return f"{rank + 1}. {_words(sequence, gap.explanations[rank])}"


def _drawing(sequence: str, chain: Chain) -> str:
    def part(at: int) -> tuple[str, str]:
        for gap in chain.gaps:
            if gap.start <= at + 1 <= gap.stop and gap.explanations:
                return "changed", f"gap {gap.mass_offset:+.2f}"
        return ("equal", _TAGS[chain.cover[at]]) if chain.cover[at] in _TAGS else ("same", "gap")

    return markup.blocks(
        (kind, ["".join(sequence[at] for at in members)], note)
        for (kind, note), members in groupby(range(len(sequence)), part)
    )
