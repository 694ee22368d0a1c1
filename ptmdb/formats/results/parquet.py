"""The rows of a Parquet file, as the text that the same table would have."""

from collections.abc import Iterator
from pathlib import Path

from ptmdb.formats.text.source import Source
from ptmdb.formats.text.tables import Row

MARK = b"PAR1"

_BATCH_ROWS = 10_000


def rows(path: Path) -> Iterator[Row]:
    """The columns' names, and then each row, numbered from 1. Lists are left out."""
    import pyarrow as pa
    from pyarrow import parquet

    source = Source.of(path)
    try:
        with path.open("rb") as stream, parquet.ParquetFile(stream) as file:
            names = [one.name for one in file.schema_arrow if not pa.types.is_nested(one.type)]
            yield Row(0, names, "")
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            source.check_unpacked(sum(group.total_byte_size for group in groups))
            number = 0
            for batch in file.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
                # Arrow gives a 32-bit number its shortest digits, as Sage's own text does.
                columns = [one.cast(pa.string()).fill_null("").to_pylist() for one in batch.columns]
                for cells in zip(*columns, strict=True):
                    yield Row(number := number + 1, list(cells), "")
    except (pa.ArrowException, OSError, UnicodeError):
        raise source.error(
            "the Parquet file is damaged, cut short or compressed again. Copy or unpack it."
        ) from None
