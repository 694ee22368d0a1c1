"""How de novo sequences align. Their matches are in `matches`, like those of any search."""

import sqlalchemy as sa

from ptmdb.schema.tables.base import bulk_table, key, link, metadata, optional, required

match_alignments = bulk_table(
    "match_alignments",
    link("matches.psm_id", primary_key=True),
    required("denovo_sequence", sa.Text),  # the candidate that aligned best, as its file has it
    required("denovo_rank", sa.Integer),
    optional("denovo_score", sa.Double),
    required("opensea_score", sa.Double),
    required("delta_score", sa.Double),
    required("band", sa.Text),
    required("round", sa.Text),
    link("proteins.protein_id"),  # by Occam's razor; for a decoy, its paired target
    required("start", sa.Integer),
    optional("protein_rank", sa.Integer),
)

alignment_blocks = bulk_table(
    "alignment_blocks",
    link("matches.psm_id", primary_key=True),
    key("block", sa.SmallInteger),
    required("kind", sa.Text),
    required("position", sa.SmallInteger),  # of its first residue in the peptide
    required("residues", sa.Text),
    required("denovo", sa.Text),
    required("mass", sa.Double),  # of the de novo side
    required("mass_difference", sa.Double),
    required("score", sa.Double),
)

# Proteins of one rank cannot be told apart.
aligned_proteins = bulk_table(
    "aligned_proteins",
    link("searches.search_id", primary_key=True),
    key("rank"),
    link("proteins.protein_id", primary_key=True),
    sa.Column("is_decoy", sa.Boolean, primary_key=True),
    required("score", sa.Double),
    required("spectra", sa.Integer),
    required("accepted_spectra", sa.Integer),
)

learned_modifications = sa.Table(
    "learned_modifications",
    metadata,
    link("searches.search_id", primary_key=True),
    key("site", sa.Text),
    key("mass", sa.Double),
    optional("name", sa.Text),
    required("peptides", sa.Integer),
)
