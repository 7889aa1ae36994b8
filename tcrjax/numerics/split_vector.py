"""A short vector for each of many designs, held as one array for each of its entries.

Arithmetic on such rows is written out entry by entry. XLA then makes a few long loops over the
designs, which keep their entries in registers, where stacked arrays would cost a short loop for
each operation. It suits vectors of up to about six entries.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import jax
from jax import Array

from tcrjax.aliases import PyTree
from tcrjax.numerics.targets import fuse_outputs


def _entrywise(
    operation: Callable[[Array, PyTree], PyTree],
) -> Callable[["SplitVector", PyTree], "SplitVector"]:
    def apply(rows: "SplitVector", other: PyTree) -> "SplitVector":
        others = other.entries if isinstance(other, SplitVector) else [other] * len(rows)
        return SplitVector([operation(x, y) for x, y in zip(rows.entries, others, strict=True)])

    return apply


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class SplitVector:
    """Stands in for an array of shape (n, designs). `jax.tree.map` applies other functions."""

    entries: list[PyTree]  # arrays, or numbers that all the designs share

    __add__ = __radd__ = _entrywise(operator.add)
    __mul__ = __rmul__ = _entrywise(operator.mul)
    __sub__, __rsub__ = _entrywise(operator.sub), _entrywise(lambda x, y: y - x)
    __rtruediv__ = _entrywise(lambda x, y: y / x)
    __pow__, __gt__ = _entrywise(operator.pow), _entrywise(operator.gt)

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, index: int) -> Array:
        return self.entries[index]

    def __abs__(self) -> "SplitVector":
        return jax.tree.map(abs, self)

    def max(self, axis: int) -> Array:
        return reduce(jax.numpy.maximum, self.entries)

    def all(self, axis: int) -> Array:
        return reduce(operator.and_, self.entries)


def combine(vectors: Sequence[PyTree], weights: PyTree) -> PyTree:
    """Σ weights[k] · vectors[k]: a matrix, given by its columns, times a vector."""
    return reduce(operator.add, (vector * weights[k] for k, vector in enumerate(vectors)))


def solve_six(columns: Sequence[SplitVector], sides: Sequence[SplitVector]) -> list[SplitVector]:
    """Solve a 6 × 6 system, given by its columns, for each side, without pivoting.

    XLA ends a loop at each division, and elimination in blocks of three needs only two. The
    entries should be of order 1, since determinants are formed.
    """
    tops = [SplitVector(column.entries[:3]) for column in (*columns, *sides)]
    bottoms = [SplitVector(column.entries[3:]) for column in (*columns, *sides)]
    upper = fuse_outputs(_solve_three(tops[:3], tops[3:]))
    rest = [bottom - combine(bottoms[:3], x) for bottom, x in zip(bottoms[3:], upper, strict=True)]
    pairs = zip(upper[3:], _solve_three(rest[:3], rest[3:]), strict=True)
    return fuse_outputs(
        [SplitVector((x - combine(upper[:3], y)).entries + y.entries) for x, y in pairs]
    )


def _solve_three(columns: Sequence[SplitVector], sides: Sequence[SplitVector]) -> list[SplitVector]:
    """By Cramer's rule: the rows of the inverse are cross products of the columns."""
    cofactors = [_cross(columns[i - 2], columns[i - 1]) for i in range(3)]
    scale = 1 / combine(cofactors[0].entries, columns[0])
    return [
        SplitVector([combine(row.entries, side) * scale for row in cofactors]) for side in sides
    ]


def _cross(a: SplitVector, b: SplitVector) -> SplitVector:
    return SplitVector([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)])
