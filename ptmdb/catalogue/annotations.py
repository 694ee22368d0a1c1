"""Storing known sites, variants and names of proteins."""

import re
from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from ptmdb.formats.annotations.records import KnownName, KnownSite, KnownVariant
from ptmdb.seeds import reference
from ptmdb.store import rows

# UniProt's commonest wordings as Unimod's names, for stores without ptmlist. The first fit counts.
_WORDINGS = {
    r"^phospho(serine|threonine|tyrosine|histidine)": "Phospho",
    r"^sulfo(serine|threonine|tyrosine)": "Sulfo",
    r"^[no]\d?-acetyl[a-z]+$": "Acetyl",
    r"^[no]\d?-succinyl[a-z]+$": "Succinyl",
    r"^[no]\d?-malonyl[a-z]+$": "Malonyl",
    r"^[\w,-]*trimethyl[a-z]+$": "Trimethyl",
    r"^(a?symmetric |[\w,-]*)dimethyl(ated )?[a-z]+$": "Dimethyl",
    r"^(omega-n|n\d?|tele|pros)-methyl(ated )?[a-z]+$": "Methyl",
    r"^(\(\w+\)-)?\d-hydroxy[a-z]+$|^hydroxyproline|^methionine (\(.\)-)?sulfoxide": "Oxidation",
    r"^deamidated|^citrulline": "Deamidated",
    r"^4-carboxyglutamate": "Carboxy",
    r"^pyrrolidone carboxylic acid$": "Gln->pyro-Glu",
    r"^s-nitrosocysteine": "Nitrosyl",
    r"^[no]-(\w+-)?linked \((glcnac|galnac|hexnac)\)": "HexNAc",
    r"^[noc]-linked \((glc|man|gal|hex)\)": "Hex",
    r"^o-linked \(fuc\)": "dHex",
    r"^glycyl lysine isopeptide.*in ubiquitin": "GG",
}


def add_sites(connection: DuckDBPyConnection, sites: Sequence[KnownSite], source: str) -> None:
    """Store sites in place of those that this kind of file gave before for the same proteins."""
    query = "select accession, mass from modifications where source = 'Unimod'"
    masses = dict(connection.execute(query).fetchall())
    if any(site.term.startswith("MOD:") for site in sites):
        masses |= reference.psi_mod_masses()
    columns = {name: [getattr(site, name) for site in sites] for name in KnownSite._fields}
    columns["mass"] = [masses.get(term) for term in columns.pop("term")]
    _replace(connection, "known_sites", columns, source)


def add_variants(
    connection: DuckDBPyConnection, variants: Sequence[KnownVariant], source: str
) -> None:
    """Store variants in place of those that this kind of file gave before for the same proteins."""
    columns = {name: [getattr(row, name) for row in variants] for name in KnownVariant._fields}
    _replace(connection, "known_variants", columns, source)


def add_names(connection: DuckDBPyConnection, names: Sequence[KnownName], source: str) -> None:
    """Store names in place of those that this kind of file gave before for the same proteins."""
    columns = {field: [getattr(row, field) for row in names] for field in KnownName._fields}
    _replace(connection, "known_names", columns, source)


def weigh_sites(connection: DuckDBPyConnection) -> None:
    """Look up a mass for known sites that have only a description, if the catalogue has one."""
    query = "select lower(name), mass from modifications order by source = 'UniProt', mass"
    masses = dict(connection.execute(query).fetchall())
    found = {}
    query = "select distinct description from known_sites where mass is null"
    for (description,) in connection.execute(query).fetchall():
        name = description.lower().removeprefix("(microbial infection) ").partition(";")[0]
        usual = [known.lower() for words, known in _WORDINGS.items() if re.search(words, name)]
        if fits := [masses[word] for word in (name, *usual) if word in masses]:
            found[description] = fits[0]
    if found:
        rows.stage(connection, "weights", {"name": list(found), "weight": list(found.values())})
        connection.execute(
            "update known_sites set mass = weight from weights "
            "where mass is null and description = name"
        )


def _replace(
    connection: DuckDBPyConnection, table: str, columns: dict[str, list[object]], source: str
) -> None:
    if not columns["accession"]:
        return
    rows.stage(connection, "annotated", {**columns, "source": [source] * len(columns["accession"])})
    connection.execute(
        f"""delete from {table}
            where (source, accession) in (select source, accession from annotated);
            insert into {table} by name select distinct * from annotated order by all"""
    )
