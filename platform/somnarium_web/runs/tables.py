"""Tables as Parquet, which is how PostgreSQL holds them."""

import io
from collections.abc import Iterable, Iterator
from itertools import chain

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from somnarium.basics.long_tables import LongTable, Table
from somnarium.basics.pipes import Pipe
from somnarium.errors import InputError

PARQUET = "application/vnd.apache.parquet"
# In memory, before compression.
PIECE_BYTES = 32 * 2**20
_STAMP = {b"somnarium.format": b"1"}


def to_parquet(frame: pd.DataFrame) -> bytes:
    return _written(_stamped(frame))


def parquet_pieces(table: Table) -> Iterator[bytes]:
    """Each a file of its own, since PostgreSQL takes no value of over 1 GB."""
    for frame in table.pieces() if isinstance(table, LongTable) else [table]:
        whole = _stamped(frame)
        n_rows = max(1, int(len(whole) * PIECE_BYTES / max(1, whole.nbytes)))
        yield from (_written(whole.slice(first, n_rows)) for first in range(0, len(whole) or 1, n_rows))


def from_parquet(data: bytes | memoryview) -> pd.DataFrame:
    return _read(data).to_pandas(use_threads=False)


def joined_parquet(pieces: Iterable[bytes | memoryview]) -> Iterator[bytes]:
    """The pieces as one file, while it is being written."""
    tables, pipe = map(_read, pieces), Pipe()
    first = next(tables)
    with pq.ParquetWriter(
        pipe, first.schema, compression="zstd", use_dictionary=_repetitive(first)
    ) as writer:
        for table in chain([first], tables):
            writer.write_table(table.cast(first.schema))
            yield pipe.taken()
    yield pipe.taken()


def _stamped(frame: pd.DataFrame) -> pa.Table:
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    return table.replace_schema_metadata(table.schema.metadata | _STAMP)


def _written(table: pa.Table) -> bytes:
    pq.write_table(table, buffer := io.BytesIO(), compression="zstd", use_dictionary=_repetitive(table))
    return buffer.getvalue()


def _repetitive(table: pa.Table) -> list[str]:
    """The columns that a dictionary shortens. For measured numbers it costs both time and room."""
    return [field.name for field in table.schema if not pa.types.is_floating(field.type)]


def _read(data: bytes | memoryview) -> pa.Table:
    table = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
    if not _STAMP.items() <= (table.schema.metadata or {}).items():
        raise InputError("A result's table has a format that this Somnarium does not read. Upgrade it.")
    return table
