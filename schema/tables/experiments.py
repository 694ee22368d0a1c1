"""What was measured, and how it was searched."""

import sqlalchemy as sa

from ptmdb.schema.tables.base import bulk_table, key, link, metadata, optional, required

experiments = sa.Table(
    "experiments",
    metadata,
    key("experiment_id"),
    required("name", sa.Text),
    sa.UniqueConstraint("name"),
)

samples = sa.Table(
    "samples",
    metadata,
    key("sample_id"),
    link("experiments.experiment_id"),
    required("name", sa.Text),
    optional("condition", sa.Text),
    optional("replicate", sa.Text),  # biological: samples that share one are pooled
    optional("batch", sa.Text),
    sa.UniqueConstraint("experiment_id", "name"),
)

runs = sa.Table(
    "runs",
    metadata,
    key("run_id"),
    link("samples.sample_id"),
    required("name", sa.Text),
    required("path", sa.Text),
    required("format", sa.Text),
    required("content_hash", sa.Text),
    required("spectra", sa.Integer),
    required("left_out", sa.JSON),  # the number of spectra for each reason
    # The user's choice of current search; NULL leaves it to the rule in `current_searches`.
    sa.Column("picked_search_id", sa.ForeignKey("searches.search_id")),
    sa.UniqueConstraint("name"),
    sa.UniqueConstraint("content_hash"),
)

# The samples that are mixed in a multiplexed run.
run_channels = sa.Table(
    "run_channels",
    metadata,
    link("runs.run_id"),
    required("channel", sa.Text),
    optional("sample", sa.Text),
    optional("condition", sa.Text),
    optional("replicate", sa.Text),
    optional("batch", sa.Text),
    optional("reporter", sa.Text),  # the row of reporter_channels that `channel`, as typed, means
)

# The spectra of a run have consecutive ids, in the order of the file.
spectra = bulk_table(
    "spectra",
    key("spectrum_id", sa.BigInteger),
    link("runs.run_id"),
    required("title", sa.Text),
    optional("scan", sa.BigInteger),
    required("position", sa.BigInteger),
    required("precursor_mz", sa.Double),
    required("charges", sa.ARRAY(sa.SmallInteger)),
    optional("retention_time", sa.Double),
    optional("activation", sa.Text),
    required("isolation_only", sa.Boolean),
    required("mz", sa.ARRAY(sa.Double)),
    required("intensity", sa.ARRAY(sa.REAL)),
    optional("precursor_purity", sa.REAL),  # its share of the isolation window, by the features
    optional("faims_voltage", sa.REAL),
    optional("ion_mobility", sa.REAL),
)

searches = sa.Table(
    "searches",
    metadata,
    key("search_id"),
    required("method", sa.Text),
    required("settings", sa.JSON),
    required("settings_key", sa.Text),
    required("ptmdb_version", sa.Text),
    link("protein_databases.database_id"),
    link("digests.digest_id", nullable=True),
)

fixed_modifications = sa.Table(
    "fixed_modifications",
    metadata,
    link("searches.search_id"),
    required("site", sa.Text),  # a residue, N-term or C-term
    required("mass", sa.Double),
)

search_runs = sa.Table(
    "search_runs",
    metadata,
    link("searches.search_id", primary_key=True),
    link("runs.run_id", primary_key=True),
    optional("fragment_tolerance", sa.Double),
    optional("fragment_unit", sa.Text),
    optional("precursor_tolerance", sa.Double),
    optional("precursor_unit", sa.Text),
    required("tolerance_source", sa.Text),
    optional("fragment_offset", sa.Double),
    optional("precursor_offset", sa.Double),
    optional("fragment_sd", sa.Double),
    optional("precursor_sd", sa.Double),
    optional("activation", sa.Text),
    required("spectra_searched", sa.Integer),
    # In Da, for the ion-trap spectra of a run that also has high-resolution ones.
    optional("ion_trap_tolerance", sa.Double),
    optional("ion_trap_offset", sa.Double),
)
