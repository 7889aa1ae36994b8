"""One input's distribution, as a map from the unit interval."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import jax
import numpy as np
from jax import Array

from tcrjax.numerics.elementary import exp
from tcrjax.numerics.gaussian import ndtri
from tcrjax.numerics.targets import fuse_outputs


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Marginal:
    """Offset + width · t, or its exponential.

    t is uniform on (0, 1), or standard normal.
    """

    offset: float
    width: float
    normal: bool = field(metadata={"static": True})
    logarithmic: bool = field(metadata={"static": True})

    def standard(self, u: Array) -> Array:
        return ndtri(u) if self.normal else u

    def at(self, t: Array) -> Array:
        x = self.offset + self.width * t
        return exp(x) if self.logarithmic else x

    def quantile(self, u: Array) -> Array:
        return self.at(self.standard(u))

    @property
    def median(self) -> float:
        middle = self.offset + (0 if self.normal else self.width / 2)
        return np.exp(middle) if self.logarithmic else middle

    @property
    def reach(self) -> np.ndarray:
        """The ends of a bounded distribution, or of the middle 95 % of another."""
        ends = self.offset + self.width * np.array([-1.96, 1.96] if self.normal else [0, 1])
        return np.exp(ends) if self.logarithmic else ends

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        offset, width = self.offset, self.width
        if not self.logarithmic:
            return (offset, width) if self.normal else (offset + width / 2, width / np.sqrt(12))
        if self.normal:
            mean = np.exp(offset + width**2 / 2)
            return mean, mean * np.sqrt(np.expm1(width**2))
        mean = np.exp(offset) * np.expm1(width) / width
        spread = width**2 / 12 if width < 1e-3 else width / 2 / np.tanh(width / 2) - 1
        return mean, mean * np.sqrt(spread)


def draw(marginals: Sequence[Marginal], units: Sequence[Array]) -> list[Array]:
    """A column for each distribution, from points of the unit cube, computed once in one loop."""
    return fuse_outputs([spread.quantile(u) for spread, u in zip(marginals, units, strict=True)])
