"""Each protein's gene and name: from its FASTA header, or else from an imported UniProt file."""

from duckdb import DuckDBPyConnection

from ptmdb.formats.proteins import accessions, names
from ptmdb.store import rows

_UNNAMED = """
    select protein_id, accession, header from proteins anti join protein_names using (protein_id)
    order by protein_id
"""
# UniProt's entries come before humsavar, which has only genes.
_KNOWN = """
    select accession, gene, protein_name, entry_name from known_names
    order by source = 'humsavar' desc, source, gene, protein_name, entry_name
"""
_GENES_OF_MATCHES = """
    create or replace temp table listed_genes as
    with listed as (
        select proteins, unnest(accessions) as accession,
            generate_subscripts(accessions, 1) as place
        from (select proteins, string_split(proteins, ';') as accessions from match_genes)
    ),
    genes as (
        select accession, gene from protein_names where gene is not null
        union all
        select accession, gene from known_names anti join protein_names using (accession)
        where gene is not null
    )
    select proteins, genes from (select proteins from match_genes) left join (
        select proteins, string_agg(gene, ';' order by place, gene) as genes
        from (select proteins, gene, min(place) as place from listed join genes using (accession)
              group by all)
        group by proteins
    ) using (proteins);

    delete from match_genes;
    insert into match_genes from listed_genes order by proteins
"""


def name_new(connection: DuckDBPyConnection) -> None:
    """Name the proteins that have no row in `protein_names` yet."""
    unnamed = connection.execute(_UNNAMED).fetchall()
    if not unnamed:
        return
    known = {row[0]: names.Names(*row[1:]) for row in connection.execute(_KNOWN).fetchall()}
    nothing = names.Names(None, None, None)
    records = []
    for protein_id, accession, header in unnamed:
        own = names.of_header(header)
        entry = known.get(accession) or known.get(accessions.uniprot_accession(accession), nothing)
        entry_name = own.entry_name or entry.entry_name
        genes = {"FASTA": own.gene, "UniProt": entry.gene, "entry name": names.mnemonic(entry_name)}
        source = next((source for source, gene in genes.items() if gene), None)
        records.append(
            {
                "protein_id": protein_id,
                "accession": accession,
                "gene": genes[source] if source else None,
                "protein_name": own.protein_name or entry.protein_name,
                "entry_name": entry_name,
                "gene_source": source,
            }
        )
    rows.insert_records(connection, "protein_names", records)


def name_matches(connection: DuckDBPyConnection) -> None:
    """Give each list of accessions in `match_genes` its list of genes."""
    name_new(connection)
    connection.execute(_GENES_OF_MATCHES)


def forget(connection: DuckDBPyConnection) -> None:
    """Drop every protein's names, as UniProt's have changed. `name_matches` makes them again."""
    connection.execute("delete from protein_names")
