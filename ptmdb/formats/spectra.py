"""Finds runs and reads them, whatever their format."""

from collections.abc import Iterable
from pathlib import Path

from ptmdb.errors import PtmdbError
from ptmdb.formats import mgf
from ptmdb.formats.run import Run, RunBuilder
from ptmdb.formats.source import Source, plain_name


def find_runs(paths: Iterable[str | Path]) -> list[Path]:
    """The runs that the paths name. A folder stands for the runs in it."""
    runs = []
    for path in map(Path, paths):
        if path.is_dir():
            found = sorted(p for p in path.iterdir() if plain_name(p.name).lower().endswith(".mgf"))
            if not found:
                raise PtmdbError(f"{path}: no spectrum files in this folder. Name the files.")
            runs += found
        else:
            Source.of(path)
            runs.append(path)
    return runs


def read_run(path: str | Path) -> Run:
    """The MS2 spectra of one run."""
    path = Path(path)
    run = RunBuilder(path)
    mgf.read(Source.of(path), run)
    return run.finish(Path(plain_name(path.name)).stem, "MGF")
