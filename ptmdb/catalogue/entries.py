"""The merged catalogue, as the searches and the naming of shifts read it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from duckdb import DuckDBPyConnection

from ptmdb.catalogue import storage
from ptmdb.catalogue.merging import is_substitution, representatives
from ptmdb.errors import PtmdbError
from ptmdb.seeds import reference
from ptmdb.seeds.reference import Modification, Site
from ptmdb.store import rows
from ptmdb.store.connection import reading

_NO_CHANGE = 0.001  # Da: RESID also lists isomers, such as D-amino acids


@dataclass(frozen=True)
class Entry(Modification):
    """A modification or substitution, with the sites of every source that lists it."""

    is_substitution: bool
    synonyms: tuple[str, ...]  # the other sources' accessions and names

    def at(self, places: Iterable[str | None]) -> "Entry":
        """The entry with only its sites at these residues or termini. None stands for all."""
        wanted = {place and place.lower() for place in places}
        if None in wanted:
            return self
        sites = [s for s in self.sites if {s.residue.lower(), s.position, _end(s)} & wanted]
        return replace(self, sites=tuple(sites))


def entries(store: Path | None = None, list_name: str | None = None) -> list[Entry]:
    """The catalogue of a store, or the one that a new store would start with.

    With `list_name`, only the entries and sites of that saved list.
    """
    if store is not None and store.exists():
        with reading(store) as connection:
            return stored_entries(connection, list_name)
    if list_name is not None:
        raise _no_list(list_name, [])
    shipped = reference.unimod() + reference.resid()
    return _merged(shipped, representatives(shipped))


def stored_entries(connection: DuckDBPyConnection, list_name: str | None = None) -> list[Entry]:
    """`entries` on an open connection."""
    catalogue = _merged(*storage.load(connection))
    return catalogue if list_name is None else in_list(connection, catalogue, list_name)


def in_list(connection: DuckDBPyConnection, catalogue: Sequence[Entry], name: str) -> list[Entry]:
    """The entries that a saved list holds, each with only its listed sites."""
    query = "select accession, mass, site from list_items semi join incoming using (list_name)"
    items = rows.consume(connection, query, {"list_name": [name]})
    if not items:
        saved = connection.execute("select distinct list_name from list_items order by 1")
        raise _no_list(name, [row[0] for row in saved.fetchall()])
    by_accession = defaultdict(list)
    for accession, mass, site in items:
        by_accession[accession].append((mass, site))
    chosen = []
    for entry in catalogue:
        places = [
            site
            for accession in (entry.accession, *entry.synonyms)
            for mass, site in by_accession.get(accession, ())
            if not accession.startswith("RESID") or abs(mass - entry.mass) < _NO_CHANGE
        ]
        if places:
            chosen.append(entry.at(places))
    return chosen


def site_label(site: Site) -> str:
    """A site in words: `M`, `N-term`, `N-term Q`, `Protein N-term`."""
    end = _end(site).capitalize() if site.position != "anywhere" else ""
    owner = "Protein" if site.position.startswith("protein") else ""
    return " ".join(filter(None, (owner, end, site.residue))) or "any"


def _end(site: Site) -> str:
    return site.position.removeprefix("protein-")


def _no_list(name: str, saved: Sequence[str]) -> PtmdbError:
    hint = f"Its lists are: {', '.join(saved)}." if saved else "`ptmdb mods save` makes one."
    return PtmdbError(f"The store has no modification list named {name!r}. {hint}")


def _merged(modifications: Sequence[Modification], representing: Sequence[int]) -> list[Entry]:
    members = defaultdict(list)
    for index, representative in enumerate(representing):
        if representative != index:
            members[representative].append(modifications[index])
    return [
        _entry(modification, members.get(index, ()))
        for index, modification in enumerate(modifications)
        if representing[index] == index and abs(modification.mass) > _NO_CHANGE
    ]


def _entry(representative: Modification, others: Sequence[Modification]) -> Entry:
    sites = list(representative.sites)
    for other in others:
        # A cross-link lists both of its residues, and only one of them need be the shared one.
        extra = [site for site in other.sites if site.classification != "Cross-link"]
        sites += [site for site in extra if not any(_covers(known, site) for known in sites)]
    return Entry(
        **{**vars(representative), "sites": tuple(sites)},
        is_substitution=is_substitution(representative),
        synonyms=tuple(dict.fromkeys(word for o in others for word in (o.accession, o.name))),
    )


def _covers(known: Site, site: Site) -> bool:
    return known.residue in ("", site.residue) and known.position in (
        "anywhere",
        site.position,
        _end(site),
    )
