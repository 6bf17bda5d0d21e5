"""Formats that name their columns, as grids: DataFrames, Parquet and JSON."""

import datetime
import decimal
import json
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import pyarrow as pa
import pyarrow.parquet

from validator.arrays import Flags
from validator.inputs.formats.grid import Grid, Unreadable, check_size
from validator.inputs.text.cells import Cells, cells_of
from validator.wording import quote

_NUMBERS = (int, float, decimal.Decimal, np.number)


def as_text(value: Any) -> str:
    """A cell of any type as text. Numbers keep every digit, and 7.0 is the label 7."""
    if isinstance(value, str):
        return value
    if value is None or value is pandas.NA or value is pandas.NaT:
        return ""
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")
    return str(value)


def typed_cells(values: Sequence[Any]) -> tuple[Cells, Flags]:
    """Python values as text, and which of them were numbers."""
    typed = np.array([isinstance(value, _NUMBERS) for value in values], dtype=bool)
    return cells_of([as_text(value) for value in values]), typed


def read_frame(frame: pandas.DataFrame, form: str = "DataFrame") -> Grid:
    """The index counts as a column, unless it merely numbers the rows."""
    check_size(len(frame) + 1, frame.shape[1])
    index = frame.index
    columns = [(name, frame.iloc[:, at]) for at, name in enumerate(frame.columns)]
    if any(index.names) or index.dtype.kind not in "iu" or set(frame.columns) == set(index[:9999]):
        levels = [(name, index.get_level_values(at)) for at, name in enumerate(index.names)]
        columns = levels + columns
    return _named(((name, _series_cells(values)) for name, values in columns), form)


def read_parquet(source: Path | bytes) -> Grid:
    try:
        with pyarrow.parquet.ParquetFile(
            pa.BufferReader(source) if isinstance(source, bytes) else source
        ) as file:
            about = file.metadata
            size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
            check_size(about.num_rows + 1, about.num_columns, size)
            return read_frame(file.read().to_pandas(integer_object_nulls=True), "Parquet")
    except (pa.ArrowException, OSError) as error:
        raise Unreadable(f"the Parquet file is damaged ({error}). Export it again.") from None


def read_json(data: bytes) -> Grid:
    """A list of records or of rows, one record a line, or a table of columns."""
    content = _unwrap(_load(data))
    if isinstance(content, dict) and all(isinstance(one, dict) for one in content.values()):
        return read_frame(pandas.DataFrame(content, dtype=object), "JSON")
    if isinstance(content, dict) and all(isinstance(one, list) for one in content.values()):
        if len({len(column) for column in content.values()}) > 1:
            raise Unreadable("its lists differ in length; expected one value for each row.")
        return _named(((name, typed_cells(column)) for name, column in content.items()), "JSON")
    if isinstance(content, list) and all(isinstance(one, dict) for one in content):
        names = dict.fromkeys(name for record in content for name in record)
        check_size(len(content) + 1, len(names))
        columns = ((name, typed_cells([record.get(name) for record in content])) for name in names)
        return _named(columns, "JSON")
    if isinstance(content, list):
        return read_rows([row if isinstance(row, list) else [row] for row in content], "JSON")
    raise Unreadable('expected a list of records, such as [{"ead": 100, "pd": 0.01}].')


def read_rows(rows: Sequence[Sequence[Any]], form: str) -> Grid:
    """Rows of Python values, of any lengths."""
    width = max(map(len, rows), default=0)
    check_size(len(rows), width)
    columns = [
        typed_cells([row[at] if at < len(row) else None for row in rows]) for at in range(width)
    ]
    typed = {at: flags for at, (_, flags) in enumerate(columns)}
    return Grid([cells for cells, _ in columns], form, typed)


def _named(columns: Iterable[tuple[Any, tuple[Cells, Flags]]], form: str) -> Grid:
    grid = Grid([], form, point=True, named=True)
    for at, (name, (cells, typed)) in enumerate(columns):
        grid.columns.append(pa.concat_arrays([cells_of([as_text(name)]), cells]))
        grid.typed[at] = np.append(False, typed)
    return grid


def _series_cells(values: Any) -> tuple[Cells, Flags]:
    numeric = values.dtype.kind in "iuf"
    with suppress(pa.ArrowException, OverflowError):
        array = pa.chunked_array(pa.array(values, from_pandas=True)).combine_chunks()
        if numeric or pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
            cells = array.cast(pa.large_string()).fill_null("")
            floats = values.dtype.kind == "f"
            if not (floats and np.nanmax(values.to_numpy(float), initial=0) >= 1e10):
                return cells, np.full(len(values), numeric)
    return typed_cells(values.tolist())


def _load(data: bytes) -> Any:
    try:
        try:
            return json.loads(data, object_pairs_hook=_unique_keys)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        lines = data.splitlines()
        return [json.loads(line, object_pairs_hook=_unique_keys) for line in lines if line.strip()]
    except (ValueError, RecursionError) as error:
        raise Unreadable(
            f"it is not valid JSON ({error}). Correct it or export it again."
        ) from None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        names = [name for name, _ in pairs]
        twice = next(name for name in names if names.count(name) > 1)
        raise Unreadable(f"a record has the key {quote(twice)} twice. Keep one.")
    return record


def _unwrap(content: Any) -> Any:
    """The table inside {"as_of": ..., "loans": [...]} or {"columns": ..., "data": ...}."""
    if not isinstance(content, dict):
        return content
    if isinstance(content.get("columns"), list) and isinstance(content.get("data"), list):
        return [content["columns"], *content["data"]]
    nested = [one for one in content.values() if isinstance(one, list | dict)]
    tables = [one for one in nested if isinstance(one, list) and one and isinstance(one[0], dict)]
    if len(tables) == 1:
        return tables[0]
    return content if nested else [content]
