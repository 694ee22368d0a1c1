import json
import lzma

import pytest

from ptmdb import Store
from ptmdb.schema import migrations
from tests.schema.keep_format import KEPT, answers, views_hash

NEW_FORMAT = (
    "The schema has changed. Add a step to schema/migrations.py, and then run "
    "`python -m tests.schema.keep_format`."
)
LAYOUT = (
    "select table_name, column_name, data_type, is_nullable from duckdb_columns() "
    "semi join duckdb_tables() using (table_oid)",
    "select table_name, constraint_type, constraint_column_names from duckdb_constraints()",
)


@pytest.mark.parametrize("number", range(1, migrations.current_format() + 1))
def test_a_store_of_every_format_opens_whole(tmp_path, small_store, number):
    kept, store = KEPT / f"format{number}", Store(tmp_path / "kept.duckdb")
    store.path.write_bytes(lzma.decompress(kept.with_suffix(".xz").read_bytes()))
    assert answers(store, LAYOUT) == answers(small_store, LAYOUT), NEW_FORMAT
    assert store.check() == []
    expected = json.loads(kept.with_suffix(".json").read_text())["answers"]
    assert all(expected.values())
    assert answers(store, expected) == expected
    assert set(store.sql("select method from searches")[0].to_pylist()) == {
        "blind",
        "import",
        "align",
    }
    assert small_store.merge(store.path)[0].fingerprints == 1


def test_the_views_change_only_with_the_format():
    kept = KEPT / f"format{migrations.current_format()}.json"
    assert json.loads(kept.read_text())["views"] == views_hash(), NEW_FORMAT
