"""Comparing two groups by intensity.

A peptidoform is taken relative to its protein in each replicate, so that only a change in the
modified share is left. MSstatsPTM (Kohler et al. 2023, Mol Cell Proteomics 22, 100477) subtracts
the two changes instead; subtracting first also removes the protein's scatter between replicates.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ptmdb.reports import groups
from ptmdb.reports.comparisons import remarks
from ptmdb.reports.comparisons.design import Layout
from ptmdb.reports.comparisons.result import LEAST_FOLD, Amounts
from ptmdb.reports.quantities import findings, peptidoforms
from ptmdb.reports.quantities.findings import Findings
from ptmdb.reports.quantities.peptidoforms import arrays
from ptmdb.reports.scope import Scope
from ptmdb.search.inference import moderated_t
from ptmdb.search.inference.moderated_t import REFERENCE, Design, Fit, Tested
from ptmdb.search.kernels.records import Array
from ptmdb.search.quantification.normalisation import row_means
from ptmdb.search.quantification.summarisation import Members, summarise
from ptmdb.store import columns
from ptmdb.store.overlap import beside

# A peptide that several protein groups share follows their sum, so its "protein" is measured by
# the unshifted peptides of just those proteins.
_FORMS = """
    with keyed as (
        select *, if(is_unique, protein_id::text, 'shared ' || proteins) as key
        from forms left join (
            select psm_id, proteins from matches
            semi join (from forms where not is_unique) using (psm_id)
        ) using (psm_id)
    ),
    numbers as (
        select key, row_number() over (order by key) - 1 as number
        from keyed where shifts = 0 and key is not null group by key
    )
    select coalesce(number, -1), shifts, coalesce(is_unique, false), transferred
    from keyed left join numbers using (key)
    join (select form, avg(is_transferred::int) as transferred
          from measured join form_matches using (psm_id) group by form) using (form)
    order by form
"""


class _Test(NamedTuple):
    amounts: Array
    is_linked: Array
    fit: Fit
    tested: Tested


def compare(
    connection: DuckDBPyConnection, layout: Layout, by: str, scope: Scope
) -> tuple[pa.Table, Amounts]:
    """The table, with the clearest change first, and the amounts behind it."""
    design = layout.design
    compute = peptidoforms.intensities(connection, layout.units, layout.plexes, scope)
    scope = groups.narrowed([source for unit in layout.units for source in unit], scope)

    def ask() -> tuple[Findings, list[Array]]:
        return findings.findings(connection, by, scope), arrays(connection, _FORMS)

    values, answers = beside(connection, compute, ask)
    found, (protein_of, shifts, is_unique, transferred) = answers
    doubts = remarks.doubts(found.labels)
    is_sound = np.array([doubt is None for doubt in doubts], bool)
    test = partial(_test, found.members, found.is_sum)
    as_measured = partial(test, values, design, [transferred], is_sound)

    def relative() -> tuple[_Test, _Test]:
        """The test of the proteins, and that of the findings relative to them."""
        plain = np.flatnonzero((shifts == 0) & (protein_of >= 0))
        plain = plain[np.argsort(protein_of[plain], kind="stable")]
        proteins = Members(protein_of[plain], plain)
        protein = _test(proteins, False, values, design, [transferred])
        changes = _at(protein.amounts - row_means(protein.amounts)[:, None], protein_of)
        peptides = np.nan_to_num(_at(np.log(np.bincount(proteins.finding)), protein_of))
        traits, may_link = [peptides, transferred], _at(protein.is_linked, protein_of) == 1
        return protein, test(values - changes, design, traits, is_sound, may_link)

    more: dict[str, Any] = {}
    own_protein = None
    if by == "protein":
        main = raw = protein = as_measured()
    else:
        raw, (protein, main) = beside(connection, as_measured, relative)
        more = {"raw_log2_ratio": raw.fit.log2_ratio, "raw_p_value": raw.tested.p_value}
        more["raw_adjusted_p_value"] = raw.tested.adjusted_p_value
    members = found.members
    if found.is_sum:
        own = protein_of[members.peptidoform[members.starts()]]
        own_protein = np.nan_to_num(_at(protein.fit.replicates, own))
        more["protein_log2_ratio"] = _at(protein.fit.log2_ratio, own)
        more["protein_adjusted_p_value"] = _at(protein.tested.adjusted_p_value, own)
        more |= _by_group("occupancy", findings.occupancy(connection, found, values), design)
    sizes = np.bincount(design.group, minlength=2)[:2]
    only_in = remarks.only_in(raw.fit.replicates, sizes)
    means = {
        name: np.exp2(mean) for name, mean in _by_group("intensity", raw.amounts, design).items()
    }
    facts = remarks.Facts(
        doubts,
        main.is_linked,
        raw.fit,
        main.fit,
        own_protein,
        np.log2(means["intensity_b"] / means["intensity_a"]),
        members.sums(1 * (shifts[members.peptidoform] <= 1)) == 0,
        members.sums(1 * is_unique[members.peptidoform]) == 0,
    )
    result = {
        **means,
        "log2_ratio": main.fit.log2_ratio,
        **main.tested._asdict(),
        **more,
        "replicates_a": raw.fit.replicates[:, 0],
        "replicates_b": raw.fit.replicates[:, 1],
        "peptidoforms": np.bincount(members.finding),
        "only_in": only_in,
        "is_descriptive": np.isnan(main.tested.p_value),
        "remark": remarks.of_intensities(facts, design, layout.block_names),
    }
    # After the tested rows come the sure ones, and of those first what one group alone has. Without
    # replicates that says little, and ratios come first.
    is_late = np.array([side is None for side in only_in], bool) ^ (sizes.min() < 2)
    ranks = main.tested.p_value, raw.tested.p_value, ~is_sound, is_late
    sizeable = -raw.fit.replicates.sum(axis=1), -np.abs(main.fit.log2_ratio)
    order = np.lexsort((*ranks, *sizeable)[::-1])
    order = order[raw.fit.replicates[order].sum(axis=1) > 0]  # a plex has other channels too
    table = found.labels
    for name, column in result.items():
        table = table.append_column(name, columns.column(column))
    shown = np.ix_(order, design.group != REFERENCE)
    psm_ids = [] if layout.plexes else _leading_matches(connection, found, values, order)
    amounts = Amounts(main.amounts[shown], raw.amounts[shown], psm_ids)
    return table.take(columns.column(order)), amounts


def _test(
    members: Members,
    is_sum: bool,
    values: Array,
    design: Design,
    traits: Sequence[Array],
    is_sound: Array | bool = True,
    may_link: Array | bool = True,
) -> _Test:
    """`traits` are those of the peptidoforms on which the variance may depend.

    `is_sound` marks the findings that may be tested, and `may_link` the peptidoforms that may tie
    the groups together.
    """
    amounts, sizes = summarise(values, members, is_sum=is_sum), np.bincount(members.finding)
    fit = moderated_t.fit(amounts, design)
    # Peptidoforms respond differently, so a ratio needs one that both groups have.
    sides = [np.isfinite(values[:, design.group == side]).sum(axis=1) > 0 for side in (0, 1)]
    in_both = np.asarray(sides[0] & sides[1] & may_link)
    is_linked = members.sums(1 * in_both[members.peptidoform]) > 0
    fit.log2_ratio[~is_linked] = np.nan
    level, missing = row_means(amounts), np.isnan(amounts).mean(axis=1)
    means = [members.sums(trait[members.peptidoform]) / sizes for trait in traits]
    covariates = np.column_stack([np.log(sizes), level, missing, *means, level**2])
    chosen = moderated_t.is_testable(fit, design) & is_sound
    tested = moderated_t.moderated_t(fit, covariates, chosen, math.log2(LEAST_FOLD))
    return _Test(amounts, is_linked, fit, tested)


def _at(values: Array, rows: Array) -> Array:
    """These rows of `values`, with NaN for row -1."""
    return np.asarray(np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])[rows])


def _by_group(name: str, values: Array, design: Design) -> dict[str, Array]:
    return {
        f"{name}_{side}": row_means(values[:, design.group == n]) for n, side in enumerate("ab")
    }


def _leading_matches(
    connection: DuckDBPyConnection, found: Findings, values: Array, order: Array
) -> Sequence[Sequence[int]]:
    members = found.members
    total = np.nansum(np.exp2(values), axis=1)[members.peptidoform]
    best = members.peptidoform[np.lexsort((-total, members.finding))[members.starts()]][order]
    form, psm_id = arrays(connection, "select form, psm_id from form_matches order by all")
    ids, bounds = psm_id.tolist(), np.searchsorted(form, [best, best + 1]).T.tolist()
    return [ids[start:stop] for start, stop in bounds]
