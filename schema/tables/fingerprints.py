"""Comparisons of peptide mass fingerprints. Masses of peaks and peptides are MH+."""

import sqlalchemy as sa

from ptmdb.schema.tables.base import bulk_table, key, link, metadata, optional, required

fingerprints = sa.Table(
    "fingerprints",
    metadata,
    key("fingerprint_id"),
    required("name", sa.Text),
    required("settings", sa.JSON),
    required("content_hash", sa.Text),  # of the peaks, proteins, catalogue and settings
    required("ptmdb_version", sa.Text),
    link("protein_databases.database_id"),
    required("proteases", sa.Integer),
    sa.UniqueConstraint("content_hash"),
)

# One peak list.
fingerprint_digests = sa.Table(
    "fingerprint_digests",
    metadata,
    link("fingerprints.fingerprint_id", primary_key=True),
    key("digest"),
    required("enzyme", sa.Text),
    required("rule", sa.Text),
    required("path", sa.Text),
)

# The theoretical peptides of a digest.
fingerprint_peptides = bulk_table(
    "fingerprint_peptides",
    link("fingerprints.fingerprint_id", primary_key=True),
    key("digest"),
    link("proteins.protein_id", primary_key=True),
    key("start"),
    key("stop"),
    required("mz", sa.Double),
    required("missed_cleavages", sa.SmallInteger),
)

fingerprint_peak_readings = bulk_table(
    "fingerprint_peak_readings",
    link("fingerprints.fingerprint_id", primary_key=True),
    key("peak"),
    required("digest", sa.Integer),
    required("mz", sa.Double),
    optional("intensity", sa.Double),
    required("kind", sa.Text),
    link("proteins.protein_id", nullable=True),
    optional("start", sa.Integer),
    optional("stop", sa.Integer),
    optional("shift", sa.Double),
    optional("explanation", sa.Text),
    optional("expected", sa.Double),
)

fingerprint_candidates = bulk_table(
    "fingerprint_candidates",
    link("fingerprints.fingerprint_id", primary_key=True),
    key("rank"),
    link("proteins.protein_id"),
    required("start", sa.Integer),
    required("stop", sa.Integer),
    required("mass", sa.Double),
    optional("explanation", sa.Text),
    optional("alternatives", sa.Text),
    required("status", sa.Text),
    required("expected", sa.Double),
    required("score", sa.Double),
    optional("readings", sa.Text),
    optional("overlap_start", sa.Integer),
    optional("overlap_stop", sa.Integer),
    optional("covered_start", sa.Integer),
    optional("covered_stop", sa.Integer),
    optional("support", sa.Text),
    optional("doubts", sa.Text),
    required("is_reported", sa.Boolean),
)

# A peak that a candidate rests on, interpreted as a peptide of the candidate's protein.
fingerprint_evidence = bulk_table(
    "fingerprint_evidence",
    link("fingerprints.fingerprint_id", primary_key=True),
    key("rank"),
    key("peak"),
    key("start"),
    key("stop"),
    required("shift", sa.Double),
    required("role", sa.Text),
)
