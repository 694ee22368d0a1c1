"""Adding an annotation file to a store."""

from pathlib import Path

from duckdb import DuckDBPyConnection

from ptmdb.catalogue import annotations, storage
from ptmdb.findings import protein_names
from ptmdb.formats.annotations import samples
from ptmdb.formats.annotations.kinds import kind_of
from ptmdb.formats.text import decoding
from ptmdb.formats.text.source import Source
from ptmdb.store.creation import check_writable
from ptmdb.workflows.commit import Changed, Written, commit
from ptmdb.workflows.manage.samples import label_from_table


def recognise(path: Path) -> str | None:
    """The kind of annotation file that this is, from its content, or None."""
    source = Source.of(Path(path))
    kind = kind_of(source)
    return kind.name if kind else "SDRF" if _is_sdrf(source) else None


def import_file(store_path: Path, path: Path) -> str:
    """Add a file to a store, which is created if needed, and say in one line what it gave."""
    source = Source.of(Path(path))
    kind = kind_of(source)
    if kind is None and _is_sdrf(source):
        count, unmatched = label_from_table(store_path, Path(path))
        return f"{path} (SDRF): runs labelled: {count:,}; not in the store: {len(unmatched):,}."
    if kind is None:
        raise source.error(
            "this is no annotation file. ptmdb reads Unimod, ptmlist.txt, humsavar.txt, PEFF, "
            "and UniProt's XML and text."
        )
    check_writable(store_path)
    found = kind.read(source)

    def add(connection: DuckDBPyConnection) -> Written[int]:
        new = storage.add(connection, found.modifications) if found.modifications else 0
        annotations.add_sites(connection, found.sites, kind.name)
        annotations.add_variants(connection, found.variants, kind.name)
        annotations.weigh_sites(connection)
        if found.names:
            annotations.add_names(connection, found.names, kind.name)
            protein_names.forget(connection)
            protein_names.name_matches(connection)
        return Written(new, Changed.CATALOGUE if found.modifications else Changed.NOTHING)

    new = commit(store_path, add, may_create=True)
    if found.modifications:
        added = f"{len(found.modifications):,} modifications, {new:,} of them new"
        skipped = "without a mass"
    else:
        added = f"{len(found.sites):,} known sites and {len(found.variants):,} variants"
        skipped = "that are not one residue at a known place"
    left_out = f"; left out {found.left_out:,} {skipped}" if found.left_out else ""
    return f"{source.label} ({kind.name}): {added}{left_out}."


def _is_sdrf(source: Source) -> bool:
    return samples.is_sdrf(decoding.decode(decoding.head(source).partition(b"\n")[0]).split("\t"))
