import pickle
import shutil
import sqlite3
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import duckdb
import pytest

from ptmdb import PtmdbError, Store
from ptmdb.schema import migrations
from ptmdb.store import connection
from ptmdb.store.connection import kept_open, writing
from ptmdb.store.creation import check_writable
from ptmdb.workflows.commit import commit_search
from tests.hardships import without_root

HOLD = """
import duckdb, sys
held = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read")
print(flush=True)
input()
"""
# Stops before the last table of the transaction until it is told to go on.
COMMIT = """
import pathlib, pickle, sys
from ptmdb.store import matches
from ptmdb.workflows.commit import commit_search
add_matches = matches.add_matches
def paused(*arguments):
    print(flush=True)
    sys.stdin.read()
    add_matches(*arguments)
matches.add_matches = paused
store, record = map(pathlib.Path, sys.argv[1:])
commit_search(store, pickle.loads(record.read_bytes()))
print(*{"pandas", "sqlalchemy", "numba"} & set(sys.modules))
"""


@pytest.fixture
def start_commit(tmp_path_factory, start_python, search_record):
    def start(path, label):
        record = search_record(label)
        saved = tmp_path_factory.mktemp("record") / "record.pickle"
        digest = replace(record.digest, peptides=[record.digest.peptides()].pop)
        saved.write_bytes(pickle.dumps(replace(record, digest=digest)))
        process = start_python("-c", COMMIT, path, saved)
        assert process.stdout.readline() == "\n", process.stderr.read()
        return process

    return start


@contextmanager
def held(start_python, path, mode):
    with start_python("-c", HOLD, path, mode) as process:
        assert process.stdout.readline() == "\n"
        yield


def run_names(store):
    return store.sql("select distinct run from psms order by 1")[0].to_pylist()


def test_two_first_searches_at_once_both_commit(tmp_path, start_commit):
    store = Store(tmp_path / "store.duckdb")
    processes = [start_commit(store.path, label) for label in "ab"]
    with ThreadPoolExecutor() as pool:
        assert [error for _, error in pool.map(lambda p: p.communicate(), processes)] == ["", ""]
    assert run_names(store) == ["a", "b"]
    assert list(tmp_path.iterdir()) == [store.path]


def test_threads_write_and_read_one_store(small_store, search_record):
    records = [search_record(label) for label in "cde"]
    with ThreadPoolExecutor(6) as pool:
        writes = [pool.submit(commit_search, small_store.path, record) for record in records]
        reads = [pool.submit(run_names, small_store) for _ in records]
    assert sorted(write.result() for write in writes) == [2, 3, 4]
    assert all(read.result()[:2] == ["a", "b"] for read in reads)


def test_a_killed_search_leaves_the_store_as_it_was(small_store, start_commit, store_contents):
    before = store_contents(small_store)
    with start_commit(small_store.path, "c") as process:
        process.kill()
    assert store_contents(small_store) == before


def test_adding_to_a_store_imports_nothing_slow(small_store, start_commit):
    assert start_commit(small_store.path, "c").communicate() == ("\n", "")
    assert run_names(small_store) == ["a", "b", "c"]


@pytest.mark.parametrize("mode", ["read", "write"])
def test_a_search_waits_for_another_process(small_store, search_record, start_python, mode):
    with ThreadPoolExecutor() as pool:
        with held(start_python, small_store.path, mode):
            commit = pool.submit(commit_search, small_store.path, search_record("c"))
            with pytest.raises(TimeoutError):
                commit.result(0.3)
        assert commit.result() == 2


def test_the_wait_is_bounded(small_store, start_python, monkeypatch):
    monkeypatch.setattr(connection, "READ_WAIT_SECONDS", 0.1)
    with held(start_python, small_store.path, "write"), pytest.raises(PtmdbError, match="in use"):
        small_store.sql("select 1")


def test_a_store_is_moved_alone_and_read_from_a_read_only_place(small_store, monkeypatch):
    def read(store):
        return store.check(), run_names(store), store.contents("runs"), store.sql("from sites")

    expected = read(small_store)
    with tempfile.TemporaryDirectory() as folder:  # pytest's are closed to other users
        store = Store(shutil.move(small_store.path, Path(folder) / "moved.duckdb"))
        store.path.chmod(0o444)
        store.path.parent.chmod(0o555)
        with without_root():
            with pytest.raises(PermissionError):
                store.path.with_name("proof").touch()
            assert read(store) == expected
            with pytest.raises(PtmdbError, match="read-only"):
                store.label("a", condition="treated")
            monkeypatch.setattr(migrations, "STEPS", (*migrations.STEPS, "next"))
            with pytest.raises(PtmdbError, match="older ptmdb and is read-only"):
                run_names(store)


def _other_database(module):
    def make(path, _):
        with closing(module.connect(path)) as database:
            database.execute("create table notes (line text)")

    return make


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path, _: path.write_bytes(b""), "not a ptmdb store"),
        (lambda path, _: path.write_text("BEGIN IONS\n" * 2000), "not a ptmdb store"),
        (_other_database(duckdb), "not a ptmdb store"),
        (_other_database(sqlite3), "not a ptmdb store"),
        (lambda path, store: path.write_bytes(store.read_bytes()[:20_000]), "damaged or cut off"),
    ],
)
def test_other_files_are_refused_untouched(small_store, search_record, make, message):
    path = small_store.path.with_name("other.duckdb")
    make(path, small_store.path)
    before = path.read_bytes()
    for use in (
        check_writable,
        lambda p: commit_search(p, search_record("c")),
        connection.reading,
        lambda p: Store(p).check(),
        lambda p: Store(p).merge(small_store.path),
        small_store.merge,
    ):
        with pytest.raises(PtmdbError, match=message), use(path):
            pass
    assert path.read_bytes() == before
    assert sorted(path.parent.iterdir()) == [path, small_store.path]


def test_the_path_of_a_new_store_is_checked_without_a_trace(tmp_path):
    check_writable(tmp_path / "new.duckdb")
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(PtmdbError, match="no folder"):
        check_writable(tmp_path / "absent" / "new.duckdb")
    with pytest.raises(PtmdbError, match="not a ptmdb store"):
        check_writable(tmp_path)
    (tmp_path / "new.duckdb.wal").touch()
    with pytest.raises(PtmdbError, match="earlier store"):
        check_writable(tmp_path / "new.duckdb")


def test_a_change_may_outgrow_memory(small_store):
    with writing(small_store.path) as connection:
        connection.execute("set threads = 1; set memory_limit = '20MB'")
        connection.execute("create temp table large as select hash(range) from range(5_000_000)")
        assert connection.execute("from duckdb_temporary_files()").fetchall()
    assert [*small_store.path.parent.iterdir()] == [small_store.path]


def test_readers_can_share_an_opening_that_a_writer_closes(small_store):
    with kept_open():
        assert small_store.contents("runs").num_rows
        with pytest.raises(duckdb.ConnectionException):
            duckdb.connect(f"duckdb:{small_store.path}")
        small_store.label(["a"], condition="late")
        assert "late" in small_store.contents("runs")["condition"].to_pylist()
    duckdb.connect(small_store.path).close()
