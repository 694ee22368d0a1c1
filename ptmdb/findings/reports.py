"""The reports, and the matches behind their rows."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from ptmdb.errors import PtmdbError
from ptmdb.findings.briefs import brief
from ptmdb.findings.labels import unknown
from ptmdb.findings.scope import Scope, literal
from ptmdb.store.connection import reading

_REPORTS = {
    "shifts": "from shift_peaks_in({scope})",
    "shifts-by-sample": "from peak_samples_in({scope}) order by peak_id, experiment, sample",
    "matrix": """select nominal_mass, site, psms, shifts, expected, score
                 from ptm_matrix_in({scope}, true)
                 order by score desc nulls last, psms desc, nominal_mass, site""",
    "matrix-by-sample": "from ptm_matrix_in({scope}) order by all",
    "sites": "from sites_in({scope})",
    "substitutions": "from substitutions_in({scope})",
    "proteins": "from protein_groups_in({scope})",
    "methods": "from method_agreement_in({scope})",
}
_PEAK = {
    "peak": "from shift_peaks_in({scope}) where peak_id = {peak_id}",
    "explanations": """select rank, name, kind, accession, mass_error, fit
                       from peak_explanations where peak_id = {peak_id} order by rank""",
    "formulas": """select rank, formula, mass_error, replaced_mass
                   from peak_formulas where peak_id = {peak_id} order by rank""",
    "residues": """select residue, share, background, name
                   from peak_residues where peak_id = {peak_id} order by share desc, residue""",
    "samples": """select experiment, sample, psms, sample_psms
                  from peak_samples_in({scope}) where peak_id = {peak_id} order by all""",
}
# The ids come first, and alone: then only those rows of the wide tables are read.
_BEST = "select psm_id from ({rows}) group by psm_id order by max(confidence) desc, psm_id {limit}"
_SHIFTS = "select psm_id, confidence from shifts_in({scope}) where {where}"
_PLACED = "select psm_id, confidence from placed_shifts_in({scope}) where {where}"
_PROTEIN = """select psm_id, confidence from matches_in({scope})
              join peptide_leads using (peptide_key) where protein_id = {protein_id}"""
_FEW = 2000  # ids that are worth spelling out in a query


def report(path: Path, name: str, scope: Scope, is_brief: bool) -> pa.Table:
    if name not in _REPORTS:
        raise PtmdbError(f"There is no report {name!r}. Choose from: {', '.join(_REPORTS)}.")
    with reading(path) as connection:
        scope.check(connection)
        query = _REPORTS[name].format(scope=scope.arguments)
        return connection.execute(brief(name, query) if is_brief else query).to_arrow_table()


def peak(path: Path, peak_id: int, scope: Scope) -> dict[str, pa.Table]:
    with reading(path) as connection:
        scope.check(connection)
        known = [row[0] for row in connection.execute("select peak_id from peaks").fetchall()]
        if peak_id not in (0, *known):
            raise unknown("peak", peak_id, sorted(known))
        values = {"scope": scope.arguments, "peak_id": int(peak_id)}
        return {
            part: connection.execute(query.format(**values)).to_arrow_table()
            for part, query in _PEAK.items()
        }


def matches(path: Path, row: Mapping[str, Any], scope: Scope, limit: int | None) -> pa.Table:
    if row.get("sample") is not None:  # a row of a report by sample
        experiments = [row["experiment"]] if row.get("experiment") else scope.experiments
        scope = Scope(experiments, [row["sample"]], scope.q_value)
    try:
        rows = _rows_behind(row, scope.arguments)
    except (ValueError, TypeError):
        raise PtmdbError(f"{dict(row)} has a key that no report gives. Copy it anew.") from None
    best = _BEST.format(rows=rows, limit="" if limit is None else f"limit {max(int(limit), 0)}")
    with reading(path) as connection:
        scope.check(connection)
        ids = [str(found[0]) for found in connection.execute(best).fetchall()]
        chosen = best if len(ids) > _FEW else ", ".join(ids) or "null"
        query = f"from all_psms where psm_id in ({chosen}) order by pep, q_value, psm_id"
        return connection.execute(query).to_arrow_table()


def _rows_behind(row: Mapping[str, Any], scope: str) -> str:
    if key := row.get("substitution_id") or row.get("site_id"):
        protein_id, position, what = str(key).split(":")
        where = f"protein_id = {int(protein_id)} and position = {int(position)} and "
        if row.get("substitution_id"):
            where += f"to_residue = {literal(what)}"
        elif what.startswith(("+", "-")):
            where += f"peak_id = 0 and stray_mass = {int(what)}"
        else:
            where += f"peak_id = {int(what)}"
        return _PLACED.format(scope=scope, where=where)
    if row.get("peak_id") is not None:
        return _SHIFTS.format(scope=scope, where=f"peak_id = {int(row['peak_id'])}")
    if row.get("nominal_mass") is not None:
        where = f"round(mass) = {int(row['nominal_mass'])}"
        for name, column in (("site", "coalesce(terminus, residue)"), ("residue", "residue")):
            if name in row:
                value = "null" if row[name] is None else literal(row[name])
                where += f" and {column} is not distinct from {value}"
        return _SHIFTS.format(scope=scope, where=where)
    if row.get("protein_id") is not None:
        return _PROTEIN.format(scope=scope, protein_id=int(row["protein_id"]))
    raise PtmdbError(
        "The row needs a key: site_id, substitution_id, peak_id, nominal_mass or protein_id."
    )
