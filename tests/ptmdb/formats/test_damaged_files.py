"""Whatever happens to a file, reading it gives sound data or a PtmdbError that names it."""

import gzip
import random
import re

import numpy as np
import pytest

from ptmdb.errors import PtmdbError
from ptmdb.formats.fasta import read_proteins
from ptmdb.formats.spectra import read_run

pytestmark = pytest.mark.filterwarnings("error")

COPIES = 250
PIECES = [b"\n", b"\n\n", b"\r", b" ", b",", b";", b"-", b".", b"=", b">", b"<", b'"', b"#", b"0"]
PIECES += [b"\0", b"\xff", b"e999", b"e300", b"nan", b"inf", b"9" * 30, "²".encode()]


def damaged_copies(original, seed):
    rng = random.Random(seed)
    for _ in range(COPIES):
        data = original
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data) + 1)
            before, after = data[:at], data[at:]
            data = rng.choice(
                [
                    before,
                    before + after[rng.randint(1, 20) :],
                    before + after[: rng.randint(1, 40)] + after,
                    before + rng.randbytes(1) + after[1:],
                    before + rng.choice(PIECES) + after,
                    before + re.sub(rb"[\d.]+", rng.choice(PIECES), after, count=1),
                ]
            )
        yield data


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
def test_spectra(write, samples, index):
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


def test_proteins(write, samples):
    for data in damaged_copies(samples.fasta.encode(), 0):
        try:
            proteins = read_proteins([write("p.fasta", data)])
        except PtmdbError as error:
            assert "p.fasta" in str(error)
            continue
        assert len(set(proteins.accessions)) == len(proteins.sequences) > 0
        assert all(re.fullmatch("[A-Z*]*[A-Z]", sequence) for sequence in proteins.sequences), data
