"""Queries to start from, and the one that lists the schema."""

SCHEMA = """
    select table_name as "table", if(table_type = 'VIEW', 'view', 'table') as kind,
        column_name as "column", lower(data_type) as type
    from information_schema.columns
    join information_schema.tables using (table_catalog, table_schema, table_name)
    order by table_name, ordinal_position
"""
EXAMPLES = {
    "Accepted matches, the best first": """\
select psm_id, run, peptidoform, proteins, q_value
from psms
where not is_decoy and q_value <= 0.01
order by pep
limit 100""",
    "The most frequent shifts": """\
select peak_id, mass, name, residue, psms, peptides
from shift_peaks
order by psms desc""",
    "Shifts by residue and sample": """\
select sample, round(mass, 2) as shift_mass, residue, count(*) as psms
from psm_shifts join psms using (psm_id)
where not is_decoy and q_value <= 0.01
group by all
order by psms desc""",
    "Well-placed sites that no annotation has": """\
select accession, position, residue, mass, name, psms
from sites
where site_probability >= 0.9 and not is_known""",
    "Confident substitutions": """\
select accession, from_residue, position, to_residue, psms, dbsnp_id
from substitutions
where is_confident""",
    "Proteins, the best covered first": """\
select accessions, description, peptides, psms, coverage, q_value
from protein_groups
order by coverage desc""",
    "Known modifications near a mass": """\
select name, mass, formula, residues
from catalogue
where abs(mass - 42.01) < 0.05
order by mass""",
}
