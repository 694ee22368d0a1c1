"""Time ptmdb and Sage's open and closed searches on the same spectra, proteins and cores.

    python benchmarks/against_sage.py runs/ --fasta human.fasta --fragment-tol 20ppm \
        --sage-python sage-env/bin/python

Sage comes from `pip install sagepy==0.4.6`, best in an environment of its own. ptmdb is timed as a
whole command, reading and storing included; Sage only while it indexes, searches and rescores.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ptmdb import Store
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.formats.spectra.reading import find_runs, read_run
from ptmdb.settings import parse_tolerance


def measure(*command: object) -> tuple[str, float, float]:
    """A command's output, its seconds, and its peak memory in MB."""
    began = time.perf_counter()
    with subprocess.Popen([*map(str, command)], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(map(str, command))}")
    unit = 1 if sys.platform == "darwin" else 1024
    return printed, time.perf_counter() - began, usage.ru_maxrss * unit / 2**20


def save_for_sage(paths: list[Path], fasta: Path, folder: Path) -> tuple[Path, Path]:
    """Save the spectra and proteins as ptmdb reads them, so that any of its formats will do."""
    runs, proteins = [read_run(path).spectra for path in find_runs(paths)], read_proteins([fasta])
    names = ("precursor_mz", "charges", "mz", "intensity")
    joined = {name: np.concatenate([getattr(run, name) for run in runs]) for name in names}
    offsets = np.cumsum(np.concatenate([[0], *(np.diff(run.offsets) for run in runs)]))
    np.savez(folder / "spectra.npz", offsets=offsets, **joined)
    entries = zip(proteins.accessions, proteins.sequences, strict=True)
    (folder / "proteins.fasta").write_text("".join(f">{name}\n{text}\n" for name, text in entries))
    return folder / "spectra.npz", folder / "proteins.fasta"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("spectra", type=Path, nargs="+")
    parser.add_argument("--fasta", type=Path, required=True)
    parser.add_argument("--fragment-tol", required=True)
    parser.add_argument("--precursor-tol", default="auto")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--sage-python", default=sys.executable)
    given = parser.parse_args()
    options = ["--fasta", given.fasta, "--threads", given.threads]
    options += ["--fragment-tol", given.fragment_tol, "--precursor-tol", given.precursor_tol]
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ptmdb, store = (sys.executable, "-m", "ptmdb"), Store(folder / "store.duckdb")
        measure(*ptmdb, "demo", folder / "warm.duckdb")  # compiling is paid once for an install
        for label in ("ptmdb, new store", "ptmdb, index and digest at hand"):
            _, seconds, memory = measure(*ptmdb, "search", store.path, *given.spectra, *options)
            found = store.sql("from psms where not is_decoy and q_value <= 0.01").num_rows
            rows.append((label, seconds, memory, found))
            measure(*ptmdb, "remove", store.path, "--experiment", "default")
        files = save_for_sage(given.spectra, given.fasta, folder)
        script, tolerance = (
            Path(__file__).with_name("sage_search.py"),
            parse_tolerance(given.fragment_tol),
        )
        for kind in ("open", "closed"):
            arguments = *files, *tolerance, given.threads, kind
            printed, _, memory = measure(given.sage_python, script, *arguments)
            sage = json.loads(printed.splitlines()[-1])
            rows.append((f"Sage, {kind} search", sage["seconds"], memory, sage["accepted"]))
    print("| engine | seconds | peak MB | matches at 1% FDR |\n|---|---|---|---|")
    for label, seconds, memory, found in rows:
        print(f"| {label} | {seconds:.1f} | {memory:,.0f} | {found:,} |")


if __name__ == "__main__":
    main()
