"""What findings are read from. All of it is derived from the matches, and can be made again."""

import sqlalchemy as sa

from ptmdb.schema.tables.base import bulk_table, key, link, metadata, optional, required


class _Bits(sa.types.UserDefinedType[bytes]):
    """DuckDB's string of bits, of any length."""

    cache_ok = True

    def get_col_spec(self, **_: object) -> str:
        return "BITSTRING"


substitution_types = sa.Table(
    "substitution_types",
    metadata,
    key("from_residue", sa.Text),
    key("to_residue", sa.Text),
    required("mass", sa.Double),
    required("blosum62", sa.SmallInteger),
    required("is_one_nucleotide", sa.Boolean),
)

# Written once, when a search is committed. Narrow, so that millions of rows count quickly.

run_summaries = sa.Table(
    "run_summaries",
    metadata,
    link("searches.search_id", primary_key=True),
    link("runs.run_id", primary_key=True),
    required("psms", sa.Integer),
    required("shifted_psms", sa.Integer),
    required("peptides", sa.Integer),
)

# NULL is what could not be measured.
run_measures = bulk_table(
    "run_measures",
    link("searches.search_id", primary_key=True),
    link("runs.run_id", primary_key=True),
    *(
        optional(name, sa.Double)
        for name in (
            *("labelled_share", "overlabelled_share", "alkylated_share", "overalkylated_share"),
            *("missed_cleavage_share", "nonspecific_share", "contaminant_share"),
            *("precursor_offset_ppm", "precursor_sd_ppm", "fragment_error_ppm"),
        )
    ),
    required("is_other_species", sa.Boolean),
    optional("label_sites", sa.BigInteger),
    optional("cysteines", sa.BigInteger),
)

residue_counts = bulk_table(
    "residue_counts",
    link("searches.search_id", primary_key=True),
    link("runs.run_id", primary_key=True),
    key("site", sa.Text),
    required("occurrences", sa.Integer),
)


def _evidence(name: str, *columns: sa.Column[object]) -> sa.Table:
    return bulk_table(
        name,
        link("matches.psm_id", primary_key=True),
        link("searches.search_id"),
        link("runs.run_id"),
        required("peptide_key", sa.BigInteger),
        required("q_value", sa.Double),
        optional("confidence", sa.SmallInteger),  # -100 log10 PEP; NULL without decoys
        optional("rank_key", sa.BigInteger),  # see findings.rank_keys
        required("is_decoy", sa.Boolean),  # or a near miss
        required("shifts", sa.SmallInteger),
        *columns,
    )


match_evidence = _evidence(
    "match_evidence",
    required("form_key", sa.BigInteger),
    required("is_near_miss", sa.Boolean),
    required("charge", sa.SmallInteger),
)

shift_evidence = _evidence(
    "shift_evidence",
    key("shift", sa.SmallInteger),
    required("mass", sa.Double),
    required("mass_sd", sa.REAL),
    required("mass_key", sa.BigInteger),
    optional("unimod_accession", sa.Text),
    optional("residue_number", sa.SmallInteger),  # from 1; a terminus counts as its residue
    optional("residue", sa.Text),
    optional("terminus", sa.Text),
    required("ends", sa.SmallInteger),  # bits: first, last, the protein's first, its last
    required("fixed_mass", sa.Double),
    optional("site_probability", sa.Double),
    required("pep", sa.REAL),
    required("is_ordinary", sa.Boolean),  # everyday, a substitution, or a missing fixed one
    optional("neighbour_key", sa.BigInteger),  # the mass_key of another, unusual shift close by
    required("is_repeat", sa.Boolean),  # the match has this mass on this residue's terminus too
    optional("rt_offset", sa.REAL),
    optional("flanks", sa.Text),
    optional("to_residue", sa.Text),
    optional("rival", sa.Text),  # the runner-up to interpreting it as a substitution
    optional("cleavage", sa.Text),
    optional("expected_rt_offset", sa.REAL),  # of the substitution
    required("is_sound", sa.Boolean),  # the spectrum could carry a confident substitution
)

# The shifts of decoys and near misses, with the q-value that a target would have at their score.
null_shifts = bulk_table(
    "null_shifts",
    link("matches.psm_id", primary_key=True),
    key("shift", sa.SmallInteger),
    link("searches.search_id"),
    link("runs.run_id"),
    required("peptide_key", sa.BigInteger),
    required("q_value", sa.Double),
    required("mass", sa.Double),
    required("mass_key", sa.BigInteger),
)

peptide_places = bulk_table(
    "peptide_places",
    link("protein_databases.database_id", primary_key=True),
    key("peptide_key", sa.BigInteger),
    link("proteins.protein_id", primary_key=True),
    key("start"),
    required("length", sa.SmallInteger),
)

# Running totals over the current searches: see findings.aggregates.

# It has no links, as a run must stay listed after its removal until the totals are made again.
aggregated_runs = bulk_table(
    "aggregated_runs",
    key("run_id"),
    *(required(name, sa.Integer) for name in ("search_id", "sample_id", "experiment_id")),
)

peptidoform_aggregates = bulk_table(
    "peptidoform_aggregates",
    key("form_key", sa.BigInteger),
    required("peptide_key", sa.BigInteger),
    required("shifts", sa.SmallInteger),
    required("is_decoy", sa.Boolean),
    required("is_near_miss", sa.Boolean),
    optional("rank_key", sa.BigInteger),
    required("q_value", sa.Double),
    required("psms", sa.BigInteger),  # accepted
    optional("first_doubly", sa.BigInteger),  # the earliest of those at charge 2
    optional("first_other", sa.BigInteger),  # and at any other
)

# A row is the shifts of `shift_evidence` that agree in the columns up to `is_accepted`.
shift_aggregates = bulk_table(
    "shift_aggregates",
    required("peptide_key", sa.BigInteger),
    required("mass_key", sa.BigInteger),
    optional("residue_number", sa.SmallInteger),
    optional("residue", sa.Text),
    required("ends", sa.SmallInteger),
    required("fixed_mass", sa.Double),
    optional("to_residue", sa.Text),
    optional("unimod_accession", sa.Text),
    required("is_decoy", sa.Boolean),
    required("nominal_mass", sa.Integer),
    required("is_accepted", sa.Boolean),
    required("shifts", sa.BigInteger),
    required("total_mass", sa.Double),
    required("precision", sa.Double),  # the sum of 1 / mass_sd squared
    optional("rank_key", sa.BigInteger),
    optional("flanks", sa.Text),
    required("first_match", sa.BigInteger),
)

# The rows of the macro `count_sites` for the whole store, at each q-value of `aggregated_q`.
site_aggregates = bulk_table(
    "site_aggregates",
    required("up_to_q", sa.Double),
    required("peptide_key", sa.BigInteger),
    required("residue_number", sa.SmallInteger),
    required("mass_key", sa.BigInteger),
    optional("neighbour_key", sa.BigInteger),
    required("is_ordinary", sa.Boolean),
    required("fixed_mass", sa.Double),
    required("nominal_mass", sa.Integer),
    required("is_step", sa.Boolean),
    required("sample_word", sa.Integer),
    required("experiment_word", sa.Integer),
    required("sample_bits", _Bits),
    required("experiment_bits", _Bits),
    required("psms", sa.BigInteger),
    required("masses", sa.BigInteger),
    required("total_mass", sa.Double),
    optional("best", sa.Double),
    optional("votes", sa.BigInteger),
    required("pep", sa.REAL),
    optional("rank_key", sa.BigInteger),
    required("ends", sa.SmallInteger),
    required("place_key", sa.BigInteger),
    optional("unimod_accession", sa.Text),
)

# Likewise of `count_substitutions`.
substitution_aggregates = bulk_table(
    "substitution_aggregates",
    required("up_to_q", sa.Double),
    required("peptide_key", sa.BigInteger),
    required("residue_number", sa.SmallInteger),
    required("to_residue", sa.Text),
    required("mass_key", sa.BigInteger),
    optional("neighbour_key", sa.BigInteger),
    optional("rival", sa.Text),
    optional("changes", sa.ARRAY(sa.Integer)),
    required("is_clear", sa.Boolean),
    required("sample_word", sa.Integer),
    required("experiment_word", sa.Integer),
    required("sample_bits", _Bits),
    required("experiment_bits", _Bits),
    required("psms", sa.BigInteger),
    optional("best", sa.Double),
    optional("votes", sa.BigInteger),
    optional("rank_key", sa.BigInteger),
    optional("confidence", sa.SmallInteger),
    optional("cleavage", sa.Text),
    required("mass", sa.Double),
    required("fixed_mass", sa.Double),
    required("rt_offsets", sa.ARRAY(sa.REAL)),
    required("expected_rt_offsets", sa.ARRAY(sa.REAL)),
)

# Made again for an experiment whose runs, features or current searches change.

quantified_runs = bulk_table(
    "quantified_runs",
    link("runs.run_id", primary_key=True),
    required("state", sa.Text),  # a hash of all that its experiment's quantities rest on
    required("donors", sa.Integer),  # the runs that it may take identifications from
    optional("time_sd", sa.Double),  # what its alignment with them leaves
)

quantified_features = bulk_table(
    "quantified_features",
    link("features.feature_id", primary_key=True),
    link("runs.run_id"),
    link("matches.psm_id"),  # that stands for the peptidoform in the experiment
    required("intensity", sa.REAL),
    optional("transfer_q_value", sa.REAL),  # NULL if a match of its own run names it
)

# Store-wide, and made again whenever the current searches or the catalogue change.

peptide_leads = bulk_table(
    "peptide_leads",
    key("peptide_key", sa.BigInteger),
    link("proteins.protein_id"),
    required("start", sa.Integer),
    required("length", sa.SmallInteger),
    required("proteins", sa.Integer),
    required("places", sa.Integer),  # in all of them; one protein may hold it twice
    required("is_unique", sa.Boolean),  # to its group
    optional("store_psms", sa.BigInteger),  # accepted, in the whole store
    optional("store_unshifted_psms", sa.BigInteger),
)

protein_names = bulk_table(
    "protein_names",
    link("proteins.protein_id", primary_key=True),
    required("accession", sa.Text),
    optional("gene", sa.Text),
    optional("protein_name", sa.Text),
    optional("entry_name", sa.Text),
    optional("gene_source", sa.Text),  # FASTA, UniProt, or entry name
)

# The genes of each value of `matches.proteins`.
match_genes = bulk_table("match_genes", key("proteins", sa.Text), optional("genes", sa.Text))

inferred_groups = bulk_table(
    "inferred_groups",
    link("proteins.protein_id", primary_key=True),
    key("is_decoy", sa.Boolean),
    required("accessions", sa.Text),
    optional("q_value", sa.Double),
)

# A finding's store-wide q-value, by the highest `rank_key` of its matches.
error_curves = bulk_table(
    "error_curves",
    key("level", sa.Text),
    key("rank_key", sa.BigInteger),
    required("q_value", sa.Double),
)
