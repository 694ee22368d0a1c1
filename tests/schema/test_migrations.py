import duckdb
import pytest

from ptmdb import PtmdbError, Store
from ptmdb.schema import migrations
from ptmdb.store.creation import check_writable
from ptmdb.workflows.commit import commit_search
from tests.hardships import disk_full_at

NEW_COLUMN = "alter table samples add column tissue text default 'control'"


def add_format(patch, *statements):
    """Make every store one format too old."""
    patch.setattr(migrations, "STEPS", (*migrations.STEPS, "next"))
    patch.setattr(migrations, "steps_from", lambda _: statements)


def test_an_older_store_is_brought_up_to_date_with_its_views(small_store, monkeypatch):
    with duckdb.connect(small_store.path) as database:
        database.execute("drop view psm_shifts")
    add_format(monkeypatch, NEW_COLUMN)
    assert small_store.sql("select tissue from samples")[0].to_pylist() == ["control"] * 2
    assert small_store.sql("from psm_shifts").num_rows == 2
    assert small_store.sql("from store_format")[0].to_pylist() == [migrations.current_format()]


def test_a_failed_migration_changes_nothing(small_store, monkeypatch, store_contents):
    before = store_contents(small_store)
    with monkeypatch.context() as patch, pytest.raises(duckdb.CatalogException):
        add_format(patch, NEW_COLUMN, "drop table absent")
        small_store.sql("select 1")
    assert store_contents(small_store) == before


def test_a_newer_store_is_refused_untouched(small_store, search_record):
    with duckdb.connect(small_store.path) as database:
        database.execute("update store_format set ptmdb_format = ptmdb_format + 1")
    before = small_store.path.read_bytes()
    for use in (
        lambda: small_store.sql("select 1"),
        lambda: check_writable(small_store.path),
        small_store.check,
        lambda: Store(small_store.path.with_name("new.duckdb")).merge(small_store.path),
        lambda: commit_search(small_store.path, search_record("c")),
    ):
        with pytest.raises(PtmdbError, match="newer ptmdb"):
            use()
    assert small_store.path.read_bytes() == before


def test_a_migration_backs_up_first_and_replaces_no_file(small_store, monkeypatch, caplog):
    before, folder = small_store.path.read_bytes(), small_store.path.parent
    stem = f"store.format{migrations.current_format()}"
    (folder / f"{stem}.duckdb").write_text("the user's")
    add_format(monkeypatch, "drop table absent")
    for _ in range(2):  # a second attempt makes no second backup
        with pytest.raises(duckdb.CatalogException):
            small_store.sql("select 1")
    assert f"{stem}-2.duckdb" in caplog.text
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == {
        "store.duckdb": before,
        f"{stem}.duckdb": b"the user's",
        f"{stem}-2.duckdb": before,
    }


def test_without_room_for_a_backup_nothing_is_migrated(small_store, monkeypatch):
    before = small_store.path.read_bytes()
    add_format(monkeypatch, NEW_COLUMN)
    with disk_full_at(100_000), pytest.raises(PtmdbError, match="backup"):
        small_store.sql("select 1")
    assert [file.read_bytes() for file in small_store.path.parent.iterdir()] == [before]
