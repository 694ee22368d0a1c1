"""What a text names, and the experiments, samples and spectra in which each thing was seen."""

from dataclasses import asdict
from pathlib import Path

import pyarrow as pa

from ptmdb.errors import PtmdbError
from ptmdb.reports.lookup import modifications, peptides, proteins, sites
from ptmdb.reports.lookup.hits import SHORTEST_PART, Hit, Lookup
from ptmdb.reports.scope import Scope, narrow
from ptmdb.reports.selections import among
from ptmdb.store import rows
from ptmdb.store.connection import reading

_LONGEST = 1000  # characters
_BEST_SPECTRA = 5  # of each hit

# One sort key: by merit, and then by the lower id.
_RANK = "(coalesce(merit, 0)::bigint << 44) - psm_id"
_COUNTED = f"""
    create temp view chosen as from hit_matches join runs_in({{lists}}) using (run_id);

    create temp table counted as
    select hit, experiments.name as experiment, samples.name as sample, condition,
        psms, peptides, psm_id
    from (
        select hit, sample_id, count(*) as psms, count(distinct peptide_key) as peptides,
            arg_max(psm_id, {_RANK}) as psm_id
        from chosen group by all
    )
    join samples using (sample_id) join experiments using (experiment_id);

    create temp table best as
    select hit, count(distinct peptide_key) as peptides,
        arg_max(psm_id, {_RANK}, {_BEST_SPECTRA}) as psm_ids
    from chosen group by hit
"""
_MULTIPLEXED = """
    create temp table multiplexed as
    select psm_id from hit_matches semi join reporter_channels using (run_id)
"""
# The view `quantities` would join each of these to its match.
_MS1 = """
    create temp table ms1 as
    select hit, run_id, sum(intensity) as intensity,
        bool_and(transfer_q_value is not null) as is_transferred
    from quantified_features join (select hit, psm_id from hit_matches) using (psm_id) group by all
"""
_MEASURED = """
    create temp table measured as
    select hit, experiment, sample, min(condition) as condition,
        string_agg(distinct channel, ' ' order by channel) as channel,
        sum(intensity)::real::double as intensity, bool_and(is_transferred) as is_transferred
    from (
        select hit, run_id, experiments.name as experiment, samples.name as sample, condition,
            intensity, is_transferred
        from ms1 anti join reporter_channels using (run_id) join runs using (run_id)
        join samples using (sample_id) join experiments using (experiment_id)
        union all by name
        from quantities join (select hit, psm_id from hit_matches) using (psm_id)
        where {is_multiplexed}
    )
    semi join runs_in({lists}) using (run_id)
    group by hit, experiment, sample
"""
_HITS = """
    create temp table hits as
    select hit, kind, label, remark, coalesce(psms, 0) as psms,
        coalesce(peptides, 0) as peptides, coalesce(samples, 0) as samples,
        coalesce(experiments, 0) as experiments, seen_in, psm_ids[1] as psm_id,
        accession, gene, position::int as position, mass::double as mass, name,
        site_probability::double as site_probability, q_value::double as q_value,
        protein_id::int as protein_id, peptide_key::bigint as peptide_key, site_id,
        substitution_id, peak_id::int as peak_id,
        row_number() over (order by tier::int, psms desc nulls last, hit) as place
    from (select * replace (hit::int as hit) from candidates) left join best using (hit)
    left join (
        select hit, sum(psms)::bigint as psms, count(*) as samples,
            count(distinct experiment) as experiments,
            string_agg(distinct experiment, ', ' order by experiment) as seen_in
        from counted group by hit
    ) using (hit)
    where psms > 0 or is_kept_unseen::boolean or hit in (select hit from measured)
"""
_SEEN = """
    select hit, label, experiment, sample, coalesce(c.condition, m.condition) as condition, channel,
        coalesce(c.psms, if(channel is null, 0, null)) as psms, c.peptides, intensity,
        is_transferred, c.psm_id
    from counted as c full join measured as m using (hit, experiment, sample) join hits using (hit)
    order by place, experiment, channel nulls first, sample
"""
_SPECTRA = """
    select hit, label, experiment, sample, run, scan, title, peptidoform, charge, p.q_value, psm_id
    from (select hit, unnest(psm_ids) as psm_id, generate_subscripts(psm_ids, 1) as rank from best)
    join (from all_psms where {ids}) as p using (psm_id)
    join (select hit, label, place from hits) using (hit)
    order by place, rank
"""
_OWN_SPECTRA = """
    create temp table spectra as select * exclude (mz, intensity) from spectra where {ids}
"""
_NO_GENES = "select avg((gene_source in ('FASTA', 'UniProt') is not true)::int) from protein_names"


def find(path: Path, text: str, scope: Scope, limit: int) -> tuple[dict[str, pa.Table], list[str]]:
    """The tables `hits`, `seen` and `spectra`, and notes on them."""
    text = " ".join(text.split())
    if not 0 < len(text) <= _LONGEST:
        raise PtmdbError(
            "Give one gene, accession, peptide, site, variant, modification or mass to find."
        )
    if limit < 1:
        raise PtmdbError(f"The limit must be at least 1, not {limit}.")
    with reading(path) as connection:
        scope.check(connection)
        lookup = Lookup(connection, scope, limit)
        _gather(lookup, text)
        tables = _count(lookup)
        if not tables["hits"].num_rows and not lookup.notes:
            where = " of those samples" * bool(scope.experiments or scope.samples)
            lookup.notes.append(f"No accepted spectrum{where} has it.")
        if lookup.left_out:
            lookup.notes.append(f"{lookup.left_out:,} more fit. Narrow the text to see them.")
        return tables, lookup.notes


def _gather(lookup: Lookup, text: str) -> None:
    """Exact names come first, as GAPDH could also be a peptide, and a part of many names."""
    connection = lookup.connection
    proteins.add(lookup, proteins.named(connection, text))
    modifications.add(lookup, modifications.exactly(lookup, text))
    if lookup.hits or sites.add(lookup, text) or sites.add_known_variant(lookup, text):
        return
    proteins.add_unplaced(lookup, text)
    peptides.add(lookup, text)
    if len(text) >= SHORTEST_PART:
        modifications.add(lookup, modifications.resembling(lookup, text))
        proteins.add(lookup, proteins.resembling(connection, text), tier=1)
    if not lookup.notes and not lookup.rows("from hit_matches limit 1"):
        lookup.notes.append(
            "Give a gene, an accession, a peptide, a site (GAPDH C152), a variant (GSTP1 I105V), "
            "a modification (Phospho@S) or a mass (+15.995)."
        )
        if (connection.execute(_NO_GENES).fetchall()[0][0] or 0) > 0.5:
            lookup.notes.append(
                "Most of the store's FASTA headers name no gene. Give an accession, or import a "
                "UniProt file."
            )


def _count(lookup: Lookup) -> dict[str, pa.Table]:
    connection = lookup.connection
    lists = lookup.scope.lists
    records = [asdict(hit) | {"hit": n} for n, hit in enumerate(lookup.hits, 1)]
    names = (*Hit.__dataclass_fields__, "hit")
    rows.stage(connection, "candidates", {name: [r[name] for r in records] for name in names})
    connection.execute(_COUNTED.format(lists=lists))
    connection.execute(f"{_MS1}; {_MULTIPLEXED}")
    narrow(connection, "quantified_features", "false")
    for table in ("match_evidence", "shift_evidence"):
        narrow(connection, table, "psm_id in (from multiplexed)")
    is_multiplexed = bool(lookup.rows("from multiplexed limit 1"))
    connection.execute(_MEASURED.format(lists=lists, is_multiplexed=is_multiplexed))
    connection.execute(_HITS)
    ids = [row["psm_id"] for row in lookup.rows("select unnest(psm_ids) as psm_id from best")]
    spectra = lookup.rows(f"select spectrum_id from matches where {among(ids)}")
    spectrum_ids = [row["spectrum_id"] for row in spectra]
    connection.execute(_OWN_SPECTRA.format(ids=among(spectrum_ids, "spectrum_id")))
    queries = {
        "hits": "select * exclude (place) from hits order by place",
        "seen": _SEEN,
        "spectra": _SPECTRA.format(ids=among(ids)),
    }
    return {name: connection.execute(query).to_arrow_table() for name, query in queries.items()}
