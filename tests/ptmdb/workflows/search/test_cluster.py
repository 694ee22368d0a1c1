"""A real scheduler and real worker processes, all on loopback."""

import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster

from ptmdb import Observer, PtmdbError, Store
from ptmdb.workflows.search import cluster, worker
from tests.simulated_files import every_row

# A worker with no nanny to start it again. It logs what it does, and may die on its nth batch.
WORKER = """
import asyncio, os, sys
from distributed import Worker
import ptmdb
address, folder, fate = sys.argv[1:]
def logged(name, usual):
    def call(*arguments):
        with open(f"{folder}.log", "a+") as log:
            print(name, file=log)
            log.seek(0)
            if fate == f"{name} {log.read().count(name)}":
                os.kill(os.getpid(), 9)
        return usual(*arguments)
    return call
if fate == "has another disk":
    import posix
    posix.access = lambda path, mode: ".ptmdb-draft" not in str(path) and os.access(path, mode)
if fate == "older":
    ptmdb.__version__ = "0.0.1"
else:
    from ptmdb.workflows.search import reading, searcher
    reading.read_run = logged("read", reading.read_run)
    searcher.open_index = logged("index", searcher.open_index)
    searcher.collect_results = logged("batch", searcher.collect_results)
async def work():
    options = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", dashboard=False, nthreads=2)
    async with Worker(address, local_directory=folder, **options) as worker:
        print(flush=True)
        await worker.finished()
asyncio.run(work())
"""


@pytest.fixture
def farm(tmp_path, start_python):
    processes = []

    def start(*fates):
        new = [
            start_python(
                "-c", WORKER, address, tmp_path / f"worker{n}", fate, stderr=subprocess.DEVNULL
            )
            for n, fate in enumerate(fates, len(processes))
        ]
        processes.extend(new)
        assert [process.stdout.readline() for process in new] == ["\n"] * len(new)
        return new

    def log(number, events=("index", "batch")):
        lines = (tmp_path / f"worker{number}.log").read_text().split()
        return [line for line in lines if line in events]

    with LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as local:
        address = local.scheduler_address
        try:
            yield SimpleNamespace(address=address, start=start, log=log, local=local)
        finally:
            for process in processes:
                process.kill()
                process.communicate()


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store.duckdb")


def test_the_rows_equal_a_local_search(
    farm, store, tmp_path, run_ptmdb, three_runs, search_options, undisturbed
):
    farm.start("lives", "has another disk")
    result = run_ptmdb(
        "search", store.path, *three_runs.runs, *search_options, "--scheduler", farm.address
    )
    assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr
    assert every_row(store) == undisturbed
    assert sorted([farm.log(0), farm.log(1)]) == [["index", "batch"], ["index", "batch", "batch"]]
    assert [farm.log(n, ["read"]) for n in (0, 1)] == [["read"] * 3, []]
    assert not [*tmp_path.glob(".ptmdb-*")]
    built = [path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("index-*")]
    assert sorted(built) == ["worker0", "worker1"]
    with Client(farm.address) as client:
        assert not client.who_has()  # nothing is left on the cluster


def test_and_also_when_workers_are_killed_halfway(farm, store, search_three, listener, undisturbed):
    doomed, _, reader = farm.start("batch 1", "lives", "read 1")
    with pytest.MonkeyPatch.context() as patch:  # a refused search does the next one no harm
        patch.setattr(worker, "search_code", lambda _: "edited")
        with pytest.raises(PtmdbError, match=r"worker tcp://.* failed: its ptmdb has other code"):
            search_three(store, scheduler=farm.address)
    search_three(store, scheduler=farm.address, threads=None, observer=listener)
    assert doomed.poll() == reader.poll() == -9
    assert farm.log(1) == ["index", "batch", "batch", "batch"]
    assert sum("is gone" in note for note in listener.notes) == 1
    assert every_row(store) == undisturbed


def test_workers_that_keep_dying_end_a_search_that_resumes_anywhere(
    farm, store, monkeypatch, search_three, listener, undisturbed
):
    class Queue(Observer):
        def __init__(self):
            self.fates = ["index 1", "batch 2"]

        def note(self, message):
            if message.startswith("Waiting for a worker"):
                farm.start(self.fates.pop())

    monkeypatch.setattr(cluster, "DEATHS", 2)
    with pytest.raises(PtmdbError, match=r"2 workers died on .* 'run1'.*memory"):
        search_three(store, scheduler=farm.address, observer=Queue())
    assert not store.path.exists()
    search_three(store, observer=listener)
    assert "Resuming: 1 of 3 batches of runs are done." in listener.notes
    assert every_row(store) == undisturbed


def test_no_workers_or_another_version_is_explained(farm, store, monkeypatch, search_three):
    monkeypatch.setattr(cluster, "WORKER_WAIT_SECONDS", 0)
    with pytest.raises(PtmdbError, match="no workers"):
        search_three(store, scheduler=farm.address)
    farm.start("older")
    with pytest.raises(PtmdbError, match=r"worker tcp://127.* has ptmdb 0\.0\.1"):
        search_three(store, scheduler=farm.address)


def test_a_scheduler_that_goes_is_explained(farm, store, monkeypatch, search_three):
    class Closer(Observer):
        def note(self, message):
            farm.local.close()

    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
    with pytest.raises(PtmdbError, match=r"scheduler at .* is gone"):
        search_three(store, scheduler=farm.address, observer=Closer())


def test_no_scheduler_or_no_dask_is_explained(store, monkeypatch, search_three):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        for given, message in (
            (address, "Cannot reach"),
            ("tcp://127.0.0.1:port", "Cannot reach"),
            (" ", "give an address"),
        ):
            with pytest.raises(PtmdbError, match=message):
                search_three(store, scheduler=given)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(PtmdbError, match=r"pip install .*\[cluster\]"):
            search_three(store, scheduler=address)
    assert not [*store.path.parent.iterdir()]
