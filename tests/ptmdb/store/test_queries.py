import duckdb
import pytest

from ptmdb import PtmdbError, Store
from ptmdb.store import queries


def test_parameters_are_values_and_never_sql(small_store):
    query = "select count(*) as n from psms where run = ?"
    assert small_store.sql(query, ["a"]).to_pylist() == [{"n": 2}]
    assert small_store.sql(query, ["a' or true --"]).to_pylist() == [{"n": 0}]
    assert small_store.sql("select $x as x", {"x": 1.5}).to_pylist() == [{"x": 1.5}]


@pytest.mark.parametrize(
    "query",
    ["show tables", "describe psms", "from psms;", "with p as (from psms) select ';' from p -- ;"],
)
def test_every_form_of_select_works(small_store, query):
    assert small_store.sql(query).num_rows >= 4


def test_an_empty_result_keeps_its_columns(small_store):
    assert small_store.sql("select run, pep from psms where false").column_names == ["run", "pep"]


@pytest.mark.parametrize(
    "query",
    [
        "",
        "delete from matches",
        "select 1; drop view psms",
        "create temp table t as select 1",
        "explain analyze delete from matches",
        "set enable_external_access = true",
        "copy psms to '{folder}/out.csv'",
        "attach '{folder}/other.duckdb'",
        "export database '{folder}/out'",
    ],
)
def test_only_one_select_runs(small_store, query):
    folder, before = small_store.path.parent, small_store.path.read_bytes()
    with pytest.raises(PtmdbError, match=r"single SELECT|only the store"):
        small_store.sql(query.format(folder=folder))
    assert list(folder.iterdir()) == [small_store.path]
    assert small_store.path.read_bytes() == before


@pytest.mark.parametrize("source", ["read_text('{}')", "read_csv('{}')", "'{}'", "glob('{}')"])
def test_other_files_cannot_be_read(small_store, source):
    file = small_store.path.with_name("private.csv")
    file.write_text("a,b\n1,2\n")
    with pytest.raises(PtmdbError, match=r"only the store|does not exist"):
        small_store.sql(f"select * from {source.format(file)}")


def test_a_long_query_is_stopped_and_frees_the_store(small_store):
    with pytest.raises(PtmdbError, match=r"stopped after 0\.2 seconds"):
        small_store.sql("select sum(hash(range)) from range(10000000000000)", timeout=0.2)
    assert small_store.sql("from psms").num_rows == 4


def test_memory_is_limited_and_the_limit_is_locked(small_store, monkeypatch):
    query = "select current_setting('memory_limit'), current_setting('lock_configuration')"
    assert [column[0].as_py() for column in small_store.sql(query).columns] == ["2.7 GiB", True]
    monkeypatch.setattr(queries, "MAX_RESULT_BYTES", 10**6)
    with pytest.raises(PtmdbError, match="larger than the limit"):
        small_store.sql("from range(10000000000000)")


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("selec 1", "syntax error"),
        ("select peptide from psms", "peptidoform"),
        ("from psm", "show tables"),
        ("select ?", "parameter"),
        ("select '\udcff'", "UTF-8"),
        ("pivot psms on run", "list its values"),
        ("select if(range < 900000, 0, error('late')) from range(1000000)", "late"),
    ],
)
def test_a_wrong_query_is_explained(small_store, query, message):
    with pytest.raises(PtmdbError, match=message):
        small_store.sql(query)


def test_a_missing_store_is_not_created(tmp_path):
    with pytest.raises(PtmdbError, match="no store at"):
        Store(tmp_path / "absent.duckdb").sql("select 1")
    assert list(tmp_path.iterdir()) == []


def test_an_error_that_duckdb_masks_as_an_interruption_is_asked_for_again(small_store, monkeypatch):
    errors = [duckdb.Error("the real cause"), OSError("INTERRUPT Error: Interrupted!")]

    def fetch(*_):
        raise errors.pop()

    monkeypatch.setattr(queries, "_fetch", fetch)
    with pytest.raises(PtmdbError, match="the real cause"):
        small_store.sql("select 1")
