"""Users' own materials, from a mapping or a table."""

import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from tcrjax.aliases import Inputs
from tcrjax.derivations.hardness_scales import as_hardness, hardness_column
from tcrjax.derivations.materials.material import PROPERTIES, Material, as_aliases, as_label, plain
from tcrjax.derivations.materials.points import curve_through
from tcrjax.errors import InputError, log, nearest, unknown
from tcrjax.models.conductivity import ROOM, Curve, conductivity, stack
from tcrjax.quantity import Quantity
from tcrjax.tables.reading import read_table
from tcrjax.tables.table import Table
from tcrjax.tables.text import FilePath
from tcrjax.units.arrays import as_number
from tcrjax.units.conversion import parse_value

_TEMPERATURE = Quantity("temperature", "K")
_LABELS = dict.fromkeys(("name", "material", "aliases", "source"), Quantity())
_HARDNESS = "bulk_hardness"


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
    return _with_curve(material, curve_through(*points, source, name)) if points else material


def read_materials(path: FilePath) -> dict[str, Material]:
    """The materials of a table: a row for each, and more rows for k at other temperatures."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"materials must be the path of one table, not {path!r:.60}")
    table = read_table(path)
    columns = _columns(table)
    own = {}
    for name, indices in _groups(table, columns).items():
        rows = {i: {key: values[i] for key, values in columns.items()} for i in indices}
        own[name] = _from_rows(name, rows, table)
    return own


def _points(figures: Inputs, name: str) -> tuple[np.ndarray, np.ndarray] | None:
    """A mapping's temperatures and conductivities, if it has k against temperature."""
    temperature, k = figures.get("temperature"), figures.get("k")
    if temperature is None:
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


def _columns(table: Table) -> dict[str, list[Any]]:
    wanted = {key: quantity for key, quantity in PROPERTIES.items() if key != _HARDNESS}
    columns = {key: values.tolist() for key, values in table.take(wanted | _LABELS)[0].items()}
    others = set(table) - set(columns)
    if hardness := hardness_column(table, _HARDNESS):
        columns[_HARDNESS] = hardness[1]
        others.remove(hardness[0])
    if "name" not in columns and "material" not in columns:
        raise InputError(f"{table.source} needs a column 'name' for the materials' names")
    names = columns["name"] = list(map(as_label, columns.get("name") or columns["material"]))
    try:
        columns |= {k: v.tolist() for k, v in table.take({"temperature": _TEMPERATURE})[0].items()}
    except InputError:  # with one row a material, the column may be a remark such as "ambient"
        if "" in names or len(set(map(plain, names))) < len(names):
            raise
    for column in sorted(others - set(columns)):
        if nearest(column, set(PROPERTIES) - set(columns), cutoff=0.7):
            raise unknown("column", column, PROPERTIES, f"in {table.source}")
        if re.match(r"hardness|k[\W_].*\d", column):
            log.warning(
                f"{table.source}: column {column!r} is not used; a hardness goes in "
                f"'{_HARDNESS}', and k against temperature in rows, beside a column 'temperature'"
            )
    return columns


def _groups(table: Table, columns: Mapping[str, list[Any]]) -> dict[str, list[int]]:
    """Each name's rows. A row with a temperature and no name goes on from the one above."""
    groups: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    timeless = np.isnan(columns.get("temperature", [np.nan] * len(columns["name"])))
    above = ""
    for index, written in enumerate(columns["name"]):
        name = written if written or timeless[index] else above
        above = spellings.setdefault(plain(name), name)
        rows = groups.setdefault(above, [])
        if not plain(name) or (timeless[index] and timeless[rows].any()):
            raise InputError(
                f"{table.where(index)}: the name {name!r} is empty or repeated; "
                "only rows with a temperature may share one"
            )
        rows.append(index)
    return groups


def _from_rows(name: str, rows: dict[int, dict[str, Any]], table: Table) -> Material:
    kelvin = {i: row.get("temperature", np.nan) for i, row in rows.items()}
    cited = [as_label(row.get("source", "")) for row in rows.values()]
    source = "; ".join(dict.fromkeys(filter(None, cited))) or table.where(min(rows))

    def origin(key: str, note: str = "") -> str:
        unit = _TEMPERATURE.unit if key == "temperature" else PROPERTIES[key].unit
        bare = unit and key in table and table[key].dtype.kind == "f" and not table.units[key]
        return _noted(source, "taken as SI" if bare else note)

    figures, sources, points = {}, {}, []
    for index in sorted(rows, key=lambda i: np.nan_to_num(abs(kelvin[i] - ROOM), nan=-1)):
        where = table.where(index)
        for key in (key for key in rows[index] if key in PROPERTIES):
            value, note = rows[index][key], ""
            if key == _HARDNESS:
                value, note = _one_hardness(value, f"{where}: {key}")
            if np.isnan(value):
                continue
            _check(key, value, where)
            if key == "k" and not np.isnan(kelvin[index]):
                points.append((kelvin[index], value))
            elif key not in figures:
                figures[key], sources[key] = value, origin(key, note)
            elif value != figures[key]:
                log.warning(f"{where}: {key} is not used, as only k follows temperature")
    aliases = (alias for row in rows.values() for alias in as_aliases(row.get("aliases", "")))
    material = Material(name, tuple(dict.fromkeys(aliases)), figures, sources)
    if not points:
        return material
    source = max(origin("k"), origin("temperature"), key=len)
    temperature, k = np.transpose(points)
    return _with_curve(material, curve_through(temperature, k, source, f"{table.source}, {name}"))


def _with_curve(material: Material, curve: Curve) -> Material:
    """The material with its curve, which also gives its plain k unless that was stated."""
    if "k" in material.figures:
        return replace(material, curve=curve)
    k = float(f"{conductivity(np, stack([curve]), 0, ROOM):.12g}")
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
