"""The catalogue of known modifications."""

import sqlalchemy as sa
from ptmdb.schema.tables.base import key, link, metadata, optional, required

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
