"""`Frame`: a result as a table of columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from tcrjax.errors import printable
from tcrjax.quantity import Quantities, Quantity


@dataclass(frozen=True)
class Frame:
    """A result's columns, which broadcast together: numbers in SI, and names as text.

    Attributes:
        axes: for a grid, the values along each dimension. They are among the columns too.
        index: the column that names the rows, if one does.
    """

    title: str
    columns: Mapping[str, ArrayLike]
    quantities: Quantities = field(default_factory=dict)
    axes: Mapping[str, np.ndarray] = field(default_factory=dict)
    index: str | None = None

    @classmethod
    def of_designs(
        cls,
        title: str,
        designs: Mapping[str, np.ndarray],
        results: Mapping[str, np.ndarray],
        quantities: Quantities,
    ) -> "Frame":
        """What was given design by design, and what came of it."""
        frame = cls(title, {**designs, **results}, quantities)
        given = {name: values for name, values in designs.items() if name not in results}
        return replace(frame, axes=grid_axes(given, frame.shape))

    @classmethod
    def of_rows(
        cls,
        title: str,
        names: Sequence[str],
        rows: Mapping[str, Sequence[object]],
        unit: str | None = None,
    ) -> "Frame":
        """Named rows of cells. The first of `names` heads the rows' own names."""
        cells = zip(*((name, *row) for name, row in rows.items()), strict=True)
        columns = dict(zip(names, map(np.array, cells), strict=True))
        return cls(title, columns, dict.fromkeys(names[1:], Quantity(unit=unit)), index=names[0])

    @classmethod
    def of_histograms(
        cls,
        title: str,
        histograms: Mapping[str, tuple[np.ndarray, np.ndarray]],
        quantities: Quantities,
    ) -> "Frame":
        """A row for each bin, with the name and SI unit of what it counts."""
        parts = [
            np.broadcast_arrays(name, edges[:-1], edges[1:], quantities[name].unit or "", counts)
            for name, (counts, edges) in histograms.items()
        ]
        columns = map(np.concatenate, zip(*parts, strict=True))
        return cls(title, dict(zip(("of", "low", "high", "unit", "designs"), columns, strict=True)))

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*map(np.shape, self.columns.values()))

    def quantity(self, name: str) -> Quantity:
        return self.quantities.get(name, Quantity())

    def followed_by(self, designs: Mapping[str, ArrayLike]) -> "Frame":
        """With those of these columns that it lacks, last, so that the rest keep their places."""
        more = {name: values for name, values in designs.items() if name not in self.columns}
        return replace(self, columns={**self.columns, **more})

    def spread(self) -> dict[str, np.ndarray]:
        """Every column at the full shape, without a copy."""
        shape = self.shape
        return {name: np.broadcast_to(values, shape) for name, values in self.columns.items()}

    def records(self) -> Iterator[dict[str, object]]:
        columns = self.spread()
        for start in range(0, prod(self.shape), 4096):
            parts = [values.flat[start : start + 4096].tolist() for values in columns.values()]
            yield from (dict(zip(columns, row, strict=True)) for row in zip(*parts, strict=True))

    def cells(self, most: int) -> list[list[str]]:
        """Names, units and the first rows, as text in the units that engineers read."""
        columns, top = [], {name: values.flat[:most] for name, values in self.spread().items()}
        for name, some in top.items():
            if some.dtype.kind == "f":  # a value and its limits, being one quantity, share a unit
                quantity = self.quantity(name)
                alike = [v for n, v in top.items() if self.quantities.get(n) is quantity]
                scale = quantity.scale([v for v in alike if v.dtype.kind == "f"])
                columns.append([name, scale.unit, *(f"{v + 0.0:.5g}" for v in scale(some))])
            else:
                columns.append([name, "", *some.tolist()])
        return [list(map(printable, row)) for row in zip(*columns, strict=True)]


def split_axes(
    arrays: Mapping[str, np.ndarray], quantities: Quantities
) -> tuple[dict[str, np.ndarray], dict[str, Quantity]]:
    """The arrays with a column for each place along any trailing axes, and those columns' units.

    >>> split_axes({"power": np.array([[1, 2], [3, 4]])}, {"power": Quantity(axes=("source",))})[0]
    {'power[0]': array([1, 3]), 'power[1]': array([2, 4])}
    """
    columns, known = {}, {}
    for name, values in arrays.items():
        quantity = quantities.get(name, Quantity())
        if not quantity.axes:
            columns[name] = values
            continue
        for place in np.ndindex(values.shape[-len(quantity.axes) :]):
            column = f"{name}{list(place)}"
            columns[column], known[column] = values[(..., *place)], replace(quantity, axes=())
    return columns, known


def grid_axes(designs: Mapping[str, np.ndarray], shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """For each dimension of a batch, the one input that changes along it alone; or nothing.

    >>> grid_axes(dict(zip("xy", np.meshgrid([1, 2], [3, 4, 5], indexing="ij"))), (2, 3))
    {'x': array([1, 2]), 'y': array([3, 4, 5])}
    """
    found: list[dict[str, np.ndarray]] = [{} for _ in shape]
    for name, given in designs.items() if prod(shape) else ():
        values = np.reshape(given, (1,) * (len(shape) - np.ndim(given)) + np.shape(given))
        along = [i for i in range(len(shape)) if np.any(values != values.take([0], i))]
        if len(along) == 1:
            corner = tuple(slice(None) if i in along else 0 for i in range(len(shape)))
            found[along[0]][name] = values[corner]
    if any(len(axes) != 1 for axes in found):
        return {}
    return {name: values for axes in found for name, values in axes.items()}
