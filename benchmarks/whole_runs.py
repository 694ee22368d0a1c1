"""Time whole `ptmdb search` commands on whole runs, and estimate their speed on more cores.

    python benchmarks/whole_runs.py a.mzML b.mzML c.mzML ... --fasta human.fasta

It searches the first run into a new store, with nothing cached but the compiled kernels, then adds
the second, then the third on one thread. Last it searches all runs in one command into a new store,
on all threads and on one. Run it on a quiet Linux machine.

The serial share of that command is measured three ways, each as a share of its one-thread time:

- by the speed-up that was reached (the metric of Karp and Flatt);
- as its two ends, the start-up and the storing, which no search runs beside;
- as the time for which Python's lock is held. That work runs beside kernels, but never beside
  other such work, so it limits a command on many cores although it is hidden on a few.

The estimates follow Amdahl's law with the larger of the first two, and are held to the third. They
leave out memory bandwidth.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from ptmdb.workflows.kernels import cache_root
from ptmdb.workflows.threads import usable_threads

CORES = (8, 16, 64)
# The command, beside a thread that naps. If it blocks again on waking, the lock was held.
PROBED = """
import atexit, resource, sys, threading, time
held = 0.0
def probe():
    global held
    def blocks():
        return resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw
    while True:
        before, began = blocks(), time.perf_counter()
        time.sleep(0.005)
        held += (time.perf_counter() - began) * (blocks() - before > 1)
threading.Thread(target=probe, daemon=True).start()
atexit.register(lambda: print("Lock held:", held, file=sys.stderr))
from ptmdb.cli.main import run
run()
"""


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mb: float
    start_up: float  # seconds until it reads the proteins
    storing: float  # seconds from the end of the search
    lock_held: float | None  # seconds
    has_compiled: bool


def search(
    store: Path, runs: list[Path], fasta: Path, threads: int, is_probed: bool = False
) -> Timing:
    program = ("-c", PROBED) if is_probed else ("-m", "ptmdb")
    command = sys.executable, *program, "search", store, *runs, "--fasta", fasta, "--threads"
    began = time.perf_counter()
    with subprocess.Popen(
        [*map(str, command), str(threads)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert process.stderr
        said = {line.strip(): time.perf_counter() - began for line in process.stderr}
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    if status or "Storing" not in said:
        sys.exit("The search failed, or had nothing to do:\n" + "\n".join(said))
    held = [float(line.split()[-1]) for line in said if line.startswith("Lock held:")]
    return Timing(
        seconds,
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / 1024,
        said["Reading proteins"],
        seconds - said["Storing"],
        held[0] if held else None,
        any(line.startswith("Compiling") for line in said),
    )


def shown(name: str, threads: int, timing: Timing) -> Timing:
    print(
        f"| {name} | {threads} | {timing.seconds:.1f} | {timing.cpu_seconds:.1f} | "
        f"{timing.start_up:.1f} | {timing.storing:.1f} | {timing.peak_mb:,.0f} |",
        flush=True,
    )
    return timing


def use_empty_cache(folder: Path, kernels: Path) -> None:
    kernels.mkdir(parents=True, exist_ok=True)
    cache = Path(tempfile.mkdtemp(dir=folder))
    (cache / "kernels").symlink_to(kernels)
    os.environ["PTMDB_CACHE_DIR"] = str(cache)


def print_estimates(alone: Timing, together: Timing, threads: int) -> None:
    reached = (threads * together.seconds / alone.seconds - 1) / (threads - 1)
    ends = (together.start_up + together.storing) / alone.seconds
    lock = (alone.lock_held or 0.0) / alone.seconds
    print(f"\nSerial share, by the speed-up on {threads} threads: {reached:.1%}")
    print(f"Serial share, as the start-up and the storing: {ends:.1%}")
    print(f"Share for which Python's lock is held: {lock:.1%}")
    print("\n| cores | estimated s | times one thread |\n|--:|--:|--:|")
    serial = max(reached, ends)
    for cores in CORES:
        share = max(serial + (1 - serial) / cores, lock)
        print(f"| {cores} | {share * alone.seconds:.1f} | {1 / share:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("runs", type=Path, nargs="+")
    parser.add_argument("--fasta", type=Path, required=True)
    parser.add_argument("--threads", type=int, default=usable_threads(None))
    given = parser.parse_args()
    runs, fasta, threads = given.runs, given.fasta, given.threads
    if len(runs) < 3 or not 2 <= threads <= usable_threads(None):
        parser.error("give three runs or more, and from two threads to the number of cores")
    kernels = cache_root().absolute() / "kernels"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        store = folder / "one-by-one.duckdb"
        for _ in range(2):  # compiling is paid once for each install, so it is left out
            use_empty_cache(folder, kernels)
            store.unlink(missing_ok=True)
            first = search(store, runs[:1], fasta, threads)
            if not first.has_compiled:
                break
        print("| command | threads | s | CPU s | start-up s | storing s | peak MB |")
        print("|---|--:|--:|--:|--:|--:|--:|")
        shown("one run, new store and index", threads, first)
        shown("the next run", threads, search(store, runs[1:2], fasta, threads))
        shown("the next run", 1, search(store, runs[2:3], fasta, 1))
        name = f"{len(runs)} runs, new store"
        together = shown(name, threads, search(folder / "together.duckdb", runs, fasta, threads))
        alone = shown(name, 1, search(folder / "alone.duckdb", runs, fasta, 1, is_probed=True))
    print_estimates(alone, together, threads)


if __name__ == "__main__":
    main()
