"""`ptmdb export`. A file is written under a temporary name, and renamed when it is complete."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from duckdb import DuckDBPyConnection

from ptmdb.errors import PtmdbError
from ptmdb.formats.exports import fasta, mgf, mzidentml, mztab, pepxml, percolator, tables
from ptmdb.formats.exports.matches import Selection
from ptmdb.reports.exports import choices, matches, msstats, spreadsheet
from ptmdb.reports.exports.choices import Choice, Chosen
from ptmdb.reports.scope import Scope
from ptmdb.store.connection import reading

_ACCEPTED = 0.01
_WRITERS: dict[str, Callable[[IO[str], Selection, Path], None]] = {
    ".mzid": mzidentml.write,
    ".mztab": mztab.write,
    ".pep.xml": pepxml.write,
    ".tsv": tables.write_tsv,
    ".csv": spreadsheet.write_csv,
    ".pin": percolator.write,
}
_EXTENSIONS = (".msstats.csv", *_WRITERS, ".parquet", ".fasta", ".mgf")
_UNPLACED = {
    ".mzid": "It is written at a possible one, and only its site score says that this is in doubt.",
    ".pep.xml": "It is written as their mass difference, as in an open search.",
}
_OTHER_SPELLINGS = {".mzidentml": ".mzid", ".pepxml": ".pep.xml", ".fa": ".fasta"}


@dataclass(frozen=True)
class Exported:
    """What was written."""

    file: Path
    records: int  # matches, spectra or proteins
    summary: str
    warnings: tuple[str, ...] = ()


def export(store: Path, out: Path, choice: Choice) -> Exported:
    """Write the chosen matches in the format that the extension names."""
    extension = _extension(out)
    is_pin = extension == ".pin"  # Percolator learns from the wrong matches
    q_value = (1.0 if is_pin else _ACCEPTED) if choice.q_value is None else choice.q_value
    if not 0 <= q_value <= 1:
        raise PtmdbError(f"A q-value is between 0 and 1 (0.01 for 1%), not {q_value:g}.")
    check_place(store, out)
    if extension == ".msstats.csv":
        return _export_quantities(store, out, choice)
    if extension == ".fasta":
        return _export_variants(store, out, choice._replace(q_value=q_value))
    chosen = choices.choose(store, choice._replace(q_value=q_value, decoys=choice.decoys or is_pin))
    if not len(chosen.psm_ids):
        raise PtmdbError(
            f"{out} was not written, as no match in {store} fits the choice (q-value up to "
            f"{q_value:g}). Widen it; a q-value of 1 takes every match."
        )
    if is_pin and not chosen.decoys:
        raise PtmdbError(
            f"{out} was not written, as Percolator needs decoys and the chosen matches have none. "
            "Widen the choice."
        )
    with drafted(out) as draft, reading(store) as connection:
        records, noun, warnings = _write(connection, draft, extension, chosen, q_value)
        if not records:
            raise PtmdbError(f"{out} was not written. {' '.join(warnings)}")
    decoys = f", {chosen.decoys:,} of them decoys" if chosen.decoys and noun == "matches" else ""
    return Exported(out, records, f"{out}: {records:,} {noun}{decoys}.", tuple(warnings))


def _export_quantities(store: Path, out: Path, choice: Choice) -> Exported:
    if choice.decoys or choice.where:
        raise PtmdbError(f"{out}: quantities cannot be chosen with --where or --decoys.")
    scope = Scope(choice.experiments, choice.samples, choice.q_value)
    with drafted(out) as draft, reading(store) as connection:
        with draft.open("w", encoding="utf-8", newline="") as file:
            records, warnings = msstats.write(connection, file, scope)
        if not records:
            raise PtmdbError(f"{out} was not written, as no quantity fits the choice. Widen it.")
    return Exported(out, records, f"{out}: {records:,} intensities.", tuple(warnings))


def _export_variants(store: Path, out: Path, choice: Choice) -> Exported:
    if choice.decoys:
        raise PtmdbError(f"{out}: variant proteins have no decoys. Leave that option out.")
    chosen = choices.choose_substitutions(store, choice)
    if not chosen:
        raise PtmdbError(
            f"{out} was not written, as no substitution in {store} fits the choice. By default "
            "only confident ones do; --where true takes all."
        )
    with reading(store) as connection:
        sequences = matches.sequences(connection, {one.protein_id for one in chosen})
    with drafted(out) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        records = fasta.write(file, chosen, sequences)
    return Exported(out, records, f"{out}: {records:,} variant proteins.")


def _write(
    connection: DuckDBPyConnection, draft: Path, extension: str, chosen: Chosen, q_value: float
) -> tuple[int, str, list[str]]:
    """How many of what were written, and the warnings."""
    size = len(chosen.psm_ids)
    if extension == ".parquet":
        tables.write_parquet(draft, matches.tables(connection, chosen))
        return size, "matches", []
    selection = matches.selection(connection, chosen, q_value)
    with draft.open("w", encoding="utf-8", newline="") as out:
        if extension == ".mgf":
            written = mgf.write(out, matches.with_peaks(connection, selection.matches))
            lack = (
                f"{size - written:,} of the chosen spectra have no peaks in the store. "
                "Import their results with --spectra."
            )
            return written, "spectra", [lack] * (written < size)
        _WRITERS[extension](out, selection, draft.parent)
    if extension in _UNPLACED and (unplaced := matches.count_unplaced(connection, chosen)):
        lack = f"{unplaced:,} of the matches have a shift without a position."
        return size, "matches", [f"{lack} {_UNPLACED[extension]}"]
    return size, "matches", []


def _extension(out: Path) -> str:
    for spelling in (*_EXTENSIONS, *_OTHER_SPELLINGS):
        if f".{out.name.lower()}".endswith(spelling):
            return _OTHER_SPELLINGS.get(spelling, spelling)
    known = ", ".join((".html", ".xlsx", *_EXTENSIONS))
    raise PtmdbError(f"{out}: the extension tells the format. Use one of {known}.")


def check_place(store: Path, out: Path) -> None:
    """Refuse a place that cannot be written, or that holds something which must not be lost."""
    if out.exists() and not out.is_file():
        raise PtmdbError(f"{out} is a folder or a device. Name a file.")
    if out.exists() and store.exists() and out.samefile(store):
        raise PtmdbError(f"{out} is the store itself. Name another file.")
    if not out.resolve().parent.is_dir():
        raise PtmdbError(f"Cannot write {out}: there is no folder {out.parent}. Make it first.")
    if out.exists():
        if not os.access(out, os.W_OK):
            raise PtmdbError(f"Cannot write {out}: it is read-only. Name another file.")
        if choices.is_input(store, out):
            raise PtmdbError(
                f"{out} has the place of a file that {store} was made from. Name another file."
            )


@contextmanager
def drafted(out: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `out` unless there is an error."""
    target = out.resolve()
    try:
        with tempfile.TemporaryDirectory(prefix=".ptmdb-", dir=target.parent) as folder:
            draft = Path(folder) / target.name
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            draft.replace(target)
    except OSError as error:
        raise PtmdbError(
            f"Cannot write {out}: {error.strerror or error}. Check the folder's rights and the "
            "free disk space."
        ) from error
