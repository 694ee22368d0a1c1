import duckdb
import pytest

from ptmdb import PtmdbError, Store
from ptmdb.store import checking


def damage(store, statements):
    with duckdb.connect(store.path) as database:
        database.execute(statements)


@pytest.mark.parametrize("slice_rows", [10**7, 3000])
def test_broken_keys_links_and_counts_are_each_named(small_store, monkeypatch, slice_rows):
    monkeypatch.setattr(checking, "_SLICE_ROWS", slice_rows)
    before = small_store.path.read_bytes()
    assert small_store.check() == []
    assert small_store.path.read_bytes() == before
    damage(
        small_store,
        """insert into tags from tags where tag_id < 50;
           update protein_tags set tag_id = -position where protein_id = 1 and position <= 9;
           delete from match_shifts where psm_id = 1;
           delete from spectra where spectrum_id = 6;
           update spectra set mz = [] where spectrum_id = 2;
           update matches set spectrum_id = 4, q_value = 2 where psm_id = 2;
           update runs set picked_search_id = 9 where run_id = 1;
           update run_summaries set psms = 5 where run_id = 2""",
    )
    assert sorted(small_store.check()) == [
        "Matches to a spectrum of another run: 1.",
        "Matches with a q-value or a PEP outside 0 to 1: 1.",
        "Runs whose picked search did not search them: 1.",
        "Runs whose spectra are not all there, in one sequence: 1.",
        "Searched runs whose findings do not count their accepted matches: 1.",
        "Spectra with unequal numbers of masses and heights: 1.",
        "protein_tags: rows that refer to a missing row of tags: 9.",
        "runs: rows that refer to a missing row of searches: 1.",
        "shift_evidence: rows that refer to a missing row of match_shifts: 1.",
        "shift_sites: rows that refer to a missing row of match_shifts: 1.",
        "tags: keys that occur more than once: 50.",
    ]


def test_the_command_fails_on_a_missing_table_or_view(small_store, run_ptmdb):
    damage(small_store, "drop table runner_ups; drop view imports")
    result = run_ptmdb("check", small_store.path)
    assert result.returncode == 1
    assert [line.split()[0] for line in result.stdout.splitlines()] == ["runner_ups", "imports"]
    assert "is damaged" in result.stderr


def test_one_flipped_bit_in_the_peaks_is_found_and_not_merged(small_store, tmp_path):
    with duckdb.connect(small_store.path, read_only=True) as database:
        query = "select max(block_id) from pragma_storage_info('spectra') where column_name = 'mz'"
        ((block,),) = database.execute(query).fetchall()
    data = bytearray(small_store.path.read_bytes())
    data[3 * 4096 + block * 2**18 + 100] ^= 1
    small_store.path.write_bytes(data)
    assert any(fault.startswith("spectra cannot be read") for fault in small_store.check())
    with pytest.raises(PtmdbError, match="damaged"):
        Store(tmp_path / "new.duckdb").merge(small_store.path)
    assert list(tmp_path.iterdir()) == [small_store.path]
