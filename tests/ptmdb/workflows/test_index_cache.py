import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from ptmdb import SearchSettings
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.search.index import build
from ptmdb.workflows import index_cache
from ptmdb.workflows.search.searcher import Job
from tests import simulated_files


@pytest.fixture
def open_index(tmp_path):
    proteins = read_proteins([simulated_files.write_inputs(tmp_path, runs=0).fasta])

    def opened(proteins=proteins, **settings):
        space = Job(SearchSettings(**settings), proteins, [], 1).space
        with ThreadPoolExecutor(1) as pool:
            index = index_cache.open_index(tmp_path / "cache", proteins, space, pool)
        parts = (index.proteome, index.by_mass, *index.parts)
        return [(a.dtype, a.tobytes()) for part in parts for a in build.to_arrays(part).values()]

    opened.proteins = proteins
    return opened


def test_a_sound_index_is_reused(open_index, monkeypatch):
    built = open_index()
    for name in ("index_proteome", "index_masses", "index_tags"):
        monkeypatch.delattr(build, name)
    assert open_index() == built


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: bytes([data[0] ^ 1]) + data[1:],
        lambda data: data[:-2000] + data[-2000:].replace(b'"<f', b'"<i').replace(b'"<u', b'"<i'),
    ],
)
def test_a_damaged_index_is_rebuilt(tmp_path, open_index, damage):
    built = open_index()
    files = {file: file.read_bytes() for file in tmp_path.glob("cache/*/*")}
    for file, data in files.items():
        file.write_bytes(damage(data))
    assert any(file.read_bytes() != data for file, data in files.items())
    assert open_index() == built
    assert all(file.read_bytes() == data for file, data in files.items())


def test_a_stale_index_is_not_used_and_few_are_kept(tmp_path, open_index, monkeypatch):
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
    assert len(after) == 3 and len(after - before) == 1


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, open_index):
    built = open_index()
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").write_text("in the way")
    assert open_index() == built
