"""Tables as the bytes of Parquet and CSV files, and back."""

import csv
import io
import re
from collections.abc import Iterable

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scenarios import memory
from scenarios.errors import InputError

# Where a spreadsheet would begin a formula. Some locales also begin a new cell at a semicolon.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""")


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)


def to_frame(parts: Iterable[pa.Table], name: str) -> pd.DataFrame | None:
    """The parts as one table, or None if there are none.

    Names become plain text. Categories would be smaller, but they make empty groups, and cannot be
    joined to other text, mapped to numbers or compared between runs.
    """
    tables, held = [], 0
    for part in parts:
        tables.append(part.cast(_plain(part.schema)))
        held += tables[-1].nbytes
        if 2 * held > memory.usable_memory():
            raise InputError(
                f"The table '{name}' is too large for this computer's memory. Take a part, "
                f"as in result.table('{name}', variant=..., replicates=100)."
            )
    if not tables:
        return None
    return pa.concat_tables(tables, promote_options="permissive").to_pandas()


def to_parquet(frame: pd.DataFrame) -> bytes:
    """A Parquet file that any reader opens with the same columns as `to_frame` gives."""
    table, sink = to_arrow(frame), io.BytesIO()
    # Without Arrow's own schema, coded names are read back as text, and need not be spelt out here.
    with pq.ParquetWriter(sink, table.schema, compression="zstd", store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(_plain(table.schema).metadata)
    return sink.getvalue()


def to_csv(frame: pd.DataFrame) -> bytes:
    """A CSV file for spreadsheets, in which no name can act as a formula."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            return _FORMULA.sub(r"\1'", value)
        return "" if pd.isna(value) else value

    sink = io.StringIO(newline="")
    rows = [frame.columns, *frame.astype(object).itertuples(index=False)]
    csv.writer(sink).writerows([cell(value) for value in row] for row in rows)
    text = sink.getvalue()
    # Excel needs the byte order mark to read accents. Other programs do better without it.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _plain(schema: pa.Schema) -> pa.Schema:
    def is_text(kind: pa.DataType) -> bool:
        return pa.types.is_dictionary(kind) or pa.types.is_string(kind)

    fields = [f.with_type(pa.large_string()) if is_text(f.type) else f for f in schema]
    return pa.schema(fields, schema.metadata)
