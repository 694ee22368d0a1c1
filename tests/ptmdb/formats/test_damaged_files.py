"""Whatever happens to a file, reading it gives sound data or a PtmdbError that names it."""

import gzip
import io
import re

import numpy as np
import openpyxl
import pytest

from ptmdb.errors import PtmdbError
from ptmdb.formats import proforma
from ptmdb.formats.proteins.fasta import read_proteins
from ptmdb.formats.spectra.reading import read_run
from ptmdb.formats.text.tables import read_table

pytestmark = pytest.mark.filterwarnings("error")


def originals(samples):
    linear = bytes.fromhex("40f86a0000000000d0599900a88e3101a495e3b100783939435e12c0")
    logged = bytes.fromhex("40a77000000000001a1c0000d45d5e186389")
    arrays = samples.array(linear, 1000514, 1002312) + samples.array(logged, 1000515, 1002314)
    return {
        "a.mgf": samples.mgf.encode(),
        "wide.mgf": samples.mgf.encode("utf-16"),
        "a.mgf.gz": gzip.compress(samples.mgf.encode(), mtime=0),
        "a.ms2": samples.ms2.encode(),
        "a.pkl": samples.pkl.encode(),
        "a.dta": "\n".join(samples.dtas).encode(),
        "a.zip": samples.zip({"a.dta": samples.dtas[0], "b.dta": samples.dtas[1]}),
        "a.mzML": samples.mzml().encode(),
        "numpress.mzML": samples.mzml(samples.spectrum(arrays=arrays)).encode(),
        "a.mzXML": samples.mzxml().encode(),
    }


@pytest.mark.parametrize("index", range(10))
def test_spectra(write, samples, damaged_copies, index):
    name, original = list(originals(samples).items())[index]
    for data in damaged_copies(original, index):
        try:
            run = read_run(write(name, data))
        except PtmdbError as error:
            assert name in str(error)
            continue
        spectra = run.spectra
        assert len(run.titles) == len(run.positions) == len(spectra.offsets) - 1 == spectra.size
        assert spectra.offsets[-1] == len(spectra.mz) == len(spectra.intensity)
        for values in (spectra.precursor_mz, spectra.mz, spectra.intensity):
            assert (np.isfinite(values) & (values > 0)).all(), data
        for peaks in np.split(spectra.mz, spectra.offsets[1:-1]):
            assert (np.diff(peaks) >= 0).all(), data


def test_proteins(write, samples, damaged_copies):
    for data in damaged_copies(samples.fasta.encode(), 0):
        try:
            proteins = read_proteins([write("p.fasta", data)])
        except PtmdbError as error:
            assert "p.fasta" in str(error)
            continue
        assert len(set(proteins.accessions)) == len(proteins.sequences) > 0
        assert all(re.fullmatch("[A-Z*]*[A-Z]", sequence) for sequence in proteins.sequences), data


@pytest.mark.parametrize("name", ["t.csv", "t.txt", "t.xlsx"])
def test_tables(write, damaged_copies, name):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["mass", 1000.5])
    book.save(stream)
    texts = {"t.csv": b'a,b\n"x, y",1.5\nz,2\n', "t.txt": b'a b\n"x y" 1,5\nz 2\n'}
    for data in damaged_copies(texts.get(name, stream.getvalue()), name):
        try:
            rows = read_table(write(name, data))
        except PtmdbError as error:
            assert name in str(error)
            continue
        assert rows and all(row.cells[-1] for row in rows), data


def test_proforma(damaged_copies):
    for data in damaged_copies(b"<[+57.02]@C>[+1]^2?[Acetyl]-AC(DE)[+3.5]M[U:35|+16]K-[-1]/2", 0):
        try:
            sequence, modifications, _ = proforma.parse(data.decode("latin-1"))
        except ValueError as error:
            assert re.search("ProForma|Unimod|residue", str(error))
            continue
        assert all(0 <= (one.position or 0) <= len(sequence) + 1 for one in modifications)
