"""The three sources of designs. Each makes any chunk from its first row's index alone."""

from dataclasses import dataclass, field, replace
from math import prod

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from tcrjax.aliases import Values
from tcrjax.sampling.distributions import Marginal, draw
from tcrjax.sampling.sequences import PointSequence

_STATIC = {"static": True}


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Grid:
    """Every combination of the axes' values, the last axis changing fastest."""

    names: tuple[str, ...] = field(metadata=_STATIC)
    axes: tuple[Values, ...]
    size: int = field(default=1, metadata=_STATIC)

    def sized(self, size: int) -> "Grid":
        return replace(self, size=size)

    def slice(self, start: int, length: int) -> dict[str, np.ndarray]:
        """Some of the designs, made on the host."""
        places = np.unravel_index(np.arange(start, start + length), tuple(map(len, self.axes)))
        columns = zip(self.names, self.axes, places, strict=True)
        return {name: np.asarray(axis)[place] for name, axis, place in columns}

    def chunk(self, start: Array) -> dict[str, Array]:
        stride = prod(map(len, self.axes))
        kind = jnp.uint32 if stride < 2**31 else jnp.uint64  # 32-bit division vectorises
        index = start.astype(kind) + jnp.arange(self.size, dtype=kind)
        columns = {}
        for name, axis in zip(self.names, self.axes, strict=True):
            stride //= len(axis)
            place = index // kind(stride) % kind(len(axis))
            columns[name] = jnp.asarray(axis).at[place].get(mode="promise_in_bounds")
        return columns


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Samples:
    """Points of the unit cube, mapped through each input's distribution."""

    names: tuple[str, ...] = field(metadata=_STATIC)
    marginals: tuple[Marginal, ...]
    sequence: PointSequence

    def sized(self, size: int) -> "Samples":
        return replace(self, sequence=self.sequence.sized(size))

    def chunk(self, start: Array) -> dict[str, Array]:
        return dict(zip(self.names, draw(self.marginals, self.sequence.points(start)), strict=True))


@dataclass(frozen=True)
class TableRows:
    """A user's table. It stays on the host, and is sent a slice at a time."""

    columns: dict[str, np.ndarray]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def sized(self, size: int) -> None:
        """Nothing is made on the device."""

    def slice(self, start: int, length: int) -> dict[str, np.ndarray]:
        parts = {name: column[start : start + length] for name, column in self.columns.items()}
        return {n: v if len(v) == length else np.resize(v, length) for n, v in parts.items()}


Designs = Grid | Samples | TableRows
