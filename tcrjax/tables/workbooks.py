"""The cells of spreadsheets and Parquet files."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from tcrjax.errors import InputError, unknown
from tcrjax.tables.cells import MAX_BYTES, MAX_CELLS, SAMPLE_ROWS, CellGrid, check_size, strings
from tcrjax.tables.layout import find_layout
from tcrjax.tables.skipping import SkipRows, skipped
from tcrjax.tables.text import MEGABYTE
from tcrjax.units.numerals import Strings, labels, to_numpy


def sheet_rows(
    data: bytes, source: str, sheet: str | int | None
) -> tuple[list[list[str]], list[str]]:
    """A sheet's cells as text, with no search for a header, and notes for the user."""
    cells, notes = _load(data, source, sheet)
    return [[_text(cell) for cell in row] for row in cells], notes


def _load(data: bytes, source: str, sheet: str | int | None) -> tuple[list[list[Any]], list[str]]:
    """One sheet of an xlsx, xls or ods file: named, numbered from 1, or the only one in use."""
    import python_calamine as calamine

    try:
        if data.startswith(b"PK"):
            _check_archive(zipfile.ZipFile(io.BytesIO(data)), source)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        page, notes = _choose(book, source, sheet)
        last_row, last_column = page.end or (0, 0)
        check_size(source, last_row, last_column + 1)
        cells = page.to_python(skip_empty_area=False)
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{source} cannot be read as a spreadsheet: {error}") from None
    return cells, notes


def read_workbook(
    data: bytes, source: str, sheet: str | int | None, skip_rows: SkipRows
) -> CellGrid:
    """The table on a sheet."""
    cells, notes = _load(data, source, sheet)
    for index in np.flatnonzero(skipped(skip_rows, len(cells), source)):
        cells[index] = [""] * len(cells[index])
    top = next((i for i, row in enumerate(cells) if any(cell != "" for cell in row)), 0)
    sample = [[_text(cell) for cell in row] for row in cells[top : top + SAMPLE_ROWS]]
    layout = find_layout(sample, source, top)
    body = cells[layout.start :]
    columns = [_column([row[j] for row in body]) for j in range(len(layout.header))]
    rows = np.arange(len(body)) + layout.start + 1
    return CellGrid(layout.header, layout.units, columns, rows, notes=notes + layout.notes)


def _check_archive(archive: zipfile.ZipFile, source: str) -> None:
    """Refuse before loading: a sheet takes memory for every cell up to its farthest."""
    if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
        raise InputError(f"{source} unpacks to more than {MAX_BYTES // MEGABYTE} MB")
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(name) as part:
                extent = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            if extent:
                width = sum((c - 64) * 26**n for n, c in enumerate(reversed(extent[1])))
                if width * int(extent[2]) > MAX_CELLS:
                    corner = (extent[1] + extent[2]).decode()
                    raise InputError(
                        f"{source} has a sheet that reaches to {corner}; "
                        f"the limit is {MAX_CELLS:,} cells"
                    )


def _choose(book: Any, source: str, sheet: str | int | None) -> tuple[Any, list[str]]:
    names: list[str] = book.sheet_names
    if sheet is not None:
        for name in names:
            if name.strip().lower() == str(sheet).strip().lower():
                return _page(book, name), []
        if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
            return _page(book, names[int(sheet) - 1]), []
        raise unknown("sheet", sheet, names, f"in {source}")
    visible = [
        about.name for about in book.sheets_metadata if str(about.visible).endswith(".Visible")
    ]
    pages = [page for name in visible if (page := _page(book, name)).height]
    if not pages:
        raise InputError(f"{source} is empty")
    tables = [page for page in pages if _holds_numbers(page)] or pages
    if len(tables) > 1:
        listed = ", ".join(repr(page.name) for page in tables)
        raise InputError(f"{source} has the sheets {listed}; choose one (--sheet, or sheet=)")
    return tables[0], [f"{source}: read the sheet {tables[0].name!r}"] if len(pages) > 1 else []


def _page(book: Any, name: str) -> Any:
    # Only the cells' values are read, and finding the merged ones would take a second pass.
    return book.get_sheet_by_name(name, load_merged_cells=False)


def _holds_numbers(page: Any) -> bool:
    rows = page.to_python(nrows=SAMPLE_ROWS) if page.width <= 1000 else []
    return any(type(cell) in (float, int) for row in rows for cell in row)


def _text(cell: Any) -> str:
    """A cell as text. A number is written so that its point cannot be taken to group digits."""
    if type(cell) is not float:
        return str(cell)
    text = repr(cell).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." and "e" not in text else text


def _column(cells: Sequence[Any]) -> Strings:
    if all(type(cell) in (float, int) or cell == "" for cell in cells):
        return np.array([np.nan if cell == "" else cell for cell in cells], dtype=np.float64)
    return strings([_text(cell) for cell in cells])


def read_parquet(data: bytes, source: str) -> dict[str, np.ndarray]:
    """The columns of a Parquet file, which says itself which are numbers."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        check_size(source, file.metadata.num_rows, file.metadata.num_columns)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} cannot be read as Parquet: {error}") from None
    columns = {}
    for name, chunks in zip(table.column_names, table.columns, strict=True):
        if name in columns:
            raise InputError(f"{source} has two columns named {name!r}")
        kind, column = chunks.type, chunks.combine_chunks()
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            column = column.cast("float64", safe=False)
            columns[name] = np.where(
                to_numpy(column.is_valid(), bool), to_numpy(column, np.float64), np.nan
            )
        else:
            cells = ["" if cell is None else str(cell) for cell in column.to_pylist()]
            columns[name] = labels(strings(cells), escaped=False)
    return {name: values for name, values in columns.items() if not name.startswith("__index_")}
