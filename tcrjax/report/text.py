"""Plain-text tables, and the descriptions of models and materials."""

import inspect
from collections.abc import Iterable, Sequence

from tcrjax.derivations.materials import PROPERTIES, Material
from tcrjax.errors import printable
from tcrjax.models.declaration import REQUIRED, Model
from tcrjax.wording import Cell


def table(rows: Iterable[Sequence[Cell]]) -> list[str]:
    """Indented lines with the cells aligned. Numbers get five significant figures."""
    cells = [[number(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def number(value: Cell) -> str:
    if isinstance(value, str | int):
        return printable(" ".join(str(value).split()))
    return f"{float(value) + 0.0:.5g}"


def input_rows(model: Model) -> list[list[str]]:
    """Name, unit, default, allowed values and meaning, under a header."""
    rows = [["input", "unit", "default", "allowed", "meaning"]]
    for name, spec in model.inputs.items():
        if spec.is_auxiliary:
            continue
        default = "required" if spec.default is REQUIRED else "optional"
        if spec.default not in (REQUIRED, None):
            default = number(spec.default)
        allowed = ", ".join(spec.choices) or str(spec.quantity.domain)
        rows.append([name, spec.quantity.unit or "", default, allowed, spec.quantity.meaning])
    return rows


def output_rows(model: Model) -> list[list[str]]:
    rows = [[name, q.unit or "", q.meaning] for name, q in model.outputs.items()]
    return [["output", "unit", "meaning"], *rows]


def describe_model(model: Model) -> str:
    tables = [*table(input_rows(model)), "", *table(output_rows(model))]
    return "\n".join([f"{model.name}: {inspect.getdoc(model)}", "", *tables])


def list_models(models: Iterable[Model]) -> str:
    return "\n".join(table((m.name, str(inspect.getdoc(m)).splitlines()[0]) for m in models))


def describe_material(material: Material) -> str:
    rows: list[Sequence[Cell]] = [
        (name, value, PROPERTIES[name].unit or "", material.sources[name])
        for name, value in material.figures.items()
    ]
    if curve := material.curve:
        rows.append(("k against temperature", curve.span, "", curve.source))
    title = material.name + (f" (also {', '.join(material.aliases)})" if material.aliases else "")
    return "\n".join([printable(title), *table([("property", "value", "unit", "source"), *rows])])


def list_materials(materials: Iterable[Material]) -> str:
    shown = ("k", "young", "poisson", "expansion", "bulk_hardness", "vickers_c1", "vickers_c2")
    rows: list[list[Cell]] = [["material", *shown, "k curve", "also called"]]
    rows.append(["", *(PROPERTIES[name].unit or "" for name in shown), "", ""])
    for material in materials:
        figures = [material.figures.get(name, "-") for name in shown]
        span = material.curve.span if material.curve else "-"
        rows.append([material.name, *figures, span, ", ".join(material.aliases[:2])])
    purity = 'Copper and aluminium may be of any purity: "copper RRR 80", "aluminium RRR 1000".'
    note = "Typical values, not certified ones. `tcrjax materials NAME` gives every source."
    return "\n".join([*table(rows), "", purity, note])
