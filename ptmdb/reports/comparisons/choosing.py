"""Running the comparison that was asked for, or the one that the runs allow."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from ptmdb.errors import NAMES_SHOWN, PtmdbError
from ptmdb.reports import groups
from ptmdb.reports.comparisons import counts, intensities
from ptmdb.reports.comparisons.design import layout
from ptmdb.reports.comparisons.result import Comparison, Replicate
from ptmdb.reports.groups import Source
from ptmdb.reports.quantities.matrix import NO_QUANTITIES, unit_names
from ptmdb.reports.quantities.peptidoforms import with_quantities
from ptmdb.reports.scope import Scope
from ptmdb.store.connection import reading

_KINDS = ("shift", "site", "substitution", "protein")
_MEASURES = ("spectra", "intensity")
_POOLED = (
    "Samples that share a condition and a replicate count as one, which leaves a group with a "
    "single replicate. `ptmdb label --replicate` tells them apart."
)


class Question(NamedTuple):
    """What to compare."""

    first: Sequence[str]
    second: Sequence[str]
    by: str
    measure: str | None  # None is intensity where both groups have it, and otherwise spectra
    is_paired: bool = False


def compare_groups(path: Path, question: Question, scope: Scope) -> Comparison:
    """The comparison of the second group (b) against the first (a)."""
    by, measure, is_paired = question.by, question.measure, question.is_paired
    if by not in _KINDS:
        raise PtmdbError(f"Cannot compare by {by!r}. Choose from: {', '.join(_KINDS)}.")
    if measure not in (*_MEASURES, None):
        raise PtmdbError(f"There is no measure {measure!r}. Choose from: {', '.join(_MEASURES)}.")
    needs_intensity = by == "protein" or is_paired
    if measure == "spectra" and needs_intensity:
        what = "in pairs" if is_paired else "by protein"
        raise PtmdbError(f"Counts of spectra cannot be compared {what}. Add --measure intensity.")
    with reading(path) as connection:
        scope.check(connection)
        if measure == "spectra":
            return _by_spectra(connection, path, question, scope)
        sources = groups.runs_or_channels(connection, scope)
        counts.check_unmixed(connection, sources, [*question.first, *question.second])
        members = [groups.members(sources, own) for own in question[:2]]
        quantified = [with_quantities(connection, own) for own in members]
        lacking = [
            run
            for own, has in zip(members, quantified, strict=True)
            for run in own
            if run not in has
        ]
        if all(quantified):
            found = _by_intensity(connection, path, question, scope, sources, quantified)
            note = f"{_lack(lacking)}, and so no part in this comparison."
            return replace(found, notes=[*[note] * bool(lacking), *found.notes])
        if measure == "intensity" or needs_intensity:
            raise PtmdbError(f"{_lack(lacking)}. {NO_QUANTITIES}")
        found = _by_spectra(connection, path, question, scope)
        note = f"{_lack(lacking)}, so spectra are counted. {NO_QUANTITIES}"
        return replace(found, notes=[note, *found.notes])


def _by_spectra(
    connection: DuckDBPyConnection, path: Path, question: Question, scope: Scope
) -> Comparison:
    members = counts.members(connection, question.first, question.second, scope)
    sides = [[*groups.by_key(own, lambda s: s.biological_replicate).values()] for own in members]
    table = counts.compare(connection, sides, question.by, scope)
    notes = _pooling_notes(sides)
    if all(with_quantities(connection, own) for own in members):
        notes.append("These runs have intensities, which show far more: --measure intensity.")
    samples = sorted({run.mixture for own in members for run in own})
    return Comparison(path, _titles(question), question.by, "spectra", table, samples, notes)


def _by_intensity(
    connection: DuckDBPyConnection,
    path: Path,
    question: Question,
    scope: Scope,
    sources: Sequence[Source],
    members: Sequence[Sequence[Source]],
) -> Comparison:
    groups.check_apart(*members)
    plan = layout(sources, members, question.is_paired)
    table, amounts = intensities.compare(connection, plan, question.by, scope)
    sides = [
        [u for u, own in zip(plan.units, plan.design.group, strict=True) if own == n]
        for n in (0, 1)
    ]
    units = [*sides[0], *sides[1]]
    replicates = [
        Replicate(name, int(number >= len(sides[0])), tuple(source.run_id for source in unit))
        for number, (name, unit) in enumerate(zip(unit_names(units), units, strict=True))
    ]
    notes = plan.notes + _pooling_notes(sides)
    samples = sorted({source.mixture for own in members for source in own})
    titles = _titles(question)
    return Comparison(
        path, titles, question.by, "intensity", table, samples, notes, replicates, amounts
    )


def _pooling_notes(sides: Sequence[Sequence[Sequence[Source]]]) -> list[str]:
    is_pooled = any(len(own) == 1 and len({s.sample for s in own[0]}) > 1 for own in sides)
    return [_POOLED] * is_pooled


def _titles(question: Question) -> tuple[str, str]:
    return _listed(question.first), _listed(question.second)


def _lack(runs: Sequence[Source]) -> str:
    names = _listed([run.run for run in runs])
    return (
        f"The run {names} has no intensities"
        if len(runs) == 1
        else f"The runs {names} have no intensities"
    )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:NAMES_SHOWN]) + ", ..." * (len(names) > NAMES_SHOWN)
