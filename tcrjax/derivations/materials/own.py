"""Users' own materials, from a mapping or a table."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from os import PathLike

import numpy as np

from tcrjax.aliases import Inputs
from tcrjax.derivations.declaration import listed
from tcrjax.derivations.hardness_scales import as_hardness, hardness_column
from tcrjax.derivations.materials.material import PROPERTIES, Material, as_aliases, as_label, plain
from tcrjax.derivations.materials.points import curve_through
from tcrjax.errors import InputError, log, nearest, unknown
from tcrjax.models.conductivity import ROOM, Curve, conductivity, covered, stack
from tcrjax.quantity import Quantity
from tcrjax.tables.reading import read_table
from tcrjax.tables.table import Table
from tcrjax.tables.text import FilePath
from tcrjax.units.arrays import as_number
from tcrjax.units.conversion import parse_value

_TEMPERATURE = Quantity("temperature", "K")
_LABELS = dict.fromkeys(("name", "material", "aliases", "source"), Quantity())
_HARDNESS = "bulk_hardness"  # read apart from the other figures, since it has scales of its own
_SAME_K = 0.02  # the share by which two figures for one k may differ through rounding

Cell = float | str


def own_material(figures: Inputs, name: str) -> Material:
    """A material from a mapping of property to SI number, or to text such as "70 GPa".

    `k` may map temperatures to values, or be a list beside a list `temperature`.

    >>> own_material({"k": {"77 K": 8, "20 °C": 15}, "bulk_hardness": "95 HB"}, "mine").curve.span
    '77 to 293.15 K'
    """
    for key in figures:
        if key not in PROPERTIES and key not in ("name", "source", "temperature"):
            raise unknown("property", key, [*PROPERTIES, "temperature"], f"of {name}")
    source = str(figures.get("source", "as given"))
    points = _points(figures, name)
    values, sources = {}, {}
    for key, value in figures.items():
        if key == _HARDNESS:
            values[key], note = _one_hardness(value, f"{key} of {name}")
            sources[key] = _noted(source, note)
        elif key in PROPERTIES and not (key == "k" and points):
            values[key] = parse_value(str(value), f"{key} of {name}", PROPERTIES[key].unit)
            sources[key] = source
    for key, value in values.items():
        _check(key, value, name)
    material = Material(str(figures.get("name", name)), (), values, sources)
    if not points:
        return material
    temperature, k = points
    return _with_curve(material, curve_through(temperature, k, source, name))


def read_materials(path: FilePath) -> dict[str, Material]:
    """The materials of a table: a row for each, and more rows for k at other temperatures."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"materials must be the path of one table, not {path!r:.60}")
    table = read_table(path)
    columns = _columns(table)
    own = {}
    for name, indices in _groups(table, columns).items():
        rows = {}
        for index in indices:
            rows[index] = {key: cells[index] for key, cells in columns.items()}
        own[name] = _from_rows(name, rows, table)
    return own


def _points(figures: Inputs, name: str) -> tuple[np.ndarray, np.ndarray] | None:
    """A mapping's temperatures and conductivities, if it has k against temperature."""
    temperature, k = figures.get("temperature"), figures.get("k")
    if temperature is None:  # k is then a single figure, or pairs of a temperature and a value
        if k is not None and hasattr(k, "items"):
            k = list(k.items())
        if not isinstance(k, list | tuple | np.ndarray) or not np.iterable(k):
            return None
        if np.asarray(k, dtype=object).shape[1:] != (2,) or not len(k):
            raise InputError(f"k of {name} needs its temperatures, as in {{77: 7.9, 293: 15}}")
        temperature, k = zip(*k, strict=True)
    temperature = as_number(temperature, f"temperature of {name}", _TEMPERATURE).ravel()
    k = as_number([] if k is None else k, f"k of {name}", PROPERTIES["k"]).ravel()
    if k.size != temperature.size or not k.size:
        raise InputError(f"{name} has {temperature.size} temperatures and {k.size} values of k")
    return temperature, k


def _columns(table: Table) -> dict[str, list[Cell]]:
    """The table's columns of names, figures and temperatures."""
    wanted = {key: quantity for key, quantity in PROPERTIES.items() if key != _HARDNESS}
    taken, _ = table.take(wanted | _LABELS)
    columns: dict[str, list[Cell]] = {key: values.tolist() for key, values in taken.items()}
    others = set(table) - set(columns)
    if hardness := hardness_column(table, _HARDNESS):
        columns[_HARDNESS] = hardness.cells
        others.remove(hardness.key)
    if "name" not in columns and "material" not in columns:
        raise InputError(f"{table.source} needs a column 'name' for the materials' names")
    names = [as_label(cell) for cell in columns.get("name") or columns["material"]]
    columns["name"] = list(names)
    try:
        taken, _ = table.take({"temperature": _TEMPERATURE})
        if "temperature" in taken:
            columns["temperature"] = taken["temperature"].tolist()
    except InputError:  # with one row a material, the column may be a remark such as "ambient"
        if "" in names or len(set(map(plain, names))) < len(names):
            raise
    _check_other_columns(table, others, columns)
    return columns


def _check_other_columns(table: Table, others: set[str], columns: Collection[str]) -> None:
    """A column that is not read may be a remark. One that looks like a figure is not let pass."""
    for column in sorted(others - set(columns)):
        if nearest(column, set(PROPERTIES) - set(columns), cutoff=0.7):
            raise unknown("column", column, PROPERTIES, f"in {table.source}")
        if re.match(r"hardness|k[\W_].*\d", column):
            log.warning(
                f"{table.source}: column {column!r} is not used; a hardness goes in "
                f"'{_HARDNESS}', and k against temperature in rows, beside a column 'temperature'"
            )


def _groups(table: Table, columns: Mapping[str, list[Cell]]) -> dict[str, list[int]]:
    """Each name's rows. A row with a temperature and no name goes on from the one above."""
    groups: dict[str, list[int]] = {}
    first_spellings: dict[str, str] = {}
    temperatures = columns.get("temperature", [np.nan] * len(columns["name"]))
    lacks_temperature = np.isnan(np.array(temperatures, float))
    above = ""
    for index, written in enumerate(columns["name"]):
        name = str(written) if written or lacks_temperature[index] else above
        above = first_spellings.setdefault(plain(name), name)
        rows = groups.setdefault(above, [])
        if not plain(name) or (lacks_temperature[index] and lacks_temperature[rows].any()):
            raise InputError(
                f"{table.where(index)}: the name {name!r} is empty or repeated; "
                "only rows with a temperature may share one"
            )
        rows.append(index)
    return groups


def _from_rows(name: str, rows: dict[int, dict[str, Cell]], table: Table) -> Material:
    """One material, from its rows by their places in the table."""
    kelvin = {index: float(row.get("temperature", np.nan)) for index, row in rows.items()}
    cited = [as_label(row.get("source", "")) for row in rows.values()]
    source = listed(filter(None, cited)) or table.where(min(rows))

    def origin(key: str, note: str = "") -> str:
        unit = _TEMPERATURE.unit if key == "temperature" else PROPERTIES[key].unit
        lacks_unit = unit and key in table and table[key].dtype.kind == "f" and not table.units[key]
        return _noted(source, "taken as SI" if lacks_unit else note)

    def distance_from_room(index: int) -> float:
        return -1.0 if np.isnan(kelvin[index]) else abs(kelvin[index] - ROOM)

    # Only k follows the temperature. Any other figure is taken from the first row that has it: the
    # row without a temperature, or else the one nearest to 20 °C.
    figures, sources, points = {}, {}, []
    for index in sorted(rows, key=distance_from_room):
        where = table.where(index)
        for key, value, note in _figures_in(rows[index], where):
            if key == "k" and not np.isnan(kelvin[index]):
                points.append((kelvin[index], value))
            elif key not in figures:
                figures[key], sources[key] = value, origin(key, note)
            elif value != figures[key]:
                log.warning(f"{where}: {key} is not used, as only k follows temperature")

    aliases: list[str] = []
    for row in rows.values():
        aliases.extend(as_aliases(row.get("aliases", "")))
    material = Material(name, tuple(dict.fromkeys(aliases)), figures, sources)
    if not points:
        return material
    # The longer text is the one that says "taken as SI", if either does.
    of_curve = max(origin("k"), origin("temperature"), key=len)
    temperature, k = np.transpose(points)
    return _with_curve(material, curve_through(temperature, k, of_curve, f"{table.source}, {name}"))


def _figures_in(row: Mapping[str, Cell], where: str) -> Iterator[tuple[str, float, str]]:
    """Each property that a row fills, with its checked value and a note of any conversion."""
    for key, cell in row.items():
        if key not in PROPERTIES:
            continue
        if key == _HARDNESS:
            value, note = _one_hardness(cell, f"{where}: {key}")
        else:
            value, note = float(cell), ""
        if not np.isnan(value):
            _check(key, value, where)
            yield key, value, note


def _with_curve(material: Material, curve: Curve) -> Material:
    """The material with its curve, which also gives its plain k unless that was stated."""
    curves = stack([curve])
    # Twelve digits undo the rounding of the logarithm, so that a point at 20 °C keeps its value.
    k = float(f"{conductivity(np, curves, 0, ROOM):.12g}")
    if "k" in material.figures:
        stated = material.figures["k"]
        if covered(np, curves, 0, ROOM) and abs(stated - k) > _SAME_K * k:
            log.warning(
                f"{material.sources['k']}: {material.name} has k = {stated:.4g} W/m/K without a "
                f"temperature, but its curve gives {k:.4g} at 20 °C. The curve is used wherever a "
                "temperature is given or computed"
            )
        return replace(material, curve=curve)
    source = f"{curve.source}; at {np.clip(ROOM, curve.low, curve.high):.5g} K"
    figures, sources = {"k": k, **material.figures}, {"k": source, **material.sources}
    return replace(material, figures=figures, sources=sources, curve=curve)


def _one_hardness(value: object, name: str) -> tuple[float, str]:
    pascals, note = as_hardness(value, name)
    if pascals.ndim:
        raise InputError(f"{name} must be one figure, not {value!r:.60}")
    return float(pascals), note


def _noted(source: str, note: str) -> str:
    return f"{source}; {note}" if note else source


def _check(key: str, value: float, where: str) -> None:
    quantity = PROPERTIES[key]
    if not quantity.domain.contains(value):
        raise InputError(
            f"{where}: {key} = {quantity.show(value)} is impossible: it must be {quantity.domain}"
        )
