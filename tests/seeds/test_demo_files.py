from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.formats.spectra.reading import read_run
from ptmdb.seeds import demo


def test_the_demo_has_three_runs_and_albumin():
    assert [read_run(path).spectra.size for path in demo.runs()] == [1120, 1166, 850]
    assert "P02769" in read_proteins([demo.fasta()]).accessions


def test_the_demo_is_small_and_carries_its_notice():
    notice = demo.fasta().with_name("NOTICE")
    files = [*demo.runs(), demo.fasta()]
    assert sum(file.stat().st_size for file in [*files, notice]) < 8_000_000
    assert all(file.name in notice.read_text() for file in files)
