"""The tag chains behind the matches of `--method chain`."""

import sqlalchemy as sa

from ptmdb.schema.tables.base import bulk_table, key, link, required

match_chains = bulk_table(
    "match_chains",
    link("matches.psm_id", primary_key=True),
    key("chain", sa.SmallInteger),  # from 1, the best first
    required("cover", sa.Text),  # of each residue: b in a forward tag, y in a reverse one, or _
    required("score", sa.Double),
)

chain_gaps = bulk_table(
    "chain_gaps",
    link("matches.psm_id", primary_key=True),
    key("chain", sa.SmallInteger),
    key("gap", sa.SmallInteger),  # from 1
    required("start", sa.SmallInteger),  # residues of the peptide, from 1 and inclusive
    required("stop", sa.SmallInteger),
    required("mass_offset", sa.Double),
)

# A row is one modification of one explanation. A gap with no offset has none.
gap_modifications = bulk_table(
    "gap_modifications",
    link("matches.psm_id", primary_key=True),
    key("chain", sa.SmallInteger),
    key("gap", sa.SmallInteger),
    key("rank", sa.SmallInteger),  # of the explanation, from 1
    key("position", sa.SmallInteger),
    required("score", sa.Double),  # the explanation's log odds against the gap's best
    required("mass", sa.Double),
    required("accession", sa.Text),
    required("name", sa.Text),
)
