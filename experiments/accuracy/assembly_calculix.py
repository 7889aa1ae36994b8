"""An assembly in CalculiX, as a mesh of bricks. A joint is a very thin layer.

The parts are as `tcrjax.assembly` takes them, with SI numbers and "given" joints. A solid's `k` may
be a table, with a temperature and a conductivity in each row.
"""

import subprocess
from collections.abc import Iterator, Mapping
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

from experiments.accuracy.series import Parts, Rises, sides_of

Cell = tuple[int, int]
_JOINT = 1e-6  # m, the thickness of its layer
_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))


class _Mesh:
    """Its lines along x and y serve every solid. They crowd towards the sides of each part."""

    def __init__(self, parts: Parts, cells: int) -> None:
        self.parts = parts
        self.grading = (1 - np.cos(np.linspace(0, np.pi, cells + 1))) / 2
        sides = np.hstack([sides_of(part) for part in parts.values() if "length" in part])
        self.x, self.y = (
            np.unique(np.round([a + (b - a) * self.grading for a, b in pairwise(edges)], 12))
            for edges in map(np.unique, sides.round(9))
        )
        self.positions: list[tuple[float, float, float]] = []
        self.sheets: dict[tuple[str, int], dict[Cell, int]] = {}
        self.elements: dict[tuple[str, int, Cell], int] = {}
        self.lines: list[str] = []
        self.tops: dict[str, float] = {}

    def cells(self, part: Mapping[str, Any]) -> list[Cell]:
        middles = ((lines[1:] + lines[:-1]) / 2 for lines in (self.x, self.y))
        spans = zip(middles, sides_of(part), strict=True)
        return list(product(*(np.flatnonzero((a < m) & (m < b)).tolist() for m, (a, b) in spans)))

    def node(self, name: str, level: int, point: Cell, z: float) -> int:
        """The number of a node on one level of a solid. Level 0 is its bottom, and −1 its top."""
        sheet = self.sheets.setdefault((name, level), {})
        if point not in sheet:
            self.positions.append((self.x[point[0]], self.y[point[1]], z))
            sheet[point] = len(self.positions)
        return sheet[point]

    def add_solid(self, name: str) -> None:
        """The solid under it has been added already."""
        solid, bottom = self.parts[name], 0.0
        joint = solid["on"] if self.parts.get(solid.get("on"), {}).get("kind") == "given" else None
        under = self.parts[joint]["on"] if joint else solid.get("on")
        if under:
            shared = sorted(set(self.cells(solid)) & set(self.cells(self.parts[under])))
            bottom = self.tops[under] + (_JOINT if joint else 0)
            if joint:
                levels = [(under, -1, self.tops[under]), (name, 0, bottom)]
                self._add_bricks(
                    joint, shared, levels, _JOINT / self.parts[joint]["area_resistance"]
                )
            else:
                points = {(i + a, j + b) for i, j in shared for a, b in _CORNERS}
                self.sheets[name, 0] = {point: self.sheets[under, -1][point] for point in points}
        heights = bottom + solid["thickness"] * self.grading
        numbers = [*range(len(heights) - 1), -1]
        levels = [(name, level, z) for level, z in zip(numbers, heights, strict=True)]
        self._add_bricks(name, self.cells(solid), levels, solid["k"])
        self.tops[name] = heights[-1]

    def _add_bricks(
        self, name: str, cells: list[Cell], levels: list[tuple[str, int, float]], k: Any
    ) -> None:
        self.lines.append(f"*ELEMENT, TYPE=C3D8, ELSET=E{name}")
        for (layer, pair), (i, j) in product(enumerate(pairwise(levels)), cells):
            corners = product(pair, _CORNERS)
            nodes = [self.node(of, level, (i + a, j + b), z) for (of, level, z), (a, b) in corners]
            number = self.elements[name, layer, (i, j)] = len(self.elements) + 1
            self.lines.append(", ".join(map(str, [number, *nodes])))
        table = [f"{own:.9e}, {at:.9e}" for at, own in k] if np.ndim(k) else [f"{k:.9e}"]
        self.lines += [f"*MATERIAL, NAME=M{name}", "*CONDUCTIVITY", *table]
        self.lines.append(f"*SOLID SECTION, ELSET=E{name}, MATERIAL=M{name}")

    def areas(self, cells: list[Cell]) -> np.ndarray:
        along, across = np.transpose(cells)
        return np.diff(self.x)[along] * np.diff(self.y)[across]


def _from_the_bottom(parts: Parts, under: str | None = None) -> Iterator[str]:
    for name, part in parts.items():
        if part.get("on") == under:
            yield name
            yield from _from_the_bottom(parts, name)


def with_calculix(
    parts: Parts, cooling: float, folder: Path, cells: int, coolant: float = 0.0
) -> Rises:
    """`cooling` is a conductance of unit area. There are so many `cells` between any two sides."""
    mesh = _Mesh(parts, cells)
    solids = [name for name in _from_the_bottom(parts) if "thickness" in parts[name]]
    for name in solids:
        mesh.add_solid(name)
    sources = [part for part in parts.values() if part.get("kind") == "source"]
    heated = [
        mesh.cells(source if "length" in source else parts[source["on"]]) for source in sources
    ]

    deck = ["*NODE, NSET=ALL"]
    deck += [f"{n}, {x:.9e}, {y:.9e}, {z:.9e}" for n, (x, y, z) in enumerate(mesh.positions, 1)]
    deck += [*mesh.lines, "*INITIAL CONDITIONS, TYPE=TEMPERATURE", f"ALL, {coolant:.9e}"]
    deck += ["*STEP", "*HEAT TRANSFER, STEADY STATE", "1., 1.", "*DFLUX"]
    for source, own in zip(sources, heated, strict=True):
        flux = source.get("power", 1.0) / mesh.areas(own).sum()
        deck += [f"{mesh.elements[source['on'], cells - 1, cell]}, S2, {flux:.9e}" for cell in own]
    deck.append("*FILM")
    for cell in mesh.cells(parts[solids[0]]):
        deck.append(f"{mesh.elements[solids[0], 0, cell]}, F1, {coolant:.9e}, {cooling:.9e}")
    deck += ["*NODE PRINT, NSET=ALL, FREQUENCY=1000", "NT", "*END STEP\n"]
    (folder / "assembly.inp").write_text("\n".join(deck))
    subprocess.run(["ccx", "assembly"], cwd=folder, check=True, capture_output=True)

    rows = [line.split() for line in (folder / "assembly.dat").read_text().splitlines()]
    rise = {int(row[0]): float(row[1]) - coolant for row in rows if len(row) == 2}
    means, peaks = [], []
    for source, own in zip(sources, heated, strict=True):
        top = mesh.sheets[source["on"], -1]
        corners = np.array([[rise[top[i + a, j + b]] for a, b in _CORNERS] for i, j in own])
        means.append(np.average(corners.mean(axis=1), weights=mesh.areas(own)))
        peaks.append(corners.max())
    return Rises(np.array(means), np.array(peaks))
