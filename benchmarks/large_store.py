"""Time every report of a store, or adding a run to it. `grow_store.py` makes a large one.

    python benchmarks/large_store.py reports STORE
    python benchmarks/large_store.py add STORE... --run RUN --fasta FASTA

`add` times the whole command, and then relabelling and removing the run, on a copy of each store.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ptmdb import Store

Work = Callable[[], object]
REPORTS = ("shifts", "matrix", "sites", "substitutions", "proteins", "methods")
COMPARED_EXPERIMENTS = (1, 7)


def timed(name: str, work: Work) -> None:
    start, cpu = time.perf_counter(), sum(os.times()[:4])
    work()
    seconds, cpu = time.perf_counter() - start, sum(os.times()[:4]) - cpu
    print(f"{name:<52}{seconds:8.2f} s{cpu:8.2f} s of CPU", flush=True)


def reports(store: Store, folder: Path) -> Iterator[tuple[str, Work]]:
    studies = store.contents()["experiment"].to_pylist()
    scopes: dict[str, dict[str, Any]] = {"": {}, ", two experiments": {"experiment": studies[-2:]}}
    scopes |= {f", q-value {q}": {"q_value": q} for q in (0.05, 0.001)}
    for words, scope in scopes.items():
        for name in REPORTS:
            yield f"report {name}{words}", partial(store.report, name, **scope)
        yield f"overview{words}", partial(store.overview, **scope)
    for name in REPORTS[:2]:
        yield f"report {name}, by sample", partial(store.report, name, by_sample=True)
    yield "list runs", partial(store.contents, "runs")
    yield "shift histogram", store.shift_histogram
    yield from lookups(store)
    groups = sorted({*filter(None, store.contents("samples")["condition"].to_pylist())})[:2]
    for own in (studies[:count] for count in COMPARED_EXPERIMENTS if len(groups) == 2):
        runs = sum(name in own for name in store.contents("runs")["experiment"].to_pylist())
        yield f"report quantities, {runs} runs", partial(store.report, "quantities", experiment=own)
        for measure in ("spectra", "intensity"):
            for by in ("shift", "site"):
                compare = partial(store.compare, *groups, by=by, measure=measure, experiment=own)
                yield f"compare {runs} runs by {by} and {measure}", compare
    yield "HTML report", partial(store.export, folder / "report.html")


def lookups(store: Store) -> Iterator[tuple[str, Work]]:
    """Of the most frequent thing of each kind, which is the slowest."""
    (peak,), (site,), (protein,) = (
        store.report(name).slice(0, 1).to_pylist() for name in ("shifts", "sites", "proteins")
    )
    criteria = {"peak_id": peak["peak_id"]}
    (match,) = store.select(criteria, limit=1).rows.to_pylist()
    yield "one shift peak", partial(store.peak, peak["peak_id"])
    for by in ("match", "peptide", "sample"):
        yield f"its best 200, by {by}", partial(store.select, criteria, by=by, limit=200)
    yield "one protein", partial(store.protein, protein["protein_id"])
    yield "one spectrum", partial(store.spectrum, match["psm_id"])
    place = f"{site['accession']} {site['position']}"
    for text in (protein["gene"], match["sequence"], place, peak["name"], "kinase"):
        yield f"find {text}", partial(store.find, text)


def add(store: Path, run: Path, fasta: Path) -> None:
    def command(*arguments: object) -> Work:
        words = [sys.executable, "-m", "ptmdb", *map(str, arguments)]
        return partial(subprocess.run, words, check=True, capture_output=True)

    with tempfile.TemporaryDirectory(dir=store.parent) as folder:
        copy = Path(shutil.copy(store, folder))
        with copy.open("rb+") as file:
            os.fsync(file.fileno())  # or the first commit would wait for the whole copy
        chosen = ("--experiment", "added")
        timed(f"{store.name}: search", command("search", copy, run, "--fasta", fasta, *chosen))
        name = Store(copy).contents("runs")["run"][-1].as_py()
        timed(f"{store.name}: label", partial(Store(copy).label, [name], sample="relabelled"))
        timed(f"{store.name}: remove", partial(Store(copy).remove, experiment="added"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("reports", "add"))
    parser.add_argument("stores", type=Path, nargs="+")
    parser.add_argument("--only", default="", help="time the reports whose name has this")
    parser.add_argument("--run", type=Path, help="one that no store holds")
    parser.add_argument("--fasta", type=Path, help="already indexed, by an earlier search")
    args = parser.parse_args()
    if args.what == "add" and not (args.run and args.fasta):
        parser.error("add needs --run and --fasta")
    for path in args.stores:
        print(f"{Store(path).sql('select count(*) from matches')[0][0].as_py():,} matches")
        if args.what == "add":
            add(path, args.run, args.fasta)
            continue
        with tempfile.TemporaryDirectory() as folder:
            for name, work in reports(Store(path), Path(folder)):
                if args.only in name:
                    timed(name, work)


if __name__ == "__main__":
    main()
