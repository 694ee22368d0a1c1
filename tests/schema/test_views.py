import re

import duckdb

from ptmdb.schema.tables import metadata
from ptmdb.workflows.commit import commit_search
from tests.paths import DOCS


def searches_of(store, run):
    query = "select distinct search_id from psms where run = ?"
    return store.sql(query, [run])[0].to_pylist()


def test_the_current_search_is_the_latest_blind_one_or_else_the_latest(small_store, search_record):
    commit_search(small_store.path, search_record("a", key="2"))
    commit_search(small_store.path, search_record("a", "c", key="3", method="tree"))
    commit_search(small_store.path, search_record("c", key="4", method="chain"))
    assert [searches_of(small_store, run) for run in "abc"] == [[2], [1], [4]]
    views = ("psms", "all_psms", "psm_shifts", "all_psm_shifts")
    assert [small_store.sql(f"from {view}").num_rows for view in views] == [6, 12, 3, 6]


def test_a_picked_search_overrides_the_rule(small_store, search_record):
    commit_search(small_store.path, search_record("a", "b", key="2"))
    with duckdb.connect(small_store.path) as database:
        database.execute("update runs set picked_search_id = 1 where name = 'a'")
    assert [searches_of(small_store, run) for run in "ab"] == [[1], [2]]


def test_unenforced_keys_hold(small_store, search_record):
    commit_search(small_store.path, search_record("b", "c", key="2", fasta=">P3\nAIFMEKGALFSR\n"))
    for table in metadata.tables.values():
        if key := ", ".join(column.name for column in table.primary_key):
            query = f"select {key} from {table} group by all having count(*) > 1"
            assert small_store.sql(query).num_rows == 0, query
        for link in table.foreign_keys:
            query = f"""select {link.parent} from {table} where {link.parent} is not null
                        except select {link.column} from {link.column.table}"""
            assert small_store.sql(query).num_rows == 0, query


def test_a_new_store_has_the_catalogue(small_store):
    query = """select residue, neutral_losses.mass
               from modifications join modification_sites using (modification_id)
               left join neutral_losses using (site_id)
               where name in ('Phospho', 'O-phospho-L-serine') and residue = 'S'
               order by source"""
    assert small_store.sql(query)["mass"].to_pylist() == [None, 97.976896]


def test_the_manual_names_every_table_and_column_and_its_queries_run(small_store):
    manual = (DOCS / "store.md").read_text()
    pages = "\n".join(page.read_text() for page in DOCS.glob("*.md"))
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", pages))))
    derived = re.findall(
        r"`(\w+)`", manual[manual.index("| written |") : manual.index("## Writing")]
    )
    query = "select table_name, column_name from duckdb_columns() where not internal"
    listed = [tuple(row.values()) for row in small_store.sql(query).to_pylist()]
    names = {name for row in listed if row[0] not in derived for name in row}
    assert names - words == set()
    examples = re.findall(r"```sql\n(.*?)```", manual, re.DOTALL)
    assert examples
    for example in examples:
        assert small_store.sql(example).num_rows, example
