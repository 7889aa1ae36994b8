"""LabVIEW measurement files (.lvm): a file header, then segments of channels with their own."""

import re
from collections.abc import Iterator

import numpy as np

from tcrjax.errors import InputError
from tcrjax.tables.cells import CellGrid, check_size, strings

SIGNATURE = "LabVIEW Measurement"
_END = "***End_of_Header***"


def read_labview(text: str, source: str) -> CellGrid:
    """The channels as columns. Segments follow each other, if they hold the same channels."""
    check_size(source, text.count("\n"), 1)
    preamble, ended, _ = text.partition(_END)
    if not ended:
        raise InputError(f"{source} is cut short: its LabVIEW header has no {_END}")
    separator = "," if re.search(r"^Separator\WComma", preamble, re.MULTILINE) else "\t"
    declared = re.search(r"^Decimal_Separator\W([.,])", preamble, re.MULTILINE)
    decimal = declared[1] if declared else None
    if decimal == separator:
        raise InputError(f"{source} uses the comma both between cells and within numbers")

    names: list[str] = []
    units: list[str] = []
    tags: dict[str, list[str]] = {}
    in_header, segments = False, 0
    rows: dict[int, list[str]] = {}
    for number, cells in _lines(text, separator, preamble.count("\n") + 1):
        if cells[0] == "X_Value":
            check_size(source, text.count("\n"), len(cells))
            heading = _heading(cells, tags)
            if names and heading != (names, units):
                raise InputError(
                    f"{source}, row {number}: this segment has other channels or units than the "
                    "first; leave one of them out (--skip-rows, or skip_rows=)"
                )
            (names, units), in_header, segments = heading, False, segments + 1
        elif in_header or not names or cells[0] in ("Channels", "Notes", "Test_Name", "UUT_Name"):
            tags[cells[0]], in_header = cells, True
        elif len(cells) > len(names) and names[-1] != "Comment":
            raise InputError(
                f"{source}, row {number}: {len(cells)} cells under a header of {len(names)}"
            )
        else:
            last = len(names) - 1
            rows[number] = [*cells[:last], *[""] * (last - len(cells)), " ".join(cells[last:])]
    if not rows:
        raise InputError(f"{source} has no rows of data under a row that starts with X_Value")

    columns = list(zip(*rows.values(), strict=True))
    kept = [j for j, name in enumerate(names) if any(columns[j]) or not _is_standard(name)]
    return CellGrid(
        header=[names[j] for j in kept],
        units=[units[j] for j in kept],
        columns=[strings(columns[j]) for j in kept],
        rows=np.array(list(rows)),
        decimal=decimal,
        notes=[f"{source}: its {segments} segments are read as one table"] if segments > 1 else [],
    )


def _lines(text: str, separator: str, start: int) -> Iterator[tuple[int, list[str]]]:
    """The number and cells of each line after `start` that is not empty or in a special block."""
    special = False
    for number, line in enumerate(text.split("\n")[start:], start + 1):
        if line.startswith(("***Start_Special***", "***End_Special***")):
            special = line.startswith("***Start")
        elif not special and (line := line.rstrip(f"{separator} ")):
            cells = line.split(separator)
            yield number, [_unescape(cell) for cell in cells] if "\\" in line else cells


def _unescape(cell: str) -> str:
    return re.sub(r"\\(2C|09|0A|0D|5C)", lambda code: chr(int(code[1], 16)), cell)


def _heading(cells: list[str], tags: dict[str, list[str]]) -> tuple[list[str], list[str]]:
    """Names and units. A channel's tags stand in its column, and may have an X column before."""
    y_units, x_units = (
        ["", *tags.get(tag, [])[1:], *[""] * len(cells)] for tag in ("Y_Unit_Label", "X_Unit_Label")
    )
    names = [
        f"X_Value_{j + 1}" if j and cell == "X_Value" else cell.strip()
        for j, cell in enumerate(cells)
    ]
    units = [x_units[j + 1] if cell == "X_Value" else y_units[j] for j, cell in enumerate(cells)]
    return names, [unit.strip() for unit in units]


def _is_standard(name: str) -> bool:
    return name == "Comment" or name.startswith("X_Value")
