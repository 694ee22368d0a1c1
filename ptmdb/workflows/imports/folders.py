"""The files to import from a folder, such as the one that a search engine wrote."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn

from ptmdb.errors import PtmdbError
from ptmdb.formats.detection import RUN_SUFFIXES, has_suffix
from ptmdb.formats.results.hits import run_name
from ptmdb.formats.results.reading import READABLE, read_results, result_format
from ptmdb.formats.text.source import unreadable
from ptmdb.workflows.imports import annotations

# What an engine leaves beside its final table: the same matches, at an earlier step. Such a file is
# named for one of the table's runs, or has one of the names for all runs.
_SUPERSEDED = {"FragPipe": ("pepXML", "MSFragger"), "MaxQuant": ("mzTab",)}
_OF_ALL_RUNS = ("interact", "combined", "mzTab")
_RESCORED = "interact-"  # how the Trans-Proteomic Pipeline names its version of a file
_STEP = re.compile(r"(?:_rank\d+|_edited|\.mod|\.iproph|\.ipro)+$")  # the end of such a name
_NAMED = 5


class Found(NamedTuple):
    """The files of a folder that are imported, and what the user is told of the others."""

    files: list[Path]
    warnings: list[str]


def files_in(folder: Path) -> Found:
    """The result and annotation files in a folder and its subfolders, each search once."""
    files: list[Path] = []
    repeats: list[Path] = []
    others: list[Path] = []
    for paths in _by_folder(folder):
        formats = {}
        for path in paths:
            kind = annotations.recognise(path)
            if kind and kind != "SDRF":  # FragPipe leaves an unfilled one, which would relabel runs
                files.append(path)
            elif not kind and (name := result_format(path)):
                formats[path] = name
            else:
                others.append(path)
        final = _final(formats)
        files += final
        repeats += [path for path in formats if path not in final]
    if not files:
        raise PtmdbError(
            f"{folder}: nothing in this folder or its subfolders can be imported. The results that "
            f"ptmdb reads are {READABLE}."
        )
    left_out = {"by their names they repeat another": repeats, "they hold no results": others}
    warnings = [_left_out(folder, paths, why) for why, paths in left_out.items() if paths]
    return Found(files, warnings)


def _by_folder(folder: Path) -> Iterator[list[Path]]:
    """The files of each folder in order of name, without spectra and hidden ones."""

    def refuse(error: OSError) -> NoReturn:
        raise unreadable(error.filename or folder, error)

    def wanted(names: list[str]) -> list[str]:
        return sorted(n for n in names if n[0] != "." and not has_suffix(n, RUN_SUFFIXES))

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = wanted(folders)
        yield [path for name in wanted(names) if (path := Path(parent, name)).is_file()]


def _final(formats: dict[Path, str]) -> list[Path]:
    """Of one folder's result files, those that do not repeat another."""
    by_name: dict[str, Path] = {}
    for path in sorted(formats, key=lambda path: not path.name.startswith(_RESCORED)):
        by_name.setdefault(run_name(path.name).removeprefix(_RESCORED), path)
    for table, final in formats.items():
        earlier = [n for n, path in by_name.items() if formats[path] in _SUPERSEDED.get(final, ())]
        runs = {hit.run for hit in read_results(table).hits} if earlier else ()
        for name in earlier:
            if _STEP.sub("", name) in (*runs, *_OF_ALL_RUNS) or name in runs:
                del by_name[name]
    return sorted(by_name.values())


def _left_out(folder: Path, paths: list[Path], why: str) -> str:
    named = ", ".join(str(path.relative_to(folder)) for path in paths[:_NAMED])
    more = f" and {len(paths) - _NAMED:,} more" if len(paths) > _NAMED else ""
    return f"{folder}: files left out, as {why}: {named}{more}."
