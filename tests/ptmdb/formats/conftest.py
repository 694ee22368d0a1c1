"""Small files of every format, all holding the same two spectra."""

import base64
import io
import random
import re
import zipfile
import zlib

import numpy as np
import pytest

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra.reading import read_run
from tests.paths import SHARED_DATA, skip_without_shared_data

PROTON = 1.007276466621
SPECTRA = [
    (500.25, 2, 61.5, [(110.5, 1500.5), (1175.125, 22000.25)]),
    (612.75, 3, 75.0, [(147.125, 30.5), (300.25, 1234.5), (1020.5, 7.5)]),
]


def _lines(peaks):
    return "".join(f"{mz} {height}\n" for mz, height in peaks)


class Samples:
    spectra = SPECTRA
    mgf = "".join(
        f"BEGIN IONS\nTITLE=s{n}\nPEPMASS={mz}\nCHARGE={z}+\nRTINSECONDS={time}\n"
        f"{_lines(peaks)}END IONS\n"
        for n, (mz, z, time, peaks) in enumerate(SPECTRA, 1)
    )
    ms2 = "H\tExtractor\ttest\n" + "".join(
        f"S\t{n}\t{n}\t{mz}\nI\tRTime\t{time / 60}\nZ\t{z}\t{z * mz - (z - 1) * PROTON}\n"
        + _lines(peaks)
        for n, (mz, z, time, peaks) in enumerate(SPECTRA, 1)
    )
    pkl = "\n".join(f"{mz} 900 {z}\n{_lines(peaks)}" for mz, z, _, peaks in SPECTRA)
    dtas = tuple(f"{z * mz - (z - 1) * PROTON} {z}\n{_lines(peaks)}" for mz, z, _, peaks in SPECTRA)
    fasta = ">sp|P02769|ALBU_BOVIN Albumin\nMKWVTFISLL\nLLFSSAYSR\n>second protein\nMPEPTIDEK\n"

    @staticmethod
    def cv(accession, value="", unit=""):
        unit = unit and f' unitAccession="{unit}"'
        return f'<cvParam accession="MS:{accession}" value="{value}"{unit}/>'

    def array(self, data, *terms):
        params = "".join(map(self.cv, terms))
        encoded = base64.b64encode(data).decode()
        return f"<binaryDataArray>{params}<binary>{encoded}</binary></binaryDataArray>"

    def spectrum(
        self, scan=1, spectrum=SPECTRA[0], *, level=2, activation=(1000133,), extra="", **parts
    ):
        mz, z, time, peaks = spectrum
        columns = np.array(peaks, "<f8").reshape(-1, 2).T
        arrays = parts.get("arrays") or "".join(
            self.array(zlib.compress(column.tobytes()), kind, 1000523, 1000574)
            for column, kind in zip(columns, (1000514, 1000515), strict=True)
        )
        ion = parts.get("ion", self.cv(1000744, mz) + self.cv(1000041, z))
        window = parts.get("window", self.cv(1000827, mz + 0.5))
        time = parts.get("time", self.cv(1000016, time / 60, "UO:0000031"))
        return f"""<spectrum id="scan={scan}" defaultArrayLength="{len(peaks)}">
{self.cv(1000511, level)}{extra}<scanList><scan>{time}</scan></scanList>
<precursorList><precursor><isolationWindow>{window}</isolationWindow>
<selectedIonList><selectedIon>{ion}</selectedIon></selectedIonList>
<activation>{"".join(map(self.cv, activation))}</activation></precursor></precursorList>
<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>
"""

    def mzml(self, *spectra, head=""):
        body = "".join(spectra or (self.spectrum(n, s) for n, s in enumerate(SPECTRA, 1)))
        return f"""<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml">{head}
<run><spectrumList>{body}</spectrumList></run></mzML>
"""

    def mzxml(self, bits=32, compression="none"):
        scans = ""
        for n, (mz, z, time, peaks) in enumerate(SPECTRA, 2):
            data = np.array(peaks, f">f{bits // 8}").tobytes()
            encoded = base64.b64encode(zlib.compress(data) if compression == "zlib" else data)
            scans += f"""<scan num="{n}" msLevel="2" peaksCount="{len(peaks)}"
retentionTime="PT1M{time - 60}S">
<precursorMz precursorCharge="{z}" activationMethod="HCD">{mz}</precursorMz>
<peaks precision="{bits}" compressionType="{compression}">{encoded.decode()}</peaks></scan>
"""
        return f'<mzXML><msRun><scan num="1" msLevel="1"><peaks/>{scans}</scan></msRun></mzXML>\n'

    @staticmethod
    def zip(members):
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        return packed.getvalue()

    @staticmethod
    def peaks(run, index=0):
        span = slice(*run.spectra.offsets[index : index + 2])
        columns = run.spectra.mz[span].tolist(), run.spectra.intensity[span].tolist()
        return list(zip(*columns, strict=True))

    @staticmethod
    def charges(run, index=0):
        return [z for z in range(63) if run.spectra.charges[index] >> z & 1]

    def assert_read(self, run, timed=True):
        assert run.spectra.size == len(SPECTRA)
        for index, (mz, z, time, peaks) in enumerate(SPECTRA):
            assert run.spectra.precursor_mz[index] == pytest.approx(mz, abs=1e-9)
            assert self.charges(run, index) == [z]
            expected = pytest.approx(time if timed else np.nan, nan_ok=True)
            assert run.spectra.retention_time[index] == expected
            assert self.peaks(run, index) == peaks


@pytest.fixture
def samples():
    return Samples()


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    return lambda name, content: read_run(write(name, content))


@pytest.fixture
def refusal(read):
    """The message for a file that cannot be read, which has to name the file."""

    def refusal(name, content):
        with pytest.raises(PtmdbError) as caught:
            read(name, content)
        assert name in str(caught.value)
        return str(caught.value)

    return refusal


@pytest.fixture
def public_files():
    skip_without_shared_data()
    return SHARED_DATA / "formats"


COPIES = 250
PIECES = [b"\n", b"\n\n", b"\r", b" ", b",", b";", b"-", b".", b"=", b">", b"<", b'"', b"#", b"0"]
PIECES += [b"\0", b"\xff", b"e999", b"e300", b"nan", b"inf", b"9" * 30, "²".encode()]


def _damaged_copies(original, seed):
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


@pytest.fixture(scope="session")
def damaged_copies():
    """Gives seeded, damaged copies of a file's bytes."""
    return _damaged_copies
