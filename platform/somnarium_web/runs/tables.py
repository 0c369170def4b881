"""Tables as Parquet, which is how PostgreSQL holds them."""

import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from somnarium.errors import InputError

PARQUET = "application/vnd.apache.parquet"
_STAMP = {b"somnarium.format": b"1"}


def to_parquet(frame: pd.DataFrame) -> bytes:
    table, buffer = pa.Table.from_pandas(frame, preserve_index=False), io.BytesIO()
    pq.write_table(table.replace_schema_metadata(table.schema.metadata | _STAMP), buffer, compression="zstd")
    return buffer.getvalue()


def from_parquet(data: bytes | memoryview) -> pd.DataFrame:
    table = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
    if not _STAMP.items() <= (table.schema.metadata or {}).items():
        raise InputError("A result's table has a format that this Somnarium does not read. Upgrade it.")
    return table.to_pandas(use_threads=False)
