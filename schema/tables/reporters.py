"""The reporter ions of runs with TMT or iTRAQ labels."""

import sqlalchemy as sa

from ptmdb.schema.tables.base import bulk_table, key, link, metadata, optional, required

# Each channel of the kit that a run's spectra show.
reporter_channels = sa.Table(
    "reporter_channels",
    metadata,
    link("runs.run_id", primary_key=True),
    key("channel", sa.Text),
    required("plex", sa.Text),
    required("mz", sa.Double),
    required("tolerance", sa.Double),  # in m/z
    required("ms_level", sa.SmallInteger),
    required("is_empty", sa.Boolean),  # it shows no more than its neighbours' impurities
    required("is_corrected", sa.Boolean),
)

# Every channel of each spectrum that has any reporter ion.
reporter_ions = bulk_table(
    "reporter_ions",
    link("spectra.spectrum_id", primary_key=True),
    key("channel", sa.Text),
    link("runs.run_id"),
    required("raw_intensity", sa.REAL),
    optional("corrected_intensity", sa.REAL),
)
