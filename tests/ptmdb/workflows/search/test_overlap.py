"""Reading, searching and storing side by side give what they give in turn."""

import gc
import shutil
import threading
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptmdb import Observer, PtmdbError, Store
from ptmdb.search.engine.batch import Batch
from ptmdb.search.index.build import Index
from ptmdb.store import creation
from ptmdb.workflows.search import local, memory, storing
from ptmdb.workflows.search.head_start import HeadStart
from ptmdb.workflows.search.plan import split
from tests.simulated_files import every_row


class Diary(Observer):
    """The stages with their steps, and the threads that told of them."""

    def __init__(self):
        self.stages, self.threads = [], set()

    def begin(self, stage, total):
        self.stages.append([stage, total, 0])
        self.threads.add(threading.current_thread())

    def advance(self, done):
        self.stages[-1][2] += done
        self.threads.add(threading.current_thread())


@given(st.lists(st.integers(1, 30), min_size=1, max_size=12), st.integers(1, 40))
def test_a_batch_is_fixed_before_the_later_runs_are_read(sizes, least):
    batches = split(sizes, least)
    assert [run for batch in batches for run in batch] == [*range(len(sizes))]
    for batch in batches[:-1]:
        assert [total >= least for total in accumulate(sizes[batch.start : batch.stop])][-1]
        assert sum(sizes[batch.start : batch.stop - 1]) < least <= 2 * sum(sizes[batch.stop :])
    for read in range(1, len(sizes)):
        early = split(sizes[:read], least)[:-1]
        assert early == batches[: len(early)]


def test_a_new_store_has_the_same_rows_on_many_threads(tmp_path, search_three, undisturbed):
    store = Store(tmp_path / "store.duckdb")
    search_three(store, threads=9)
    assert every_row(store) == undisturbed
    assert [*tmp_path.iterdir()] == [store.path]


def test_so_has_an_old_one_and_the_progress_is_the_same(small_store, tmp_path, search_three):
    other = Store(shutil.copy(small_store.path, tmp_path / "other.duckdb"))
    alone, together = Diary(), Diary()
    summary = search_three(small_store, threads=1, observer=alone)
    assert search_three(other, threads=3, observer=together) == summary
    assert every_row(other) == every_row(small_store)
    assert together.stages[2:] == alone.stages[2:]  # after the reading
    assert local.LATE_STAGE in [stage for stage, _, _ in alone.stages]
    assert together.threads == {threading.current_thread()}


def test_a_bad_last_file_ends_a_search_that_has_begun(
    tmp_path, three_runs, search_three, monkeypatch
):
    (bad := tmp_path / "cut.mgf").write_text("BEGIN IONS\nPEPMASS=500\n100 1\n")
    is_storing, read = threading.Event(), local.read_for_search
    monkeypatch.setattr(storing.Storing, "_write_run", lambda *_: is_storing.set())
    monkeypatch.setattr(
        local,
        "read_for_search",
        lambda file, *rest: (file != bad or is_storing.wait(300)) and read(file, *rest),
    )
    before = {*threading.enumerate()}
    with pytest.raises(PtmdbError, match=r"cut\.mgf"):
        search_three(Store(tmp_path / "store.duckdb"), [*three_runs.runs, bad], threads=2)
    assert {path.name for path in tmp_path.iterdir()} <= {"cut.mgf", "store.duckdb.cache"}
    assert not [one for one in {*threading.enumerate()} - before if "cache" not in one.name]


@pytest.mark.parametrize("ending", ["taken", "given up", "abandoned"])
def test_early_writes_happen_once_or_not_at_all(small_store, ending):
    is_written = threading.Event()

    def write(connection):
        connection.execute("update experiments set name = name || '!'")
        is_written.set()

    def names():
        return small_store.sql("select name from experiments")[0].to_pylist()

    with HeadStart() as head:
        head.add(write)
        head.begin(creation.opened(small_store.path), 0 if ending == "given up" else 300)
        assert is_written.wait(300)
        if ending == "given up":
            assert names() == ["first"]  # it lets readers in again
        if ending != "abandoned":
            begun = head.take()
            assert (begun is None) == (ending == "given up")
            creation.change(small_store.path, head.catch_up, begun=begun)
    assert names() == ["first" if ending == "abandoned" else "first!"]


def test_no_batch_or_index_is_left_in_memory_while_storing(tmp_path, search_three, monkeypatch):
    class Counter(Observer):
        def begin(self, stage, total):
            if stage == "Storing":
                self.left = count()

    def count():
        return sum(type(one) in (Batch, Index) for one in gc.get_objects())

    monkeypatch.setattr(memory, "_FEWEST_SPECTRA", 200)
    gc.collect()
    before, observer = count(), Counter()
    gc.disable()
    try:
        search_three(Store(tmp_path / "s.duckdb"), batch_spectra=999, threads=2, observer=observer)
    finally:
        gc.enable()
    assert observer.left == before
