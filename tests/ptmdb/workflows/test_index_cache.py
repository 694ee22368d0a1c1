import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from ptmdb import PtmdbError, SearchSettings
from ptmdb.formats.proteins import fasta
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.search.index import build
from ptmdb.workflows import cache_files, index_cache, protein_cache
from ptmdb.workflows.search.searcher import Job
from tests import simulated_files


def wait_for_the_disk():
    for thread in threading.enumerate():
        if thread.name == cache_files.__name__:
            thread.join()


@pytest.fixture
def open_index(tmp_path):
    proteins = read_proteins([simulated_files.write_inputs(tmp_path, runs=0).fasta])

    def opened(proteins=proteins, **settings):
        space = Job(SearchSettings(**settings), proteins, [], 1).space
        with ThreadPoolExecutor(1) as pool:
            index = index_cache.open_index(tmp_path / "cache", proteins, space, pool)
        wait_for_the_disk()
        parts = (index.proteome, index.by_mass, *index.parts)
        return [(a.dtype, a.tobytes()) for part in parts for a in build.to_arrays(part).values()]

    opened.proteins = proteins
    return opened


def test_a_sound_index_is_reused_without_reading_all_of_it(open_index, monkeypatch):
    built = open_index()
    for name in ("index_proteome", "index_masses", "index_tags"):
        monkeypatch.delattr(build, name)
    monkeypatch.delattr(cache_files, "_checksum")
    assert open_index() == built


@pytest.fixture
def entry(tmp_path):
    """A small file of a cache, and its arrays."""
    path, arrays = tmp_path / f"index-{'0' * 20}" / "text", {"a": np.arange(999), "b": np.ones(9)}
    cache_files.write(path, arrays)
    wait_for_the_disk()
    return path, arrays


@pytest.mark.parametrize(
    ("damage", "keeps_its_time"),
    [
        (lambda data: b"", True),
        (lambda data: data[: len(data) // 2], True),
        (lambda data: data[64:], True),
        (lambda data: data.replace(b'"<f', b'"<i'), True),
        (lambda data: bytes([data[0] ^ 1]) + data[1:], False),
    ],
)
def test_a_damaged_file_is_refused(entry, damage, keeps_its_time):
    path, status = entry[0], entry[0].stat()
    path.write_bytes(damage(path.read_bytes()))
    if keeps_its_time:
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    with pytest.raises(cache_files.DAMAGE):
        cache_files.read(path)


def test_a_copied_file_is_checked_once(entry, monkeypatch):
    path, arrays = entry
    path.write_bytes(path.read_bytes())
    assert (cache_files.read(path)["a"] == arrays["a"]).all()
    monkeypatch.delattr(cache_files, "_checksum")
    assert (cache_files.read(path)["b"] == arrays["b"]).all()


def test_a_damaged_index_is_rebuilt(tmp_path, open_index):
    built = open_index()
    sizes = {file: file.stat().st_size for file in tmp_path.glob("cache/*/*")}
    for file, size in sizes.items():
        os.truncate(file, size // 2)
    assert open_index() == built
    assert {file: file.stat().st_size for file in tmp_path.glob("cache/*/*")} == sizes


def test_the_entries_used_longest_ago_make_room(tmp_path, monkeypatch):
    monkeypatch.setenv("PTMDB_CACHE_SIZE", "1MB")
    (tmp_path / "mine").mkdir()
    a, b, c, d = (tmp_path / f"index-{letter * 20}" / "text" for letter in "abcd")
    for age, path in enumerate((a, b)):
        cache_files.write(path, {"x": np.ones(50_000)})
        os.utime(path.parent, (age, age))
    in_use = cache_files.read(a)["x"]
    cache_files.write(c, {"x": np.ones(50_000)})
    assert [path.exists() for path in (a, b, c)] == [True, False, True]
    cache_files.write(d, {"x": np.ones(200_000)})
    assert {*tmp_path.iterdir()} == {d.parent, tmp_path / "mine"}
    assert in_use.sum() == 50_000


def test_stores_share_a_cache_and_give_up_their_own_indexes(tmp_path, monkeypatch):
    monkeypatch.setenv("PTMDB_CACHE_DIR", str(tmp_path / "user"))
    own = tmp_path / "a.duckdb.cache"
    (own / "index-old").mkdir(parents=True)
    (own / "batch-1.zip").touch()
    caches = {cache_files.shared_cache(tmp_path / f"{name}.duckdb") for name in "ab"}
    assert caches == {tmp_path / "user" / "indexes"}
    assert [*own.iterdir()] == [own / "batch-1.zip"]
    monkeypatch.setenv("PTMDB_CACHE_DIR", str(own / "batch-1.zip"))  # no folder can be made there
    assert cache_files.shared_cache(tmp_path / "a.duckdb") == own / "indexes"
    monkeypatch.setenv("PTMDB_CACHE_SIZE", "lots")
    with pytest.raises(PtmdbError, match="PTMDB_CACHE_SIZE 'lots'"):
        cache_files.shared_cache(tmp_path / "a.duckdb")


def test_proteins_are_read_again_only_when_their_file_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(protein_cache, "_LEAST_BYTES", 0)
    file = tmp_path / "proteins.fasta"
    for residue in "AW":
        file.write_text(f">sp|P1|ONE Δ, β\nPEP-TIDE{residue}*K\n>empty\n>P2\nMKR\n", "utf-8")
        os.utime(file, (0, 0))
        expected = read_proteins([file])
        assert expected.warnings
        assert protein_cache.cached_proteins(tmp_path / "cache", [file]) == expected
    monkeypatch.delattr(fasta, "read_proteins")
    assert protein_cache.cached_proteins(tmp_path / "cache", [file]) == expected


def test_a_stale_index_is_not_used(tmp_path, open_index, monkeypatch):
    first = open_index()
    (old,) = tmp_path.glob("cache/*")
    fewer = replace(open_index.proteins, sequences=["MAAAAAAAAK"], content_hash="other")
    second = open_index(fewer)
    assert first != second != open_index(enzyme="glu-c") != first
    for folder in {*tmp_path.glob("cache/*")} - {old}:
        shutil.copytree(old, folder, dirs_exist_ok=True)
    assert open_index(fewer) == second
    before = {*tmp_path.glob("cache/*")}
    monkeypatch.setattr(index_cache, "code_version", lambda _: "a later version")
    open_index()
    after = {*tmp_path.glob("cache/*")}
    assert len(after - before) == 1


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, open_index):
    built = open_index()
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").write_text("in the way")
    assert open_index() == built
