import gzip

import pytest

from ptmdb.errors import PtmdbError
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.formats.text import decoding, limits


def test_peaks_per_spectrum(refusal, samples, monkeypatch):
    monkeypatch.setattr(limits, "PEAKS_PER_SPECTRUM", 2)
    files = {"a.mgf": samples.mgf, "a.ms2": samples.ms2, "a.pkl": samples.pkl}
    files |= {"a.dta": samples.dtas[1], "a.mzML": samples.mzml()}
    files |= {"a.mzXML": samples.mzxml(64, "zlib")}
    for name, content in files.items():
        assert "limit of 2 peaks" in refusal(name, content)


def test_peaks_per_run(refusal, samples, monkeypatch):
    monkeypatch.setattr(limits, "PEAKS_PER_RUN", 4)
    assert "limit of 4 peaks in one run" in refusal("a.mgf", samples.mgf)


def test_line_length(refusal):
    assert "16,777,216 bytes" in refusal("a.mgf", "TITLE=" + "x" * limits.LINE_BYTES)


def test_xml_size_and_depth(refusal, samples, monkeypatch):
    assert "nested past" in refusal("a.mzML", samples.mzml(head="<a>" * 200))
    monkeypatch.setattr(decoding, "CHUNK_BYTES", 64)
    monkeypatch.setattr(limits, "XML_RECORD_BYTES", 300)
    assert "limit of 300 bytes" in refusal("a.mzML", samples.mzml())


def test_unpacked_size(refusal, samples, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_RATIO_FROM_BYTES", 500_000)
    blank = samples.mgf + " " * 1_000_000
    assert "more than 500,000 bytes" in refusal("a.mgf.gz", gzip.compress(blank.encode()))
    assert "more than 500,000 bytes" in refusal("a.zip", samples.zip({"a.mgf": blank}))


def test_archive_members(refusal, samples, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_MEMBERS", 1)
    assert "limit of 1 members" in refusal("a.zip", samples.zip({"a.dta": "", "b.dta": ""}))


def test_a_zip_writes_nothing(read, samples, tmp_path):
    members = {"../a.dta": samples.dtas[0], "sub/b.dta": samples.dtas[1]}
    samples.assert_read(read("in/a.zip", samples.zip(members)), timed=False)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.zip", "in"]


def test_protein_length_and_fasta_size(write, monkeypatch):
    path = write("p.fasta", ">a\n" + "M" * (limits.PROTEIN_RESIDUES + 1))
    with pytest.raises(PtmdbError, match="limit of 1,000,000 residues"):
        read_proteins([path])
    monkeypatch.setattr(limits, "FASTA_BYTES", 100)
    with pytest.raises(PtmdbError, match="limit of 100 bytes"):
        read_proteins([path])
