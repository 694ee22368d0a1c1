"""The catalogue of known modifications."""

import sqlalchemy as sa

from ptmdb.schema.tables.base import bulk_table, key, link, metadata, optional, required

modifications = sa.Table(
    "modifications",
    metadata,
    key("modification_id"),
    required("source", sa.Text),
    required("accession", sa.Text),  # a RESID product has a row for each parent residue
    required("name", sa.Text),
    required("description", sa.Text),
    required("mass", sa.Double),
    optional("formula", sa.Text),
    required("entry_id", sa.Integer),  # the modification that stands for all that are the same
)

modification_sites = sa.Table(
    "modification_sites",
    metadata,
    key("site_id"),
    link("modifications.modification_id"),
    optional("residue", sa.Text),  # NULL for any
    required("position", sa.Text),
    required("classification", sa.Text),
    required("is_common", sa.Boolean),
)

neutral_losses = sa.Table(
    "neutral_losses",
    metadata,
    link("modification_sites.site_id", primary_key=True),
    key("mass", sa.Double),
)

# By accession, which outlasts an update of Unimod.
list_items = sa.Table(
    "list_items",
    metadata,
    required("list_name", sa.Text),
    required("accession", sa.Text),
    required("mass", sa.Double),  # tells apart the rows of one RESID accession
    optional("site", sa.Text),  # a residue or a terminus; NULL for all of the entry's
)

# At most one row: the list that names are taken from.
naming_list = sa.Table("naming_list", metadata, required("list_name", sa.Text))

known_sites = bulk_table(
    "known_sites",
    required("accession", sa.Text),
    required("position", sa.Integer),
    optional("residue", sa.Text),
    required("description", sa.Text),
    optional("mass", sa.Double),
    required("source", sa.Text),
)

known_variants = bulk_table(
    "known_variants",
    required("accession", sa.Text),
    required("position", sa.Integer),
    required("from_residue", sa.Text),
    required("to_residue", sa.Text),
    optional("variant_id", sa.Text),
    optional("dbsnp_id", sa.Text),
    optional("disease", sa.Text),
    optional("category", sa.Text),
    required("source", sa.Text),
)

# What an imported UniProt file calls a protein.
known_names = bulk_table(
    "known_names",
    required("accession", sa.Text),
    optional("gene", sa.Text),
    optional("protein_name", sa.Text),
    optional("entry_name", sa.Text),
    required("source", sa.Text),
)
