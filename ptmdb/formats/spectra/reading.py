"""Finds runs and reads them, whatever their format."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from ptmdb.errors import PtmdbError
from ptmdb.formats.detection import (
    READABLE,
    SPECTRUM_SUFFIXES,
    VENDOR_SUFFIXES,
    binary_format,
    has_suffix,
    spectrum_format,
    vendor_error,
)
from ptmdb.formats.spectra import bruker, dta, mgf, ms2, mzxml, pkl, workers
from ptmdb.formats.spectra.mzml import hdf5
from ptmdb.formats.spectra.mzml import reading as mzml
from ptmdb.formats.spectra.run import Run, RunBuilder
from ptmdb.formats.spectra.surveys import OnSurvey
from ptmdb.formats.spectra.thermo import reading as thermo
from ptmdb.formats.text import archive
from ptmdb.formats.text.source import Source, plain_name, unreadable

_READERS: dict[str, Callable[[Source, RunBuilder], None]] = {
    "MGF": mgf.read,
    "mzML": mzml.read,
    "mzXML": mzxml.read,
    "ms2": ms2.read,
    "pkl": pkl.read,
    "dta": dta.read,
    "mzMLb": hdf5.read,
    "Thermo raw": thermo.read,
}
_CHECKS = {"mzMLb": hdf5.check, "Thermo raw": thermo.check}  # of formats that need an extra


def find_runs(paths: Iterable[str | Path]) -> list[Path]:
    """The runs that the paths name, each once. A folder stands for the runs in it.

    The start of each file is checked, so that a wrong file is refused before the search begins.
    """
    runs: dict[Path, Path] = {}
    for path in map(Path, [paths] if isinstance(paths, str) else paths):
        try:
            for run in _runs_in(path) if path.is_dir() else [path]:
                if _is_timstof(run):
                    bruker.check(run)
                elif not run.is_dir() and (check := _CHECKS.get(spectrum_format(Source.of(run)))):
                    check(Source.of(run))
                runs.setdefault(run.resolve(), run)
        except OSError as error:
            raise unreadable(error.filename or path, error) from None
    if not runs:
        raise PtmdbError("No spectra were given. Name at least one file or folder.")
    return list(runs.values())


def read_run(path: str | Path, on_survey: OnSurvey | None = None, threads: int = 1) -> Run:
    """The MS2 spectra of one run: a file, a zip, a folder of dta files or a Bruker folder.

    `on_survey` is called with each positive MS1 scan, in the order of the file and in the caller's
    thread. None is kept. The result is the same for any number of `threads`.
    """
    path = Path(path)
    try:
        while path.is_dir() and not _is_timstof(path) and not _dta_files(path):
            path, *others = _runs_in(folder := path)
            if others:
                names = ", ".join(run.name for run in [path, *others[:2]])
                raise PtmdbError(
                    f"{folder}: this folder holds {len(others) + 1} runs "
                    f"({names}{', ...' if others[2:] else ''}). Name one of them."
                )
        with workers.started(threads) as pool:
            run = RunBuilder(path, on_survey, pool)
            if not path.is_dir():
                format_name = _read_file(Source.of(path), run)
            elif _is_timstof(path):
                format_name = "Bruker TDF"
                bruker.read(path, run)
            else:
                format_name = _read_dtas({f.name: Source.of(f) for f in _dta_files(path)}, run)
            return run.finish(_run_name(path), format_name)
    except OSError as error:
        raise unreadable(error.filename or path, error) from None


def _read_file(source: Source, run: RunBuilder) -> str:
    format_name = spectrum_format(source)
    if format_name != "zip":
        _READERS[format_name](source, run)
        return format_name
    if not source.may_be_packed:
        raise source.error("it is a zip inside a zip. Unpack it first.")
    with archive.members(run.path) as members:
        found = {name: s for name, s in members.items() if has_suffix(name, SPECTRUM_SUFFIXES)}
        if found and all(name.lower().endswith(".dta") for name in found):
            return _read_dtas(found, run)
        if len(found) != 1:
            raise source.error(
                f"it holds {len(found)} spectrum files, and a zip is read only if it is one run. "
                "Unpack it and name the folder."
            )
        return _read_file(found.popitem()[1], run)


def _read_dtas(files: dict[str, Source], run: RunBuilder) -> str:
    for name in sorted(files, key=_numbers_by_value):
        dta.read(files[name], run, plain_name(name.rpartition("/")[2])[: -len(".dta")])
    return "dta"


def _runs_in(folder: Path) -> list[Path]:
    if _is_timstof(folder):
        return [folder]
    runs: dict[str, list[Path]] = {}
    raw = []
    for entry in _entries(folder):
        if _is_run(entry):
            runs.setdefault(_run_name(entry), []).append(entry)
        elif has_suffix(entry.name, VENDOR_SUFFIXES):
            raw.append(entry)
    found = [folder] if _dta_files(folder) else []
    if not runs and not found and has_suffix(folder.name, VENDOR_SUFFIXES):
        raise vendor_error(folder)
    for entry in [] if found else _unconverted(raw, list(runs)):
        if entry.is_dir() or not binary_format(Source.of(entry)):
            raise vendor_error(entry)  # or a run would go missing unseen
        runs.setdefault(_run_name(entry), []).append(entry)
    for first, *others in runs.values():
        if others := [path for path in others if plain_name(path.name) != plain_name(first.name)]:
            raise PtmdbError(
                f"{folder}: {first.name} and {others[0].name} look like one run in two formats, "
                "which would be counted twice. Name the files that you want."
            )
    found += sorted(path for paths in runs.values() for path in paths)
    if not found:
        raise PtmdbError(
            f"{folder}: no runs in this folder; ptmdb reads {READABLE}. "
            "Subfolders are not searched; name the one that holds the runs."
        )
    return found


def _unconverted(raw: list[Path], names: list[str]) -> list[Path]:
    """The raw data that has no conversion among the runs of these names.

    `a_calibrated` is a conversion of `a.raw`, but `a1` is not, nor is `a_1` beside `a_1.raw`.
    """
    stems = {entry: Path(plain_name(entry.name)).stem for entry in raw}
    converted = set()
    for name in names:
        fitting = [s for s in stems.values() if re.match(f"{re.escape(s)}(?![^\\W_])", name)]
        converted.add(max(fitting, key=len, default=None))
    return [entry for entry in raw if stems[entry] not in converted]


def _is_run(entry: Path) -> bool:
    if entry.is_dir():
        return _is_timstof(entry) or bool(_dta_files(entry))
    if entry.suffix.lower() == ".zip":
        with archive.members(entry) as members:
            return any(has_suffix(name, SPECTRUM_SUFFIXES) for name in members)
    return has_suffix(entry.name, SPECTRUM_SUFFIXES) and not has_suffix(entry.name, ".dta")


def _is_timstof(path: Path) -> bool:
    return (path / "analysis.tdf").is_file()


def _entries(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))


def _dta_files(folder: Path) -> list[Path]:
    return [entry for entry in _entries(folder) if has_suffix(entry.name, ".dta")]


def _run_name(path: Path) -> str:
    name = plain_name(path.resolve().name if path.name in ("", "..") else path.name)
    for suffixes in ((".zip",), (*SPECTRUM_SUFFIXES, ".d", ".raw")):
        for suffix in suffixes:
            if name.lower().endswith(suffix) and len(name) > len(suffix):
                name = name[: -len(suffix)]
                break
    return name


def _numbers_by_value(name: str) -> tuple[str, str]:
    """A natural sort key, which puts run.9.9.2.dta before run.10.10.2.dta."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name), name
