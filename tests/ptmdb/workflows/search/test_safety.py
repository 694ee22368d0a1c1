"""Real searches that are killed, interrupted, short of disk, or run at the same time."""

import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from ptmdb import PtmdbError, Store
from ptmdb.store import drafts
from ptmdb.workflows.search import spool
from tests.hardships import disk_full_at
from tests.simulated_files import every_row

# The command line, which sends itself a signal, or waits for its input to close, at one call.
DISTURBED = """
import os, pkgutil, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
from ptmdb.cli.main import run
place, calls, action = (sys.argv.pop(1) for _ in range(3))
owner, _, name = place.rpartition(".")
owner, calls = pkgutil.resolve_name(owner), iter(range(int(calls), 0, -1))
usual = getattr(owner, name)
def disturbed(*arguments, **options):
    if next(calls, 0) == 1:
        if action == "wait":
            print(flush=True)
            sys.stdin.read()
        else:
            os.kill(os.getpid(), int(action))
    return usual(*arguments, **options)
setattr(owner, name, disturbed)
run()
"""
SAVING_THE_SECOND_BATCH = "ptmdb.workflows.search.checkpoints.asdict", 2
WRITING_THE_STORE = "ptmdb.findings.refresh.update", 1
NAMING_THE_STORE = "ptmdb.store.drafts.publish", 1


@pytest.fixture
def start_search(start_python, three_runs, search_options):
    def start(store, moment, action, runs=three_runs.runs, threads=1):
        command = ["search", store.path, *runs, *search_options, f"--threads={threads}"]
        return start_python("-c", DISTURBED, *moment, action, *command)

    return start


def ended(process):
    _, error = process.communicate()
    return process.returncode, error


def litter(folder):
    found = {path.name for path in (*folder.glob("*"), *folder.glob("*.cache/*"))}
    return found - {"store.duckdb", "store.duckdb.cache"}


def test_a_first_search_is_killed_again_and_again_and_then_resumes(
    tmp_path, start_search, search_three, listener, undisturbed
):
    store = Store(tmp_path / "store.duckdb")
    for moment in (SAVING_THE_SECOND_BATCH, WRITING_THE_STORE):
        status, error = ended(start_search(store, moment, int(signal.SIGKILL)))
        assert status == -signal.SIGKILL, error
        assert not store.path.exists()
        assert len([*tmp_path.rglob(".ptmdb-*")]) == 1  # this one's; the last one's is gone
        assert ("Resuming: 1 of 3" in error) == (moment == WRITING_THE_STORE)
    damaged = min(tmp_path.rglob("batch-*"))
    data = bytearray(damaged.read_bytes())
    data[len(data) // 2] ^= 1
    damaged.write_bytes(data)
    search_three(store, observer=listener)
    assert "Resuming: 2 of 3 batches of runs are done." in listener.notes
    assert every_row(store) == undisturbed
    assert not litter(tmp_path)


def test_a_store_is_as_it_was_after_ctrl_c_or_a_kill(
    small_store, start_search, search_three, listener
):
    before = every_row(small_store)
    for sent, status in ((signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)):
        found, error = ended(start_search(small_store, WRITING_THE_STORE, int(sent), threads=2))
        assert found == status and "Traceback" not in error, error
        assert every_row(small_store) == before
    search_three(small_store, min_length=8, observer=listener)
    assert not any("Resuming" in note for note in listener.notes)  # those had other settings
    assert small_store.check() == []


def test_a_kill_just_after_the_commit_loses_nothing(small_store, start_python, tmp_path):
    commit_and_die = """
import duckdb, os, sys
held = duckdb.connect(sys.argv[1])
held.execute("update samples set condition = 'late'")
os.kill(os.getpid(), 9)
"""
    ended(start_python("-c", commit_and_die, small_store.path))
    assert litter(tmp_path) == {"store.duckdb.wal"}
    assert small_store.check() == []
    alone = Store(shutil.copy(small_store.path, tmp_path / "alone.duckdb"))
    assert alone.sql("select condition from samples")[0].to_pylist() == ["late"] * 2


@pytest.mark.parametrize("is_new", [True, False])
def test_two_searches_at_once_both_commit(small_store, start_search, three_runs, is_new):
    if is_new:
        small_store.path.unlink()
    # Both wait where they are about to write, and for a new store until both have a draft.
    moment = NAMING_THE_STORE if is_new else ("ptmdb.workflows.commit.change", 1)
    first, second, third = three_runs.runs
    processes = [
        start_search(small_store, moment, "wait", [one, second], threads=2 if is_new else 1)
        for one in (first, third)
    ]
    for process in processes:
        assert process.stdout.readline() == "\n", process.stderr.read()
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(ended, processes))
    assert [status for status, _ in results] == [0, 0], results
    query = (
        "select name from search_runs join runs using (run_id) where name like 'run%' order by 1"
    )
    assert small_store.sql(query)[0].to_pylist() == ["run0", "run1", "run2"]
    assert small_store.check() == []
    assert not litter(small_store.path.parent)


def test_a_full_disk_leaves_the_store_as_it_was(small_store, search_three):
    before, folder = every_row(small_store), small_store.path.parent
    for store in (Store(folder / "new.duckdb"), small_store):
        with disk_full_at(20_000), pytest.raises(PtmdbError, match=f"{store.path}: .*disk space"):
            search_three(store)
    assert every_row(small_store) == before
    assert not [*folder.rglob(".ptmdb-*"), *folder.glob("new.duckdb"), *folder.glob("new*.wal")]
    # Room for the log, but none for the store to grow: the search is whole all the same.
    with disk_full_at(small_store.path.stat().st_size):
        accepted = search_three(small_store).accepted
    assert small_store.check() == []
    assert (
        small_store.sql("from psms where not is_decoy and q_value <= 0.01").num_rows == accepted + 2
    )
    assert litter(folder) == {"new.duckdb.cache"}


def test_peaks_and_matches_that_wait_on_disk_give_the_same_rows(
    tmp_path, monkeypatch, search_three, undisturbed
):
    monkeypatch.setattr(spool, "_BYTES_IN_MEMORY", 0)
    store = Store(tmp_path / "store.duckdb")
    with disk_full_at(1000), pytest.raises(PtmdbError, match=r"peaks of .*run1.mgf"):
        search_three(store)
    search_three(store)
    assert every_row(store) == undisturbed


def test_a_draft_in_use_is_not_swept(tmp_path):
    with drafts.draft_folder(tmp_path) as first, drafts.draft_folder(tmp_path) as second:
        drafts.sweep(tmp_path)
        assert first.is_dir() and second.is_dir()
    assert not [*tmp_path.iterdir()]
