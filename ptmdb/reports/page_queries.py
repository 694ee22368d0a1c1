"""The small queries behind the dashboard's menu, links and choices."""

from ptmdb.store.connection import kept_open

one_opening = kept_open  # for all the queries of a page

# One row: for each page that a store may have nothing for, whether it has something.
HAS_CONTENT = """
    select
        exists (from peaks where kind = 'novel') as novel,
        exists (from shift_evidence where to_residue is not null) as mutations,
        (select count(*) > 1 from samples) as compare,
        exists (from searches where method = 'align') as alignments,
        exists (from fingerprints) as fingerprints
"""
UNIMOD_NAMES = """
    select name, min(accession) as accession from peak_names
    where starts_with(accession, 'UNIMOD:') group by name having count(distinct accession) = 1
"""
# An import without a FASTA file makes a database of only the proteins that it names.
DATABASES = """
    select database_id, name, count(*) as proteins
    from protein_databases join database_proteins using (database_id)
    join (
        select database_id, max(search_id) as latest from searches group by database_id
    ) using (database_id)
    where not starts_with(name, 'proteins of ')
    group by database_id, name, latest order by latest desc
"""
# Of some matches, those with one shift whose peptide is also seen without it.
WITH_PARTNER = """
    select psm_id from match_evidence join peptide_leads using (peptide_key)
    where psm_id in ({}) and shifts = 1 and store_unshifted_psms > 0
"""
