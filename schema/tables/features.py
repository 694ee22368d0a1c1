"""What the survey (MS1) scans showed. The scans themselves are not kept."""

import sqlalchemy as sa

from ptmdb.schema.tables.base import bulk_table, key, link, optional, required

# An isotope envelope over one elution peak. Those of a run have consecutive ids, in order of m/z.
features = bulk_table(
    "features",
    key("feature_id", sa.BigInteger),
    link("runs.run_id"),
    required("mz", sa.Double),  # monoisotopic, as measured
    required("charge", sa.SmallInteger),
    required("retention_time", sa.REAL),  # of the apex
    required("start_time", sa.REAL),
    required("end_time", sa.REAL),
    required("width", sa.REAL),  # the area over the height: about the width at half height
    required("intensity", sa.REAL),  # the area of the whole envelope
    optional("faims_voltage", sa.REAL),
    optional("ion_mobility", sa.REAL),
    # Percent of the height, at even steps from `start_time` to `end_time`.
    required("profile", sa.ARRAY(sa.SmallInteger)),
)
