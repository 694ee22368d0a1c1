"""What the searches found."""

import sqlalchemy as sa

from ptmdb.schema.tables.base import bulk_table, flag, key, link, optional, required

# The best match of one spectrum in one search, or a further peptide of a mixed spectrum.
matches = bulk_table(
    "matches",
    key("psm_id", sa.BigInteger),
    link("searches.search_id"),
    link("runs.run_id"),
    link("spectra.spectrum_id"),
    required("charge", sa.SmallInteger),
    required("sequence", sa.Text),
    required("peptidoform", sa.Text),
    optional("proteins", sa.Text),  # from match_proteins, joined once and not in every query
    required("peptide_mass", sa.Double),
    required("delta_mass", sa.Double),
    optional("isotope_error", sa.SmallInteger),
    optional("precursor_error_ppm", sa.Double),
    optional("fragment_error_ppm", sa.Double),
    optional("is_coisolated", sa.Boolean),
    optional("termini", sa.SmallInteger),
    optional("missed_cleavages", sa.SmallInteger),
    optional("matched_peaks", sa.Integer),
    optional("ion_coverage", sa.Double),
    optional("explained_intensity", sa.Double),
    optional("raw_score", sa.Double),
    optional("score_gap", sa.Double),
    optional("score", sa.Double),
    required("psm_class", sa.Text),
    required("is_decoy", sa.Boolean),
    required("is_entrapment", sa.Boolean),
    optional("q_value", sa.Double),
    optional("pep", sa.Double),
    flag("is_contaminant"),  # all of its proteins are
    flag("has_ion_trap_tolerance"),  # that of `search_runs`, in a run of two resolutions
    flag("is_near_miss"),
    # 1 for the spectrum's best match, and 2 for a further peptide, which only quantities count.
    sa.Column("rank", sa.SmallInteger, nullable=False, server_default=sa.text("1")),
)

# Every place of the peptide. A decoy has the places of its paired target.
match_proteins = bulk_table(
    "match_proteins",
    link("matches.psm_id", primary_key=True),
    link("proteins.protein_id", primary_key=True),
    key("start"),
)

match_shifts = bulk_table(
    "match_shifts",
    link("matches.psm_id", primary_key=True),
    key("shift", sa.SmallInteger),
    optional("position", sa.SmallInteger),
    optional("residue", sa.Text),
    required("mass", sa.Double),
    optional("mass_sd", sa.Double),
    optional("site_probability", sa.Double),
    optional("neutral_loss", sa.Double),
    optional("unimod_accession", sa.Text),
)

shift_sites = bulk_table(
    "shift_sites",
    link("matches.psm_id", primary_key=True),
    key("shift", sa.SmallInteger),
    key("position", sa.SmallInteger),
    required("probability", sa.Double),
)

runner_ups = bulk_table(
    "runner_ups",
    link("matches.psm_id", primary_key=True),
    key("rank", sa.SmallInteger),
    required("charge", sa.SmallInteger),
    required("sequence", sa.Text),
    required("peptidoform", sa.Text),
    required("raw_score", sa.Double),
    required("is_decoy", sa.Boolean),
)
