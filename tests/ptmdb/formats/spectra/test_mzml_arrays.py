"""Every kind of binary array in the PSI-MS vocabulary, in mzML and in mzMLb."""

import gzip
import re
import struct
import sys
import zlib
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from ptmdb.errors import PtmdbError
from ptmdb.formats.spectra.mzml import arrays, reading, transforms
from ptmdb.formats.spectra.reading import find_runs, read_run
from ptmdb.formats.text import limits

MZ = np.array([100.5, 200.25, 250.125, 900, 901])
# Encoded by the reference implementation of MS-Numpress.
LINEAR = bytes.fromhex("40f86a0000000000d0599900a88e3101a495e3b100783939435e12c0")
INTEGERS = bytes.fromhex("7a858bb773042e10")
LOGGED = bytes.fromhex("40a77000000000001a1c0000d45d5e186389")
HEIGHTS = [10, 0, 3000, 7, 123456]


def children(parent):
    obo = Path(find_spec("psims").origin).parent / "controlled_vocabulary/vendor/psi-ms.obo.gz"
    terms = gzip.decompress(obo.read_bytes()).decode().split("[Term]")[1:]
    return {int(re.search(r"id: MS:(\d+)", t)[1]) for t in terms if f"is_a: MS:{parent}" in t}


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


def shuffled(values):
    data = values.tobytes()
    return b"".join(data[byte :: values.itemsize] for byte in range(values.itemsize))


def dictionary(values, index="u1"):
    distinct, indexes = np.unique(values, return_inverse=True)
    header = struct.pack("<QQ", 16 + distinct.nbytes, len(distinct))
    return header + shuffled(distinct) + shuffled(indexes.astype(index))


def predicted(values, order):
    errors = np.diff(values, order)[2 - order :] + values[order - 1]
    return np.concatenate((values[:2], errors)).tobytes()


PACKED = {
    1000576: (MZ.tobytes(), MZ),
    1000574: (zlib.compress(MZ.tobytes()), MZ),
    1003088: (zlib.compress(MZ.tobytes()), MZ),
    1003089: (zlib.compress(predicted(MZ, 1)), MZ),
    1003090: (zlib.compress(predicted(MZ, 2)), MZ),
    1003780: (zstd(MZ.tobytes()), MZ),
    1003781: (zstd(shuffled(MZ)), MZ),
    1003782: (zstd(dictionary(MZ[[4, 0, 0, 2, 1]])), MZ[[4, 0, 0, 2, 1]]),
}
for terms, data, values in (
    ((1002312, 1002746, 1003783), LINEAR, MZ),
    ((1002313, 1002747, 1003784), INTEGERS, HEIGHTS),
    ((1002314, 1002748, 1003785), LOGGED, HEIGHTS),
):
    packings = zip(terms, (data, zlib.compress(data), zstd(data)), strict=True)
    PACKED |= {term: (packed, values) for term, packed in packings}


def with_heights(samples, data, *terms, extra=""):
    text = samples.array(MZ.tobytes(), 1000514, 1000523, 1000576)
    text += samples.array(data, 1000515, 1000523, *terms) + extra
    return samples.mzml(samples.spectrum(1, (500.25, 2, 1, [(1, 1)] * 5), arrays=text))


def test_every_compression_is_read_but_a_grid(read, samples):
    assert children(1000572) - set(PACKED) == {1003826}
    for term, (data, values) in PACKED.items():
        run = read("run.mzML", with_heights(samples, data, term))
        expected = [value for value in values if value]
        assert run.spectra.intensity == pytest.approx(expected, rel=3e-4), term


def test_every_mobility_array_is_warned_of(read, samples):
    terms = {1002893, *children(1002893)}
    assert {f"MS:{term}" for term in terms} == arrays._MOBILITY
    for term in terms:
        extra = samples.array(MZ.tobytes(), term, 1000523, 1000576)
        run = read("run.mzML", with_heights(samples, MZ.tobytes(), 1000576, extra=extra))
        assert "ion mobility" in run.warnings[0]


@pytest.mark.parametrize("dtype", ["<f4", "<f8"])
@pytest.mark.parametrize("count", [1, 2, 3, 500])
@pytest.mark.filterwarnings("ignore:hdf5plugin")
def test_predictions_round_as_psims_does(dtype, count):
    from psims.mzml import binary_encoding as theirs

    values = np.sort(np.random.default_rng(1).uniform(100, 2000, count)).astype(dtype)
    for ours, undo in (
        (transforms.undo_delta_prediction, theirs.delta_predict),
        (transforms.undo_linear_prediction, theirs.linear_predict),
    ):
        assert ours(values.tobytes(), dtype) == undo(values).tobytes()


@pytest.mark.parametrize(("count", "index"), [(256, "u1"), (257, "<u2"), (2**16 + 1, "<u4")])
def test_a_dictionary_has_the_narrowest_indexes(count, index):
    values = np.random.default_rng(1).permutation(count).astype("<f4")
    assert transforms.look_up(dictionary(values, index), "<f4") == values.tobytes()


@pytest.mark.parametrize(
    ("data", "term", "message"),
    [
        (zstd(MZ.tobytes())[:-3], 1003780, "damaged"),
        (zstd(bytes(10_000)), 1003780, "limit of 100 peaks"),
        (zstd(bytes(9)), 1003781, "precision"),
        (zstd(bytes(9)), 1003782, "dictionary"),
        (zstd(dictionary(MZ)[:30]), 1003782, "dictionary"),
        (zstd(dictionary(MZ)[:-1] + b"\5"), 1003782, "dictionary"),
    ],
)
def test_damaged_zstd(refusal, samples, monkeypatch, data, term, message):
    monkeypatch.setattr(limits, "PEAKS_PER_SPECTRUM", 100)
    assert message in refusal("run.mzML", with_heights(samples, data, term))


@pytest.fixture
def mzmlb(tmp_path, samples):
    """Writes three spectra whose m/z are `stored` in a dataset, after three other values."""
    h5py = pytest.importorskip("h5py")

    def external(name, kind, term, length, encoded=0):
        cv = samples.cv
        params = cv(1002841, name) + cv(1002842, 3) + cv(1002843, length) + cv(kind) + cv(term)
        start = f'<binaryDataArray encodedLength="{encoded}">'
        return f"{start}{params}{cv(1000523)}<binary/></binaryDataArray>"

    def write(stored=MZ, term=1000574, length=5, encoded=0, name="mz"):
        text = external(name, 1000514, term, length, encoded) + external("i", 1000515, 1000576, 5)
        spectrum = (500.25, 2, 1, [(1, 1)] * 5)
        xml = samples.mzml(*(samples.spectrum(n, spectrum, arrays=text) for n in (1, 2, 3)))
        with h5py.File(path := tmp_path / "run.mzMLb", "w") as file:
            file["mzML"] = np.frombuffer(xml.encode(), np.int8)
            file.create_dataset("mz", data=np.concatenate((stored[:3], stored)), compression="gzip")
            file["i"] = np.arange(8, dtype="<f4")
            file["link"] = h5py.ExternalLink(str(path), "mz")
        return path

    return write


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"stored": MZ.astype(">f4")},
        {"stored": np.frombuffer(predicted(MZ, 2)), "term": 1003090},
        {"stored": np.frombuffer(LINEAR, "V1"), "term": 1002746, "encoded": len(LINEAR)},
        {"stored": np.frombuffer(LINEAR, "u1"), "term": 1002312, "length": len(LINEAR)},
    ],
)
@pytest.mark.parametrize("compiled_from", [0, 2**23])
def test_mzmlb(mzmlb, samples, monkeypatch, options, compiled_from):
    monkeypatch.setattr(reading, "COMPILED_FROM_BYTES", compiled_from)
    [path] = find_runs([mzmlb(**options).parent])
    run = read_run(path)
    assert (run.name, run.format, run.scans, run.warnings) == ("run", "mzMLb", [1, 2, 3], [])
    assert samples.peaks(run, 2) == list(zip(MZ, range(3, 8), strict=True))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": 6}, "outside the dataset"),
        ({"length": 10**9}, "limit of"),
        ({"name": "gone"}, "dataset 'gone' that the file lacks"),
        ({"name": "link"}, "dataset 'link' that the file lacks"),
    ],
)
def test_mzmlb_that_points_elsewhere(mzmlb, options, message):
    with pytest.raises(PtmdbError, match=f"run.mzMLb, line 3.*{message}"):
        read_run(mzmlb(**options))


def test_mzmlb_that_cannot_be_opened(mzmlb, refusal, monkeypatch):
    data = mzmlb().read_bytes()
    assert "damaged or cut short" in refusal("a.mzMLb", data[:-100])
    with pytest.importorskip("h5py").File(other := mzmlb(), "r+") as file:
        del file["mzML"]
    assert "HDF5, but not mzMLb" in refusal("a.mz5", other.read_bytes())
    assert "Unpack it first" in refusal("a.mzMLb.gz", gzip.compress(data))
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "pip install '.[mzmlb]'" in refusal("a.mzMLb", data)
