"""Parquet, of which only the columns in use are read, and numbers and times keep their types."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from voltarena.data.files import MEGABYTE, check_size
from voltarena.data.formats.raw_table import TOP_ROWS, RawTable, as_cells, as_text, check_shape
from voltarena.data.report import ImportReport
from voltarena.errors import InputError

#: A month of New York's ride-hailing records has about 20 million.
MAX_PARQUET_ROWS = 25_000_000
MAX_COLUMN_BYTES = 2000 * MEGABYTE
#: Larger whole numbers are ids, which a float would round.
_MAX_EXACT = 2**53


def read_parquet(content: bytes, report: ImportReport) -> RawTable:
    with _refusing_damage(report):
        file = pq.ParquetFile(pa.BufferReader(content))
        meta, header = file.metadata, file.schema_arrow.names
        check_shape(report, meta.num_rows, len(header), MAX_PARQUET_ROWS)
        for group in map(meta.row_group, range(meta.num_row_groups)):
            for chunk in map(group.column, range(group.num_columns)):
                size = chunk.total_uncompressed_size
                check_size(f"{report.source.file}, a column unpacked", size, MAX_COLUMN_BYTES)
        top = next(file.iter_batches(TOP_ROWS), None)
        sample = [as_text(_column(column)) for column in top.columns] if top else []

    def load(positions: list[int]) -> list[Any]:
        with _refusing_damage(report):
            columns = [
                _column(file.reader.read_column(n))
                if n < len(header)
                else np.full(meta.num_rows, np.nan)
                for n in positions
            ]
        pa.default_memory_pool().release_unused()
        return columns

    return RawTable(header, load, np.transpose(sample).tolist())


def _column(values: Any) -> Any:
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    kind = values.type
    if pa.types.is_timestamp(kind):
        return pd.DatetimeIndex(values.cast(pa.timestamp("ms", kind.tz), safe=False).to_pandas())
    if pa.types.is_float32(kind):  # by way of its digits, as 40.7 would become 40.70000076
        values = values.cast(pa.string())
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        numbers = np.asarray(values.cast(pa.float64(), safe=False))
        if not pa.types.is_integer(kind) or not (np.abs(numbers) > _MAX_EXACT).any():
            return numbers
    if pa.types.is_nested(kind) or pa.types.is_null(kind):
        return as_cells(values.to_pylist())
    whole = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    coded = whole.dictionary_encode(null_encoding="encode")
    return as_cells(coded.dictionary.to_pylist())[np.asarray(coded.indices)]


@contextmanager
def _refusing_damage(report: ImportReport) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise report.error(f"is Parquet, but damaged or cut short: {error}") from None
