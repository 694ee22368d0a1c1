"""Proteins, the databases that list them, their digests and their tags."""

import sqlalchemy as sa

from ptmdb.schema.tables.base import bulk_table, flag, key, link, metadata, required

# One row for each accession and sequence, however many FASTA files hold it.
proteins = bulk_table(
    "proteins",
    key("protein_id"),
    required("accession", sa.Text),
    required("header", sa.Text),
    required("sequence", sa.Text),
    flag("is_contaminant"),  # by the mark on its accession
)

protein_databases = sa.Table(
    "protein_databases",
    metadata,
    key("database_id"),
    required("name", sa.Text),
    required("content_hash", sa.Text),
    sa.UniqueConstraint("content_hash"),
)

database_proteins = bulk_table(
    "database_proteins",
    link("protein_databases.database_id", primary_key=True),
    key("position"),
    link("proteins.protein_id"),
)

digests = sa.Table(
    "digests",
    metadata,
    key("digest_id"),
    link("protein_databases.database_id"),
    required("enzyme", sa.Text),
    required("rule", sa.Text),
    required("missed_cleavages", sa.Integer),
    required("min_length", sa.Integer),
    required("max_length", sa.Integer),
    sa.UniqueConstraint("database_id", "rule", "missed_cleavages", "min_length", "max_length"),
)

digest_peptides = bulk_table(
    "digest_peptides",
    link("digests.digest_id", primary_key=True),
    link("proteins.protein_id", primary_key=True),
    key("start"),
    key("length", sa.SmallInteger),
    required("mass", sa.Double),  # neutral, unmodified
    required("missed_cleavages", sa.SmallInteger),
)

# Every 3-mer, with L for I. Numbers compress several times as fast as text does.
tags = bulk_table("tags", key("tag_id", sa.SmallInteger), required("tag", sa.Text))

# Written in order of tag, so that DuckDB's zone maps serve as the index.
protein_tags = bulk_table(
    "protein_tags",
    link("tags.tag_id"),
    link("proteins.protein_id", primary_key=True),
    key("position"),
)
