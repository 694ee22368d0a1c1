"""Summarising one search, once, into the narrow evidence tables that findings are counted from."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from ptmdb.catalogue.entries import Entry
from ptmdb.findings import retention, species, substitutions
from ptmdb.findings.rank_keys import RANK_KEY
from ptmdb.findings.thresholds import HIGHEST_Q
from ptmdb.search.chemistry.everyday import EVERYDAY

TABLES = (
    *("run_summaries", "run_measures", "residue_counts"),
    *("match_evidence", "shift_evidence", "null_shifts"),
)

_MATCHES = """
    create or replace temp table fresh as
    with searched as (
        -- A near miss stands for a false match, as a decoy does.
        select psm_id, search_id, run_id, spectrum_id, sequence, charge, q_value, pep, score,
            matched_peaks, is_coisolated, is_entrapment, is_near_miss,
            is_decoy or is_near_miss as is_decoy, {rank_key} as rank_key
        from matches join searches using (search_id)
        where search_id = {search_id} and psm_id between {first} and {last} and rank = 1
    )
    select
        m.*,
        key_of_peptide(sequence, is_decoy) as peptide_key,
        -- Without a PEP, twice the q-value stands in for it. Imported q-values with no decoys
        -- behind them cannot enter a count of decoys.
        case when (select bool_or(is_decoy) from searched) or method != 'import' then
            round(-100 * log10(least(greatest(coalesce(pep, 2 * q_value), 1e-10), 1)))::smallint
        end as confidence,
        coalesce(shifts, 0) as shifts, coalesce(placed_masses, '') as placed_masses,
        coalesce(unnamed, 0) as unnamed,
        coalesce(is_crowded, false) as is_crowded, database_id, method = 'import' as is_import
    from searched as m
    join searches using (search_id)
    left join (
        select psm_id, count(*) as shifts, count_if(unimod_accession is null) as unnamed,
            count(*) > 1 and max(position) - min(position) <= 1 as is_crowded,
            array_to_string(list_sort(list(concat(position, ':', round(mass)::int))), ' ')
                as placed_masses
        from match_shifts where psm_id between {first} and {last} group by psm_id
    ) using (psm_id)
    -- In a short list a decoy spoils its own q-value, so decoys are also taken by their score.
    where q_value <= {highest_q} or (is_decoy and rank_key is not null and score >= (
        select min(score) from searched where q_value <= {highest_q} and not is_decoy
    ));

    create or replace temp table fresh_spectra as
    select spectrum_id, retention_time, len(intensity) > 0 as has_peaks
    from spectra where spectrum_id between {first_spectrum} and {last_spectrum};

    create or replace temp table fresh_places as
    select psm_id, protein_id, start from match_proteins semi join fresh using (psm_id)
    where psm_id between {first} and {last};

    insert into match_evidence by name
    select psm_id, search_id, run_id, peptide_key, q_value, confidence, is_decoy, shifts,
        rank_key, is_near_miss, charge,
        (md5_number_lower(peptide_key || ' ' || placed_masses) >> 1)::bigint as form_key
    from fresh order by psm_id;

    insert into peptide_places by name
    select * from (
        select distinct database_id, peptide_key, protein_id, start, length(sequence) as length
        from fresh join fresh_places using (psm_id) where not is_entrapment
    ) anti join peptide_places using (database_id, peptide_key, protein_id, start)
    order by all;

    -- `protein_names` finds the genes. The accessions of decoys have a prefix, so they get none.
    insert into match_genes (proteins)
    select proteins from matches
    where search_id = {search_id} and psm_id between {first} and {last}
        and not is_decoy and proteins is not null
    except select proteins from match_genes;

    insert into run_summaries by name
    select search_id, run_id, count(psm_id) as psms, count(*) filter (shifts > 0) as shifted_psms,
        count(distinct peptide_key) as peptides
    from search_runs
    left join (from fresh where not is_decoy and q_value <= accepted_q()) using (search_id, run_id)
    where search_id = {search_id} group by all order by run_id;

    insert into residue_counts by name
    select search_id, run_id, site, count(*) as occurrences from (
        select search_id, run_id,
            unnest(string_split(replace(replace(sequence, 'I', 'L'), 'J', 'L'), '')
                || ['N-term', 'C-term']) as site
        from fresh where not is_decoy and q_value <= accepted_q()
    ) group by all order by all;
"""
_SHIFTS = """
    create or replace temp table fresh_shifts as
    with unshifted as (
        select run_id, peptide_key, median(retention_time) as unshifted_time
        from fresh join fresh_spectra using (spectrum_id)
        where shifts = 0 and q_value <= accepted_q()
        group by all
    ),
    -- Five residues on each side, from the first protein, or the first that it begins. A decoy has
    -- its paired target's.
    surroundings as (
        select psm_id, start,
            lpad(substring(sequence, greatest(start - 5, 1), least(start - 1, 5)), 5, '-')
                as before,
            rpad(substring(sequence, start + length, 5), 5, '-') as after
        from (
            select psm_id, length(sequence) as length, protein_id, start
            from fresh_places join fresh using (psm_id) where shifts > 0
            qualify row_number() over (
                partition by psm_id order by start > 2, protein_id, start) = 1
        )
        join proteins using (protein_id)
    ),
    fixed as (
        select site, sum(mass) as mass from fixed_modifications
        where search_id = {search_id} group by site
    ),
    numbered as (
        select fresh.*, s.* exclude (psm_id), length(sequence) as length,
            case when s.position is not null then least(greatest(s.position, 1), length) end
                as residue_number,
            case s.position when 0 then 'N-term' when length + 1 then 'C-term' end as terminus
        from fresh join match_shifts as s using (psm_id)
        where s.psm_id between {first} and {last}
    )
    select
        n.* replace (coalesce(n.mass_sd, 0.005) as mass_sd),
        mass_key(n.mass, n.mass_sd, unimod_accession) as mass_key,
        coalesce(before, '-----') || sequence || coalesce(after, '-----') as context,
        replace(replace(substring(context, residue_number, 11), 'I', 'L'), 'J', 'L') as flanks,
        -- The bits of catalogue.places: 1 first, 2 last, 4 the protein's first, 8 its last.
        coalesce(
            if(residue_number = 1, if(coalesce(start, 1) <= 2, 5, 1), 0)
            + if(residue_number = length, if(coalesce(after[1], '-') = '-', 10, 2), 0), 0
        ) as ends,
        coalesce(fixed.mass, 0) as fixed_mass,
        case when shifts = 1 then retention_time - unshifted_time end as rt_offset,
        coalesce(matched_peaks > 0 and has_peaks and not is_coisolated, false)
            -- Side by side, or three at once, shifts can share out their mass in other ways.
            and shifts <= 2 and not is_crowded
            and unnamed = (unimod_accession is null)::int as is_sound
    from numbered as n
    join fresh_spectra using (spectrum_id)
    left join unshifted using (run_id, peptide_key)
    left join surroundings using (psm_id)
    left join fixed on fixed.site = coalesce(terminus, residue)
"""
_STORE_SHIFTS = """
    insert into shift_evidence by name
    with own as materialized (
        select psm_id, search_id, run_id, peptide_key, q_value, confidence, is_decoy, shifts, shift,
            mass, mass_sd, mass_key, unimod_accession, residue_number, residue, terminus, ends,
            rank_key, fixed_mass, site_probability, rt_offset, flanks, to_residue, rival, cleavage,
            is_sound, expected_rt_offset, least(coalesce(pep, 2 * q_value), 1) as pep,
            to_residue is not null
                or (fixed_mass != 0 and abs(mass + fixed_mass) <= 3 * mass_sd + 1e-3)
                -- Another engine names only what its user asked for.
                or (unimod_accession is not null and (is_import or unimod_accession in {everyday}))
                as is_ordinary
        from fresh_shifts left join interpretations using (psm_id, shift)
    ),
    beside as (
        select psm_id, one.shift,
            min(other.mass_key) filter (not other.is_ordinary) as neighbour_key,
            bool_or(other.shift < one.shift and other.residue_number = one.residue_number
                and abs(other.mass - one.mass) < 0.02) as is_repeat
        from (from own where shifts > 1) as one join (from own where shifts > 1) as other
            using (psm_id)
        where one.shift != other.shift and abs(one.residue_number - other.residue_number) <= 2
        group by all
    )
    select * replace (coalesce(is_repeat, false) as is_repeat)
    from own left join beside using (psm_id, shift) order by psm_id, shift
"""
# A near miss has a q-value of 1, so it takes that of the next lower score in its class.
_NULL_SHIFTS = """
    insert into null_shifts by name
    select psm_id, shift, search_id, run_id, key_of_peptide(sequence, is_decoy) as peptide_key,
        at_score as q_value, mass, mass_key(mass, mass_sd, unimod_accession) as mass_key
    from (
        select psm_id, search_id, run_id, sequence, is_decoy, is_near_miss, if(
            is_near_miss, min(q_value) over (partition by psm_class order by score), q_value
        ) as at_score
        from matches
        where search_id = {search_id} and psm_id between {first} and {last} and rank = 1
    )
    join match_shifts using (psm_id)
    where (is_decoy or is_near_miss) and at_score <= {highest_q}
        and psm_id between {first} and {last}
    order by psm_id, shift
"""


def bounds(connection: DuckDBPyConnection, search_id: int) -> dict[str, int]:
    """The ranges of a search's match and spectrum ids, which let DuckDB skip the other searches."""
    query = f"""select min(psm_id), max(psm_id), min(spectrum_id), max(spectrum_id)
                from matches where search_id = {search_id}"""
    found = [value or 0 for value in connection.execute(query).fetchall()[0]]
    names = ("first", "last", "first_spectrum", "last_spectrum")
    return {"search_id": search_id, **dict(zip(names, found, strict=True))}


def summarise(connection: DuckDBPyConnection, search_id: int, catalogue: Sequence[Entry]) -> None:
    """Write a search's rows of `TABLES`, in place of any that it has. `run_measures` follows."""
    for table in TABLES:
        connection.execute(f"delete from {table} where search_id = {search_id}")
    ids = bounds(connection, search_id)
    connection.execute(_MATCHES.format(highest_q=HIGHEST_Q, rank_key=RANK_KEY, **ids))
    connection.execute(_SHIFTS.format(**ids))
    connection.execute(_NULL_SHIFTS.format(highest_q=HIGHEST_Q, **ids))
    substitutions.interpret(connection, search_id, catalogue)
    retention.compare(connection)
    connection.execute(_STORE_SHIFTS.format(everyday=tuple(one.accession for one in EVERYDAY)))
    species.mark_foreign_runs(connection, search_id)
