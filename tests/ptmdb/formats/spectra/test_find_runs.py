import gzip

import pytest

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra.reading import find_runs


def test_a_folder_stands_for_its_runs(write, samples, tmp_path):
    runs = [
        write("a.mzML", samples.mzml()),
        write("b.MGF.gz", gzip.compress(samples.mgf.encode())),
        write("c/c.1.1.2.dta", samples.dtas[0]).parent,
        write("d.zip", samples.zip({"d.mgf": samples.mgf})),
    ]
    for name in ("a.raw", "notes.txt", "._a.mzML", "p.fasta", "old/e.mgf"):
        write(name, "x")
    write("figures.zip", samples.zip({"figure.svg": "x"}))
    assert find_runs([tmp_path, str(runs[0])]) == runs
    assert find_runs([runs[2]]) == [runs[2]]


def test_runs_of_one_name_in_two_folders_both_count(write, samples):
    runs = [write(f"{folder}/run.mgf", samples.mgf) for folder in "ba"]
    assert find_runs(run.parent for run in runs) == runs


@pytest.mark.parametrize(
    ("files", "named", "message"),
    [
        ([], "gone.mgf", "gone.mgf: no such file"),
        (["f/notes.txt"], "f", "no runs in this folder"),
        (["run.wiff"], "run.wiff", "msconvert"),
        (["run.raw/_FUNC001.DAT"], "run.raw", "run.raw: this is a vendor"),
        (["run.d/AcqData/MSScan.bin"], "run.d", "run.d: this is a vendor"),
        (["f/a.mgf", "f/b.raw"], "f", "b.raw: this is a damaged Thermo file, or a vendor"),
        (["f/a.mgf", "f/a.mzML"], "f", "one run in two formats"),
    ],
)
def test_what_is_no_run(write, tmp_path, files, named, message):
    for name in files:
        write(name, "x")
    with pytest.raises(PtmdbError, match=message):
        find_runs([tmp_path / named])


@pytest.mark.parametrize(
    ("file", "name"),
    [("a.b.mgf.gz", "a.b"), ("día 1.MGF", "día 1"), ("a.mzML", "a"), ("peaks", "peaks")],
)
def test_the_content_tells_the_format_and_the_file_the_name(read, samples, file, name):
    run = read(file, samples.mgf)
    assert (run.name, run.format) == (name, "MGF")


def test_a_zip_of_one_file_is_that_run(read, refusal, samples):
    run = read("a.mzML.zip", samples.zip({"a.mzML": samples.mzml()}))
    samples.assert_read(run)
    assert run.name == "a"
    assert "Unpack it" in refusal("two.zip", samples.zip({"a.mgf": "x", "b.mgf": "x"}))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", "empty"),
        ("<!DOCTYPE html><html></html>", "web page"),
        (">a\nMPEPK\n", "--fasta"),
        ("version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (bytes(range(256)), "no format that ptmdb knows"),
        ("COM=nothing\n", "no MS2 spectrum"),
    ],
)
def test_the_message_says_what_a_file_is_instead(refusal, content, message):
    assert message in refusal("run.mgf", content)
