import duckdb
import pytest
from ptmdb.schema import migrations

from ptmdb import PtmdbError
from ptmdb.store.searches import check_writable, land_search

NEW_COLUMN = "alter table samples add column tissue text default 'control'"


def test_an_older_store_is_brought_up_to_date_with_its_views(small_store, monkeypatch):
    with duckdb.connect(small_store.path) as database:
        database.execute("drop view psm_shifts")
    monkeypatch.setattr(migrations, "STEPS", (*migrations.STEPS, NEW_COLUMN, ""))
    assert small_store.sql("select tissue from samples")[0].to_pylist() == ["control"] * 2
    assert small_store.sql("from psm_shifts").num_rows == 2
    assert small_store.sql("from store_format")[0].to_pylist() == [migrations.current_format()]


def test_a_failed_migration_changes_nothing(small_store, monkeypatch, store_contents):
    before = store_contents(small_store)
    with monkeypatch.context() as patch, pytest.raises(duckdb.CatalogException):
        patch.setattr(migrations, "STEPS", (*migrations.STEPS, NEW_COLUMN, "drop table absent"))
        small_store.sql("select 1")
    assert store_contents(small_store) == before


def test_a_newer_store_is_refused_untouched(small_store, search_record):
    with duckdb.connect(small_store.path) as database:
        database.execute("update store_format set ptmdb_format = ptmdb_format + 1")
    before = small_store.path.read_bytes()
    for use in (
        lambda: small_store.sql("select 1"),
        lambda: check_writable(small_store.path),
        lambda: land_search(small_store.path, search_record("c")),
    ):
        with pytest.raises(PtmdbError, match="newer ptmdb"):
            use()
    assert small_store.path.read_bytes() == before
