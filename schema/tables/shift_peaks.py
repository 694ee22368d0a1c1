"""The shift peaks and their evidence. All is derived from the matches, and can be made again."""

import sqlalchemy as sa

from ptmdb.schema.tables.base import bulk_table, key, link, optional, required

peaks = bulk_table(
    "peaks",
    key("peak_id"),
    required("mass", sa.Double),
    required("tolerance", sa.Double),
    optional("residue", sa.Text),
    optional("residue_share", sa.Double),
    optional("enrichment", sa.Double),
    optional("terminus", sa.Text),
    optional("name", sa.Text),
    required("kind", sa.Text),
    optional("formula", sa.Text),
    optional("remark", sa.Text),
    optional("motif", sa.Text),
    optional("neutral_loss", sa.Double),
    optional("same_site_shifts", sa.Text),
    required("q_value", sa.Double),
    optional("parent_id", sa.Integer),
    optional("other_names", sa.Text),
    optional("adduct_mass", sa.Double),
    optional("similarity", sa.Double),
    optional("verdict", sa.Text),
    required("is_name_withdrawn", sa.Boolean),  # the catalogue has its mass, but is not believed
)

# The whole store's counts at accepted_q(). Id 0, for shifts in no shift peak, is only here.
peak_counts = bulk_table(
    "peak_counts",
    key("peak_id"),
    required("psms", sa.BigInteger),
    required("shift_count", sa.BigInteger),
    required("peptides", sa.BigInteger),
    required("run_ids", sa.ARRAY(sa.Integer)),
    optional("rt_offset", sa.Double),
)

# A copy of the spectra that the shift peaks were checked on.
sampled_spectra = bulk_table(
    "sampled_spectra",
    link("spectra.spectrum_id", primary_key=True),
    required("precursor_mz", sa.Double),
    optional("activation", sa.Text),
    required("mz", sa.ARRAY(sa.Double)),
    required("intensity", sa.ARRAY(sa.REAL)),
)

# The latest mass of every peak_id ever given, so that an id never passes to another mass.
peak_numbers = bulk_table("peak_numbers", key("peak_id"), required("mass", sa.Double))

peak_keys = bulk_table("peak_keys", key("mass_key", sa.BigInteger), link("peaks.peak_id"))

# The one name of a shift peak at each place, which the macro `place_key` numbers.
peak_names = bulk_table(
    "peak_names",
    link("peaks.peak_id", primary_key=True),
    key("place_key", sa.BigInteger),
    optional("name", sa.Text),
    optional("accession", sa.Text),
)

peak_residues = bulk_table(
    "peak_residues",
    link("peaks.peak_id", primary_key=True),
    key("residue", sa.Text),
    required("share", sa.Double),
    required("background", sa.Double),
    optional("name", sa.Text),
    required("name_ends", sa.SmallInteger),  # if not 0, the name holds only at these `ends`
)

peak_explanations = bulk_table(
    "peak_explanations",
    link("peaks.peak_id", primary_key=True),
    key("rank", sa.SmallInteger),
    required("kind", sa.Text),
    required("name", sa.Text),
    optional("accession", sa.Text),
    required("mass_error", sa.Double),
    required("fit", sa.Double),
)

peak_formulas = bulk_table(
    "peak_formulas",
    link("peaks.peak_id", primary_key=True),
    key("rank", sa.SmallInteger),
    required("formula", sa.Text),
    required("mass_error", sa.Double),
    required("replaced_mass", sa.Double),  # the fixed modification that it stands in place of
    required("adduct_mass", sa.Double),
)


def _mined(name: str, *columns: sa.Column[object]) -> sa.Table:
    return bulk_table(
        name,
        link("peaks.peak_id", primary_key=True),
        *columns,
        required("share_with", sa.Double),
        required("share_without", sa.Double),
        required("spectra", sa.Integer),  # with the shift, that were compared
    )


peak_ions = _mined("peak_ions", key("mz", sa.Double))

peak_losses = _mined("peak_losses", key("lost_from", sa.Text), key("loss", sa.Double))
