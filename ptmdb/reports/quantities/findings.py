"""Which of the staged peptidoforms make up each shift, site, substitution or protein."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ptmdb.reports.quantities.peptidoforms import arrays
from ptmdb.reports.scope import Scope
from ptmdb.reports.shift_labels import shift_labels
from ptmdb.search.kernels.records import Array
from ptmdb.search.quantification import summarisation
from ptmdb.search.quantification.summarisation import Members


class _Kind(NamedTuple):
    members: str  # key, form
    labels: str  # key, and the columns that describe it
    order: str


_KINDS = {
    "shift": _Kind(
        """select concat(peak_id, ':', name) as key, form, peak_id, name, residue
           from form_shifts join peak_names using (peak_id, place_key)""",
        shift_labels("members", "key"),
        "mass",
    ),
    "site": _Kind(
        """select site_key(protein_id, position, peak_id, stray_mass) as key, form
           from form_shifts where position is not null""",
        """select site_id as key, site_id, accession, gene, position, residue, mass, name,
               site_probability, q_value as site_q_value, is_contaminant, protein_id
           from sites_in({scope})""",
        "accession, position, mass",
    ),
    "substitution": _Kind(
        """select substitution_key(protein_id, position, to_residue) as key, form
           from form_shifts where to_residue is not null""",
        """select substitution_id as key, substitution_id, accession, gene, position, from_residue,
               to_residue, is_confident, is_contaminant, protein_id
           from substitutions_in({scope})""",
        "accession, position, to_residue",
    ),
    # Shared peptides only stand in where a group has none of its own.
    "protein": _Kind(
        """select protein_id as key, form from forms where shifts = 0 and protein_id is not null
           qualify is_unique = bool_or(is_unique) over (partition by protein_id)""",
        """select protein_id as key, protein_id, accession, gene, protein_name, is_contaminant
           from proteins left join protein_names using (protein_id, accession)""",
        "accession",
    ),
    "peptidoform": _Kind(
        "select form as key, form from forms",
        """select form as key, sequence, peptidoform, delta_mass, proteins, genes, is_contaminant
           from forms join matches using (psm_id) left join match_genes using (proteins)""",
        "sequence, delta_mass, peptidoform",
    ),
}
KINDS = tuple(_KINDS)
_LABELS = """
    create or replace temp table members as {members};
    create or replace temp table labels as
    select row_number() over (order by {order}, key) - 1 as number, *
    from ({labels}) semi join members using (key)
"""
_MEMBERS = "select distinct number, form from members join labels using (key) order by all"
# A shift that is not placed could be at the site.
_COVERING = """
    select number, forms.form, taken.form is null and unplaced.form is null as is_bare
    from labels
    join forms on forms.protein_id = labels.protein_id and labels.position between start and stop
    left join (select distinct form, position from form_shifts) as taken
        on taken.form = forms.form and taken.position = labels.position
    left join (select distinct form from form_shifts where position is null) as unplaced
        on unplaced.form = forms.form
    order by all
"""


class Findings(NamedTuple):
    """The quantified findings of one kind."""

    labels: pa.Table
    members: Members
    is_sum: bool  # its peptidoforms are parts of it

    def amounts(self, values: Array) -> Array:
        """Their log2 intensities, from those of the peptidoforms."""
        return summarisation.summarise(values, self.members, is_sum=self.is_sum)


def findings(connection: DuckDBPyConnection, by: str, scope: Scope) -> Findings:
    """Those of one of `KINDS`. A site or a substitution needs a spectrum within `scope`."""
    members, labels, order = _KINDS[by]
    labels = labels.format(scope=scope.arguments)
    connection.execute(_LABELS.format(members=members, labels=labels, order=order))
    query = "select * exclude (number, key) from labels order by number"
    return Findings(
        connection.execute(query).to_arrow_table(),
        Members(*arrays(connection, _MEMBERS)),
        by in ("site", "substitution"),
    )


def occupancy(connection: DuckDBPyConnection, sites: Findings, values: Array) -> Array:
    """The modified share, by unit, of the sites or substitutions that were last asked for."""
    number, form, is_bare = arrays(connection, _COVERING)
    amounts = np.nan_to_num(np.exp2(values))
    return summarisation.occupancy(amounts, sites.members, Members(number, form), is_bare)
