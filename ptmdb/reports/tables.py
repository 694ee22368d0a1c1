"""The tables of `ptmdb report`, and the evidence on one shift peak."""

from pathlib import Path

import pyarrow as pa

from ptmdb.errors import PtmdbError, not_in_store
from ptmdb.reports.scope import Scope
from ptmdb.reports.summaries import summary_query
from ptmdb.store.connection import reading

_REPORTS = {
    "shifts": "from shift_peaks_in({scope})",
    "matrix": """select nominal_mass, site, psms, shifts, expected, score
                 from ptm_matrix_in({scope}, true)
                 order by score desc nulls last, psms desc, nominal_mass, site""",
    "sites": "from sites_in({scope})",
    "substitutions": "from substitutions_in({scope})",
    "proteins": "from protein_groups_in({scope})",
    "methods": "from method_agreement_in({scope})",
}
_BY_SAMPLE = {
    "shifts": "from peak_samples_in({scope}) order by peak_id, experiment, sample",
    "matrix": "from ptm_matrix_in({scope}) order by all",
}
_PEAK = {
    "peak": "from shift_peaks_in({scope}) where peak_id = {peak_id}",
    "explanations": """select rank, name, kind, accession, mass_error, fit
                       from peak_explanations where peak_id = {peak_id} order by rank""",
    "formulas": """select rank, formula, mass_error, replaced_mass, adduct_mass
                   from peak_formulas where peak_id = {peak_id} order by rank""",
    "residues": """select residue, share, background, name
                   from peak_residues where peak_id = {peak_id} order by share desc, residue""",
    "ions": """select mz, share_with, share_without, spectra
               from peak_ions where peak_id = {peak_id} order by share_with desc, mz""",
    "losses": """select loss, lost_from, share_with, share_without, spectra
                 from peak_losses where peak_id = {peak_id}
                 order by share_with desc, loss, lost_from""",
    "family": """select peak_id, mass, psms, peptides, name from shift_peaks_in({scope})
                 where parent_id = {peak_id} order by psms desc, mass""",
    "samples": """select experiment, sample, psms, sample_psms
                  from peak_samples_in({scope}) where peak_id = {peak_id} order by all""",
}


def report(path: Path, name: str, scope: Scope, by_sample: bool, is_summary: bool) -> pa.Table:
    """One report's rows. `is_summary` gives only the columns that a terminal shows."""
    if name not in _REPORTS:
        names = ", ".join([*_REPORTS, "quantities"])
        raise PtmdbError(f"There is no report {name!r}. Choose from: {names}.")
    if by_sample and name not in _BY_SAMPLE:
        raise PtmdbError(f"Only {' and '.join(_BY_SAMPLE)} can be reported by sample, not {name}.")
    query = (_BY_SAMPLE if by_sample else _REPORTS)[name].format(scope=scope.arguments)
    with reading(path) as connection:
        scope.check(connection)
        shown = summary_query(name, query) if is_summary and not by_sample else query
        return connection.execute(shown).to_arrow_table()


def peak(path: Path, peak_id: int, scope: Scope, with_samples: bool = True) -> dict[str, pa.Table]:
    """The tables that describe one shift peak. Id 0 stands for the shifts that are in none."""
    with reading(path) as connection:
        scope.check(connection)
        known = [row[0] for row in connection.execute("select peak_id from peaks").fetchall()]
        if peak_id not in (0, *known):
            raise not_in_store("peak", peak_id, sorted(known))
        values = {"scope": scope.arguments, "peak_id": int(peak_id)}
        return {
            part: connection.execute(query.format(**values)).to_arrow_table()
            for part, query in _PEAK.items()
            if with_samples or part != "samples"
        }
