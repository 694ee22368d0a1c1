"""Why a row of a comparison has no test, and what its numbers do not show."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ptmdb.reports.comparisons.result import SIGNIFICANT
from ptmdb.search.inference.comparison import Comparison
from ptmdb.search.inference.moderated_t import Design, Fit, has_values, is_testable
from ptmdb.search.kernels.records import Array

SURE_SITE = 0.75  # the usual bound of a well localised site (Olsen et al. 2006, Cell 127, 635)
_NEEDED = "and a test needs two of each, or one and three"
_APART = 0.5  # log2; two ratios that differ by more seem to contradict each other


class Facts(NamedTuple):
    """Each has an element for each row of a comparison by intensity."""

    doubts: Sequence[str | None]
    is_linked: Array  # a peptidoform has a value in both groups
    raw: Fit
    main: Fit
    protein_replicates: Array | None  # of a site's protein, with a column for each group
    ratio_of_means: Array
    is_never_alone: Array  # all its peptidoforms have further shifts
    is_shared: Array  # all its peptides are also in other proteins


def doubts(labels: pa.Table) -> list[str | None]:
    """Why each site is too unsure to test. A wrong one seems to change against its protein."""
    if "site_probability" not in labels.column_names:
        return [None] * int(labels.num_rows)
    probability, q_value = (
        np.array(labels[name].to_pylist(), float) for name in ("site_probability", "site_q_value")
    )
    is_unplaced, is_weak = (probability < SURE_SITE).tolist(), (q_value > SIGNIFICANT).tolist()
    unplaced = f"its position is uncertain (site probability under {SURE_SITE})"
    weak = f"its identification is uncertain (site q-value over {SIGNIFICANT})"
    return [
        unplaced if a else weak if b else None for a, b in zip(is_unplaced, is_weak, strict=True)
    ]


def only_in(replicates: Array, sizes: Array) -> list[str | None]:
    """The group that alone has each row, in two or more and at least half of its replicates."""
    is_present = replicates >= np.maximum(np.minimum(sizes, 2), sizes / 2)
    is_alone = is_present & (replicates[:, ::-1] == 0)
    return ["a" if a else "b" if b else None for a, b in is_alone.tolist()]


def of_intensities(facts: Facts, design: Design, blocks: Sequence[str]) -> list[str | None]:
    """The remark on each row. `blocks` names those of the design."""
    found = [[doubt] if doubt else [] for doubt in facts.doubts]
    within = " and ".join(blocks)
    sizes, has_test = np.bincount(design.group)[:2], is_testable(facts.main, design)
    for row in np.flatnonzero(~has_test).tolist():
        found[row].append(_why_untested(facts, row, sizes.tolist(), within))
    caveats = {
        "one group has a single value": has_test & (facts.main.replicates.min(axis=1) == 1),
        "measured only together with another shift": facts.is_never_alone,
        "its peptides are also in other proteins": facts.is_shared,
        f"the ratio is taken within each {within}, so it is not that of the mean intensities": (
            np.abs(facts.raw.log2_ratio - facts.ratio_of_means) > _APART
        ),
    }
    for text, applies in caveats.items():
        for row in np.flatnonzero(applies).tolist():
            found[row].append(text)
    return ["; ".join(own) or None for own in found]


def _why_untested(facts: Facts, row: int, sizes: Sequence[int], within: str) -> str:
    own, beside = facts.raw.replicates[row].tolist(), facts.main.replicates[row].tolist()
    protein = None if facts.protein_replicates is None else facts.protein_replicates[row].tolist()
    if min(own) == 0 < max(own):
        side = own.index(max(own))
        text = f"measured only in {'ab'[side]}, in {own[side]} of {sizes[side]} replicates"
        is_alike = protein is not None and protein[1 - side] == 0 < protein[side]
        return text + ", and its protein is only there too" * is_alike
    if min(beside) > 0 and not facts.is_linked[row]:
        return "each group has other peptidoforms of it, or of its protein"
    if min(sizes) < 2:
        return _too_few(sizes)
    if not has_values(np.array(own)):
        return f"measured in {_counts(own)}, {_NEEDED}"
    if max(beside) == 0:
        whose = "just those proteins" if facts.is_shared[row] else "its protein"
        return f"no unshifted peptide of {whose} was measured beside it"
    if not has_values(np.array(beside)):
        return f"its protein was measured beside it in {_counts(beside)}, {_NEEDED}"
    if np.isnan(facts.main.log2_ratio[row]):
        tie = ", and no reference channel ties them together" * ("plex" in within)
        return f"no {within.replace(' and ', ' or ')} has it in both groups{tie}"
    return f"comparing within each {within} leaves no scatter to test against"


def of_counts(result: Comparison, sizes: Sequence[int]) -> list[str | None]:
    """The remark on each row of a comparison by spectra."""
    parts = (part.tolist() for part in (*result[:4], result.log2_ratio))
    return ["; ".join(_on_counts(sizes, *row)) or None for row in zip(*parts, strict=True)]


def _on_counts(
    sizes: Sequence[int],
    modified: list[int],
    covering: list[int],
    replicates: list[int],
    comparable: list[int],
    ratio: float,
) -> Iterator[str]:
    if min(covering) == 0:
        yield f"no spectrum of {'ab'[covering.index(0)]} covers it"
        return
    if max(comparable) == 0:
        yield "no peptide that carries it is covered in both groups"
        return
    if min(sizes) < 2:
        yield _too_few(sizes)
    elif min(replicates) < 2:
        yield f"covered in {_counts(replicates)}, and a test needs two of each"
    if min(comparable) == 0:
        side = comparable.index(0)
        where = " on the peptides that both cover" * bool(modified[side])
        yield f"{'ab'[side]} has no modified spectrum{where}, so the ratio's size is a guess"
    elif (
        abs(ratio - (summed := np.log2(modified[1] * covering[0] / modified[0] / covering[1])))
        > _APART
        or ratio * summed < 0
    ):
        yield "the ratio is taken peptide by peptide; the summed shares also follow abundance"


def _too_few(sizes: Sequence[int]) -> str:
    who = "each group" if max(sizes) < 2 else f"group {'ab'[sizes[1] < 2]}"
    return f"{who} is one biological replicate, and a test needs two"


def _counts(replicates: Sequence[int]) -> str:
    return f"{replicates[0]} of a's replicates and {replicates[1]} of b's"
