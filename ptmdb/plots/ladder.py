"""A peptide over its spectrum: its ladder of matched ions, and the tags that they spell."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ptmdb.plots.ion_styles import BACKBONE, PREFIX_SERIES
from ptmdb.plots.style import Trace, points, strokes, words

if TYPE_CHECKING:
    from ptmdb.reports.spectrum import Interpretation, Spectrum

_LADDER = {"xaxis": "x2", "yaxis": "y2"}
_FEWEST_SLOTS = 26  # so that a short peptide is not spread over the whole width
_LETTERS_ACROSS = 125  # of a shift's label, in the width of a figure


def slots(length: int) -> int:
    """The width of the ladder's axis, in residues."""
    return max(length + 3, _FEWEST_SLOTS)


def _levels(labels: dict[int, str], length: int) -> list[float]:
    """The height of each position's label: the lowest at which it clears those to its left."""
    ends: list[float] = []
    levels = []
    for at, text in labels.items():
        half = len(text) / 2 * slots(length) / _LETTERS_ACROSS
        level = next((n for n, end in enumerate(ends) if end < at - half), len(ends))
        ends[level : level + 1] = [at + half]
        levels.append(1.6 + 0.55 * level)
    return levels


def ladder(interpretation: Interpretation) -> list[Trace]:
    length = len(interpretation.sequence)
    placed: dict[int, list[str]] = {}
    for at, mass in sorted(
        (at, mass) for at, mass in interpretation.shifts.items() if at is not None
    ):
        end = "N-term " if at == 0 else "C-term " if at > length else ""
        placed.setdefault(min(max(at, 1), length), []).append(f"{end}{mass:+.3f}")
    letters = [
        f"<b>{r}</b>" if at in placed else r for at, r in enumerate(interpretation.sequence, 1)
    ]
    size = 22 if length <= 35 else 15
    labels = {at: " ".join(texts) for at, texts in placed.items()}
    traces = [
        points(list(placed), [0] * len(placed), hoverinfo="skip", showlegend=False, **_LADDER)
        | {"marker": {"color": "#FBE3B0", "size": size + 5}},
        words(range(1, length + 1), [0] * length, letters, textfont={"size": size}, **_LADDER),
        words(list(placed), _levels(labels, length), list(labels.values()), **_LADDER),
    ]
    if None in interpretation.shifts:
        text = f"{interpretation.shifts[None]:+.3f}, not placed"
        traces.append(words([(length + 1) / 2], [2.2], [text], **_LADDER))
    marks = {
        (ion.series in PREFIX_SERIES, ion.number): ion
        for ion in reversed(interpretation.ions)
        if ion.peak is not None and ion.series != "M"
    }
    for (is_prefix, is_shifted), (_, colour, _) in BACKBONE.items():
        own = [
            i for (side, _), i in marks.items() if (side, i.is_shifted) == (is_prefix, is_shifted)
        ]
        way = -1 if is_prefix else 1
        x = [0.5 + (ion.number if is_prefix else length - ion.number) for ion in own]
        hooks = [(at, 0.0, at, 0.6 * way) for at in x]
        hooks += [(at, 0.6 * way, at + 0.35 * way, 0.6 * way) for at in x]
        names = [f"{ion.series}{ion.number}" for ion in own]
        font = {"color": colour, "size": 11}
        traces += [
            strokes(hooks, colour, 2, **_LADDER),
            words([at + 0.2 * way for at in x], [way] * len(x), names, textfont=font, **_LADDER),
        ]
    return traces


def tags(
    spectrum: Spectrum,
    interpretation: Interpretation,
    heights: Sequence[float],
    level: float,
    rise: float,
) -> tuple[list[Trace], float]:
    """A row of sequence tags above the peaks for each ion series, and the height of the top."""
    mz, traces = spectrum.peaks.mz.tolist(), []
    for series, charge in dict.fromkeys((step.series, step.charge) for step in interpretation.tags):
        steps = [
            step for step in interpretation.tags if (step.series, step.charge) == (series, charge)
        ]
        colour = BACKBONE[series in PREFIX_SERIES, False][1]
        ends = sorted({end for step in steps for end in (step.left, step.right)})
        letters = [
            interpretation.sequence[step.position - 1]
            + (
                f"{interpretation.shifts[step.position]:+.0f}"
                if step.position in interpretation.shifts
                else ""
            )
            for step in steps
        ]
        middles = [(mz[step.left] + mz[step.right]) / 2 for step in steps]
        drops = [(mz[i], heights[i], mz[i], level) for i in ends]
        traces += [
            strokes(
                drops, colour, line={"color": colour, "width": 0.6, "dash": "dot"}, opacity=0.5
            ),
            strokes([(mz[s.left], level, mz[s.right], level) for s in steps], colour, name="tag")
            | {"mode": "lines+markers", "marker": {"size": 4}},
            words(middles, [level] * len(steps), letters, textfont={"color": colour})
            | {"textposition": "top center"},
            words(
                [mz[ends[-1]]],
                [level],
                [f"\N{NO-BREAK SPACE}{series}{'+' * charge if charge > 1 else ''}"],
                textfont={"color": colour},
                textposition="middle right",
            ),
        ]
        level += rise
    return traces, level
