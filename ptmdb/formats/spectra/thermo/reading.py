"""Reads a raw file with Thermo's library, or else through a converter."""

import pickle
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

from ptmdb import processes
from ptmdb.errors import PtmdbError
from ptmdb.formats.detection import THERMO_MAGIC
from ptmdb.formats.spectra import binary_arrays
from ptmdb.formats.spectra.mzml import reading as mzml
from ptmdb.formats.spectra.record import Peaks
from ptmdb.formats.spectra.run import RunBuilder
from ptmdb.formats.spectra.thermo import converters, installation, scans
from ptmdb.formats.text.source import Source

BYTES_PER_PROCESS = 2**26  # a smaller share is read before another process has started
_LIBRARY = "ptmdb.formats.spectra.thermo.library"
_DOTNET = {
    "DOTNET_ROLL_FORWARD": "Major",  # a newer runtime will do
    # Numbers must not be written in the user's language, and then .NET needs no ICU either.
    "DOTNET_SYSTEM_GLOBALIZATION_INVARIANT": "1",
    "DOTNET_SYSTEM_GLOBALIZATION_PREDEFINED_CULTURES_ONLY": "0",
    "DOTNET_EnableDiagnostics": "0",  # would leave pipes in the temporary folder
}
_REMEDY = "Copy the file again, or convert it to mzML with msconvert."


class _NotStarted(Exception):
    """The library is installed, but does not work here."""


def check(source: Source) -> None:
    """Raise a PtmdbError unless there is a way to read this raw file."""
    source.check_plain(THERMO_MAGIC, "a Thermo raw file")
    if not _runtime() and not converters.installed():
        raise _unreadable(source, [])


def read(source: Source, run: RunBuilder) -> None:
    """Add the scans of a raw file to a run."""
    check(source)
    failures = []
    with TemporaryDirectory(prefix="ptmdb-", ignore_cleanup_errors=True) as name:
        if runtime := _runtime():
            try:
                return _read_with_library(source, run, runtime, Path(name))
            except _NotStarted as error:
                failures.append(f"Thermo's library did not start ({error}).")
        converted = Path(name) / "run.mzML"
        for program in converters.installed():
            try:
                converters.convert(program, run.path, converted)
            except ValueError as error:
                failures.append(f"{program.name} failed on it ({error}).")
            else:
                label = f"{source.label}, as converted by {program.name}"
                return mzml.read(replace(Source.of(converted), label=label), run)
    raise _unreadable(source, failures)


def _runtime() -> Path | None:
    return installation.runtime() if installation.has_extra() else None


def _unreadable(source: Source, failures: list[str]) -> PtmdbError:
    if _runtime():
        return source.error(f"{' '.join(failures)} Convert it to mzML with msconvert.")
    need = "reading a Thermo raw file needs the extra ptmdb[thermo] and .NET 8."
    return source.error(" ".join((need, *failures, installation.advice())))


def _read_with_library(source: Source, run: RunBuilder, runtime: Path, folder: Path) -> None:
    parts = min(run.workers.threads, 1 + source.stored_bytes // BYTES_PER_PROCESS)
    levels = "".join(str(level) for level in (1, 2, 3) if run.needs(level))
    with ExitStack() as stack:
        readers = []
        for part in range(parts):
            (own := folder / str(part)).mkdir()
            arguments = [str(run.path.resolve()), str(own), levels, str(part), str(parts)]
            process = stack.enter_context(_started(arguments, runtime, own))
            readers.append((process, own))
        for process, own in cycle(readers):
            if (batch := _next_batch(process, own, source, run)) is None:
                return
            for scan in batch:
                _add(scan, source, run)


@contextmanager
def _started(
    arguments: list[str], runtime: Path, folder: Path
) -> Iterator["subprocess.Popen[bytes]"]:
    with (
        (folder / "log").open("wb") as log,
        processes.start(
            _LIBRARY,
            *arguments,
            env=_DOTNET | {"DOTNET_ROOT": str(runtime.absolute())},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
        ) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def _next_batch(
    process: "subprocess.Popen[bytes]", folder: Path, source: Source, run: RunBuilder
) -> list[scans.Scan] | None:
    """The next scans of one process, or None at the end of the file."""
    assert process.stdout
    try:
        message: list[scans.Scan] | scans.Failure | None = pickle.load(process.stdout)
    except (EOFError, pickle.UnpicklingError):
        status = process.wait()
        reason = converters.last_words((folder / "log").read_bytes(), status)
        message = scans.Failure(reason, None, is_loaded=False)
    if message is None or isinstance(message, list):
        return message
    reason = " ".join(message.reason.split()).rstrip(".")
    if not message.is_loaded and run.position == 1:
        raise _NotStarted(reason)
    place = None if message.scan is None else f"scan {message.scan}"
    raise source.error(f"Thermo's library cannot read it ({reason}). {_REMEDY}", place)


def _add(scan: scans.Scan, source: Source, run: RunBuilder) -> None:
    try:
        record = scans.describe(scan)
        binary_arrays.check_count(len(scan.mz))
    except ValueError as error:
        raise source.error(f"{error}. {_REMEDY}", f"scan {scan.number}") from None
    if len({reaction.mz for reaction in scan.reactions}) > 1:
        run.warn("of several precursors, only the first is searched")
    run.offer(record, partial(Peaks, scan.mz, scan.intensity))
