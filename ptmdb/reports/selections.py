"""Selecting the matches behind a number in a report: those that meet all of some criteria."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.reports.scope import Scope, literal
from ptmdb.reports.wording import outline
from ptmdb.search.limits import MAX_SHIFTS
from ptmdb.store.connection import reading
from ptmdb.store.samples import folded

_LEAST_TOLERANCE = 0.01  # Da, for a shift that is in no shift peak and so has none of its own


class Selection(NamedTuple):
    total: int
    rows: pa.Table  # the first of them

    def __repr__(self) -> str:
        return outline("Selection", self._asdict())


def _whole(value: Any) -> str:
    return str(int(value))


def _text(value: Any) -> str:
    return literal(str(value))


def _span(value: Any) -> str:
    low, high = map(float, value)
    if not (math.isfinite(low) and math.isfinite(high)):
        raise ValueError(value)
    return f"{low!r}::double and {high!r}::double"


def near_mass(mass: float, decimals: int) -> tuple[str, str]:
    """SQL conditions for a typed mass: on `peaks`, and on the shifts that are in none.

    16 stands for 15.5 to 16.5, and 15.99, which may be rounded or cut, for 15.98 to 16.
    """
    typed = 10.0**-decimals if decimals else 0.5
    return (
        f"abs(mass - {mass!r}) <= greatest({typed!r}, tolerance)",
        f"peak_id = 0 and abs(mass - {mass!r}) <= {max(typed, _LEAST_TOLERANCE)!r}",
    )


def _mass(value: Any) -> str:
    if not isinstance(value, str | Real):
        return f"mass between {_span(value)}"
    if not math.isfinite(mass := float(value)):
        raise ValueError(value)
    on_peaks, on_strays = near_mass(mass, len(str(value).partition(".")[2]))
    return f"(peak_id in (select peak_id from peaks where {on_peaks}) or {on_strays})"


_Criteria = Mapping[str, tuple[str, Callable[[Any], str]]]
_ON_ANY: _Criteria = {"run_id": ("run_id = {}", _whole)}
_ON_EVIDENCE: _Criteria = {
    "peptide_key": ("peptide_key = {}", _whole),
    "shifted": ("(shifts > 0)::int = {}", _whole),
    "protein_id": ("protein_id = {}", _whole),
}
_ON_SHIFTS: _Criteria = {
    "peak_id": ("peak_id = {}", _whole),
    "name": (
        """(peak_id, place_key(residue, ends, fixed_mass)) in (
            select (peak_id, place_key) from peak_names where coalesce(name, 'no name') = {})""",
        _text,
    ),
    "nominal_mass": ("round(mass) = {}", _whole),
    "mass": ("{}", _mass),
    "site": ("coalesce(terminus, residue, 'unplaced') = {}", _text),
    "residue": ("residue = {}", _text),
    "position": ("start + residue_number - 1 = {}", _whole),
    "to_residue": ("to_residue = {}", _text),
}
# These read the wide table, which also has decoys and the matches that were not accepted.
_ON_MATCHES: _Criteria = {
    "psm_class": ("psm_class = {}", _text),
    "method": ("search_id in (select search_id from searches where method = {})", _text),
    "is_decoy": ("is_decoy::int = {}", _whole),
    "score": ("score between {}", _span),
    "precursor_error_ppm": ("precursor_error_ppm between {}", _span),
    "fragment_error_ppm": ("fragment_error_ppm between {}", _span),
    "text": (
        """(contains(replace(sequence, 'I', 'L'), replace(upper({0}), 'I', 'L'))
            or contains(proteins, {0})
            or proteins in (select proteins from match_genes
                where list_contains(string_split(upper(genes), ';'), upper({0})))
            or spectrum_id in (select spectrum_id from spectra where contains(title, {0})))""",
        _text,
    ),
}
_MATCHES = """(
    select *,
        round(-100 * log10(least(greatest(coalesce(pep, 2 * q_value, 1), 1e-10), 1))) as confidence
    from matches semi join runs_in({lists}) using (run_id, search_id) where rank = 1
)"""
# One sort key: by confidence, and then by the lower id.
_RANK = "(coalesce(confidence, 0)::bigint << 44) - psm_id"
_PEPTIDES = f"""
    create or replace temp table chosen as
    select peptide_key, {{count}} as psms, arg_max(psm_id, {_RANK}) as psm_id
    from {{source}} group by peptide_key
"""
_SAMPLES = """
    select experiments.name as experiment, samples.name as sample,
        sum(own.psms)::bigint as psms, sum(every.psms)::bigint as sample_psms
    from run_counts_in({scope}) as every
    left join (select run_id, {count} as psms from {source} group by run_id) as own using (run_id)
    join samples using (sample_id) join experiments using (experiment_id)
    group by all having sum(own.psms) > 0 order by all
"""
_GROUPS = """
    select run_id, condition, samples.name, experiments.name
    from runs join samples using (sample_id) join experiments using (experiment_id)
"""
# This shadows the stored table, so that all_psms joins a few spectra in place of millions.
_OWN_SPECTRA = "create temp table spectra as select * exclude (mz, intensity) from spectra where {}"
_FEW = 5000  # matches; for more, all are sorted instead of only the best being kept


def matches(path: Path, criteria: Mapping[str, Any], scope: Scope, limit: int) -> Selection:
    """The number of matches that meet the criteria, and the best `limit` of them."""
    limit = max(int(limit), 1)
    with reading(path) as connection:
        count, source = _source(connection, criteria, scope)
        # A match is there once for each of its shifts that meets the criteria.
        best = f"arg_max(psm_id, {_RANK}, {limit * (1 if count == 'count(*)' else MAX_SHIFTS)})"
        if limit > _FEW:
            best = f"list(psm_id order by {_RANK} desc)"
        ((total, ranked),) = connection.execute(f"select {count}, {best} from {source}").fetchall()
        ids = list(dict.fromkeys(ranked or ()))[:limit]
        query = f"select spectrum_id from matches where {among(ids)}"
        spectra = [row[0] for row in connection.execute(query).fetchall()]
        connection.execute(_OWN_SPECTRA.format(among(spectra, "spectrum_id")))
        found = connection.execute(f"from all_psms where {among(ids)}").to_arrow_table()
    place = {psm_id: row for row, psm_id in enumerate(found["psm_id"].to_pylist())}
    return Selection(total, found.take(pa.array([place[one] for one in ids], pa.int64())))


def peptides(path: Path, criteria: Mapping[str, Any], scope: Scope, limit: int) -> Selection:
    """The peptides of the matches that meet the criteria, the most frequent first."""
    if set(criteria) & set(_ON_MATCHES):
        raise PtmdbError(f"Peptides cannot be chosen by {', '.join(_ON_MATCHES)}.")
    with reading(path) as connection:
        count, source = _source(connection, criteria, scope)
        connection.execute(_PEPTIDES.format(count=count, source=source))
        ((total,),) = connection.execute("select count(*) from chosen").fetchall()
        best = f"select psm_id from chosen order by psms desc, psm_id limit {max(int(limit), 1)}"
        ids = [row[0] for row in connection.execute(best).fetchall()]
        query = f"""select sequence, peptidoform, psms, proteins, q_value, psm_id, peptide_key,
                        is_contaminant, genes
                    from (from matches where {among(ids)}) join chosen using (psm_id)
                    left join match_genes using (proteins)
                    order by psms desc, psm_id"""
        return Selection(total, connection.execute(query).to_arrow_table())


def samples(path: Path, criteria: Mapping[str, Any], scope: Scope, limit: int) -> Selection:
    """The samples of the matches that meet the criteria, with their counts."""
    with reading(path) as connection:
        count, source = _source(connection, criteria, scope)
        query = _SAMPLES.format(count=count, source=source, scope=scope.arguments)
        found = connection.execute(query).to_arrow_table()
    return Selection(found.num_rows, found.slice(0, max(int(limit), 1)))


def among(ids: Sequence[int], column: str = "psm_id") -> str:
    """An SQL condition on ids. Written as constants, a few let DuckDB skip most of a table."""
    listed = ",".join(map(str, ids))
    if len(ids) > 2000:
        return f"{column} in (select unnest(string_split('{listed}', ','))::bigint)"
    return f"{column} in ({listed or 'null'})"


def _source(
    connection: DuckDBPyConnection, given: Mapping[str, Any], scope: Scope
) -> tuple[str, str]:
    """SQL for counting matches, and for the rows that meet the criteria: shifts or matches."""
    scope.check(connection)
    criteria = dict(given)
    where = ["true"]
    if groups := criteria.pop("group", None):
        where.append(among(_runs_of(connection, groups), "run_id"))
    try:
        criteria = _spelt_out(criteria)
        is_wide = bool(set(criteria) & set(_ON_MATCHES))
        known = {**_ON_ANY, **(_ON_MATCHES if is_wide else {**_ON_EVIDENCE, **_ON_SHIFTS})}
        where += [known[name][0].format(known[name][1](value)) for name, value in criteria.items()]
    except (KeyError, ValueError, TypeError):
        raise PtmdbError(f"Matches cannot be chosen by {dict(given)}.") from None
    if is_wide:
        source = _MATCHES.format(lists=scope.lists)
        if "is_decoy" not in criteria:
            where.append(f"not is_decoy and q_value <= {scope.max_q}")
    else:
        macro = "shifts_in" if set(criteria) & set(_ON_SHIFTS) else "matches_in"
        source = f"{macro}({scope.arguments})"
        if {"protein_id", "position"} & set(criteria):
            source += " join peptide_leads using (peptide_key)"
    count = "count_psms(psm_id, shifts)" if set(criteria) & set(_ON_SHIFTS) else "count(*)"
    return count, f"{source} where {' and '.join(where)}"


def _spelt_out(criteria: dict[str, Any]) -> dict[str, Any]:
    """The criteria that a report's site_id or substitution_id stands for."""
    for name in ("site_id", "substitution_id"):
        if name in criteria:
            criteria["protein_id"], criteria["position"], what = criteria.pop(name).split(":")
            if name == "substitution_id":
                criteria["to_residue"] = what
            elif what.startswith(("+", "-")):
                criteria |= {"peak_id": 0, "nominal_mass": what}
            else:
                criteria["peak_id"] = what
    return criteria


def _runs_of(connection: DuckDBPyConnection, names: str | Sequence[str]) -> list[int]:
    """As in a comparison, a name is a condition, or else a sample, or else an experiment."""
    runs = connection.execute(_GROUPS).fetchall()
    found: list[int] = []
    for name in [names] if isinstance(names, str) else names:
        if any(run[1] == name for run in runs):
            found += [run[0] for run in runs if folded(run[1]) == folded(name)]
        else:
            by_kind = ([run[0] for run in runs if run[kind] == name] for kind in (2, 3))
            found += next(filter(None, by_kind), [])
    return found
