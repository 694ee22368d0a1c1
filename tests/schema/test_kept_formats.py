import json
import lzma

import duckdb
import pytest

from ptmdb import Store
from ptmdb.schema import migrations
from ptmdb.store import links
from tests.schema.keep_format import KEPT, answers, views_hash

NEW_FORMAT = "The schema has changed. See 'Add a migration' in CONTRIBUTING.md."
LAYOUT = (
    "select table_name, column_name, data_type, is_nullable, "
    "column_default::text from duckdb_columns() semi join duckdb_tables() using (table_oid)",
    "select table_name, constraint_type, constraint_column_names from duckdb_constraints()",
    "select view_name, sql from duckdb_views() where not internal",
    "select function_name, parameters, macro_definition from duckdb_functions() where not internal",
)
CURRENT = KEPT / f"format{migrations.current_format()}.json"
RELEASED = range(1, migrations.current_format() + CURRENT.exists())


def kept_store(folder, number):
    store = Store(folder / "kept.duckdb")
    store.path.write_bytes(lzma.decompress((KEPT / f"format{number}.xz").read_bytes()))
    return store


@pytest.mark.parametrize("number", RELEASED)
def test_a_store_of_every_format_opens_whole(tmp_path, small_store, number):
    store = kept_store(tmp_path, number)
    assert answers(store, LAYOUT) == answers(small_store, LAYOUT), NEW_FORMAT
    assert store.check() == []
    expected = json.loads((KEPT / f"format{number}.json").read_text())["answers"]
    assert all(expected.values())
    assert answers(store, expected) == expected
    assert set(store.sql("select method from searches")[0].to_pylist()) == {
        "blind",
        "import",
        "align",
    }


@pytest.mark.parametrize("number", RELEASED)
def test_a_store_of_every_format_is_merged_untouched(tmp_path, small_store, number):
    store = kept_store(tmp_path, number)
    before = store.path.read_bytes()
    assert small_store.merge(store.path)[0].fingerprints == 1
    assert small_store.check() == []
    assert store.path.read_bytes() == before


def test_a_migration_keeps_every_stored_value_and_derives_the_findings_again(tmp_path, run_ptmdb):
    store = kept_store(tmp_path, 1)
    with duckdb.connect(store.path) as old:
        listed = "select table_name, list('\"' || column_name || '\"') from duckdb_columns() "
        listed += "semi join duckdb_tables() using (table_oid) group by all"
        queries = [
            f"select {', '.join(columns)} from {table} order by all"
            for table, columns in old.execute(listed).fetchall()
            if table not in {*links.DERIVED, "store_format"}
        ]
        # Charged residues are corrected, and may then be merged into another entry.
        queries = [query for query in queries if "from modifications " not in query]
        queries.append("select modification_id, accession, name from modifications order by all")
        queries.append(
            "select mass, formula from modifications where source != 'RESID' order by all"
        )
        queries.append("select peak_id, round(mass, 2) from shift_peaks order by all")
        before = [old.execute(query).fetchall() for query in queries]
        assert len(before[-1]) > 1
        old.execute("delete from peaks; delete from match_evidence")
    # A process that only reads has imported none of what derives the findings.
    done = run_ptmdb("sql", store.path, "select count(*) from psms where is_near_miss")
    assert done.returncode == 0, done.stderr
    assert done.stdout.split()[-1] == "0"
    with duckdb.connect(store.path, read_only=True) as new:
        assert [new.execute(query).fetchall() for query in queries] == before


@pytest.mark.skipif(not CURRENT.exists(), reason="this format is not released yet")
def test_the_views_change_only_with_the_format():
    assert json.loads(CURRENT.read_text())["views"] == views_hash(), NEW_FORMAT


def test_a_migration_flags_the_contaminants_that_a_fasta_had_marked(tmp_path):
    store = kept_store(tmp_path, 1)
    labels = ["CON__P1", "DECOY_CON__P1;DECOY_contam_P2", "CON__P1;P3", "A1;Cont_P1", "CONN_DROME"]
    with duckdb.connect(store.path) as old:
        old.execute("update proteins set accession = 'CON__P1' where accession = 'P1'")
        old.execute("update matches set proteins = (?::text[])[psm_id] where psm_id <= 6", [labels])
    flagged = "select {} from {} where is_contaminant order by all"
    assert store.sql(flagged.format("psm_id", "all_psms"))[0].to_pylist() == [1, 2]
    assert store.sql(flagged.format("accessions", "protein_groups"))[0].to_pylist() == ["CON__P1"]


def test_a_migration_gives_charged_residues_their_neutral_mass(tmp_path):
    store = kept_store(tmp_path, 1)
    with duckdb.connect(store.path) as old:
        old.execute(
            """insert into known_sites values ('P1', 9, 'K', 'trimethyl', 43.054227, 'UniProt XML');
               insert into list_items values ('marks', 'RESID:AA0074', 43.054227, null)"""
        )
    query = "select mass from known_sites where description = 'trimethyl'"
    assert store.sql(query)[0].to_pylist() == [42.04695]
    query = "select mass from list_items where list_name = 'marks'"
    assert store.sql(query)[0].to_pylist() == [42.04695]
    assert store.mods("43.0542", tolerance=0.001).num_rows == 0
