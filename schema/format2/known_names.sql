create table known_names (
    accession text not null, gene text, protein_name text, entry_name text, source text not null
);
