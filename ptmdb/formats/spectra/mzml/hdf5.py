"""mzMLb (Bhamber et al. 2021, J Proteome Res 20:172): mzML whose text and arrays are in HDF5."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ptmdb.errors import PtmdbError
from ptmdb.formats.detection import HDF5_MAGIC
from ptmdb.formats.spectra import binary_arrays
from ptmdb.formats.spectra.mzml import reading
from ptmdb.formats.spectra.run import RunBuilder
from ptmdb.formats.text import numbers
from ptmdb.formats.text.decoding import quoted
from ptmdb.formats.text.source import Source

_CACHE_BYTES = 2**26  # for each dataset, so that a chunk is not inflated again for each spectrum
_DAMAGE = (OSError, KeyError, RuntimeError, ValueError, TypeError)  # as h5py reports it
_MOST_BYTES_PER_PEAK = 5  # of numpress


def check(source: Source) -> None:
    """Raise a PtmdbError unless this file can be opened as mzMLb."""
    with _datasets(source):
        pass


def read(source: Source, run: RunBuilder) -> None:
    """Add the spectra of an mzMLb file to a run."""
    with _datasets(source) as datasets:
        text = datasets["mzML"]
        xml = Source(source.label, text.size, lambda: io.BufferedReader(_Text(text)), False)
        reading.read(xml, run, partial(_array, datasets))


@contextmanager
def _datasets(source: Source) -> Iterator[dict[str, Any]]:
    """The file's lists of numbers or bytes, by name. Links to other files are not followed."""
    source.check_plain(HDF5_MAGIC, "mzMLb")
    try:
        import h5py
    except ImportError:
        raise source.error(
            "reading mzMLb needs an extra. Install it with pip install '.[mzmlb]' in ptmdb's "
            "folder, or convert the run to mzML with msconvert."
        ) from None
    with suppress(ImportError):
        import_module("hdf5plugin")  # adds Blosc, which some writers offer
    try:
        file = h5py.File(Path(source.label), "r", rdcc_nbytes=_CACHE_BYTES)
    except _DAMAGE as error:
        raise _damaged(source, error) from None
    with file:
        try:
            own = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
            datasets = {
                name: one
                for name in own
                if isinstance(one := file[name], h5py.Dataset)
                and one.ndim == 1
                and (one.dtype.kind in "fiu" or one.dtype.itemsize == 1)
                and not (one.external or one.is_virtual)
            }
        except _DAMAGE as error:
            raise _damaged(source, error) from None
        if "mzML" not in datasets or datasets["mzML"].dtype.itemsize != 1:
            raise source.error("it is HDF5, but not mzMLb. Convert it to mzML with msconvert.")
        source.check_unpacked(sum(one.nbytes for one in datasets.values()))
        yield datasets


def _damaged(source: Source, error: Exception) -> PtmdbError:
    return source.error(
        f"the mzMLb file is damaged or cut short, or still being written ({error}). "
        "Copy or convert it again."
    )


def _array(datasets: dict[str, Any], name: str, *places: str) -> NDArray[Any]:
    if name not in datasets:
        raise ValueError(f"it refers to a dataset {quoted(name)} that the file lacks")
    dataset = datasets[name]
    start, length, encoded_length = (int(numbers.number(text or "0")) for text in places)
    is_bytes = dataset.dtype.itemsize == 1
    if is_bytes and encoded_length:  # msconvert's other length counts the decoded values
        length = encoded_length
    binary_arrays.check_count(length // _MOST_BYTES_PER_PEAK if is_bytes else length)
    if not 0 <= start <= start + length <= len(dataset):
        raise ValueError(f"its peaks lie outside the dataset {quoted(name)}")
    try:
        values: NDArray[Any] = dataset[start : start + length]
    except _DAMAGE:
        raise ValueError(
            "its peak data is damaged, or compressed with Blosc, which needs hdf5plugin"
        ) from None
    return values


class _Text(io.RawIOBase):
    """A dataset of bytes, as a file."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self._at = dataset, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._dataset[self._at : self._at + len(buffer)].tobytes()
        self._at += len(data)
        if self._at == len(self._dataset):
            data = data.rstrip(b"\0")  # some writers end it as a C string
        buffer[: len(data)] = data
        return len(data)
