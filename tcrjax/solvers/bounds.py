"""Bounds by change of variable, so that an optimiser may step anywhere."""

from types import ModuleType
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array

Either = TypeVar("Either", np.ndarray, Array)


class Bounds(NamedTuple):
    """A map from free coordinates u to values between `low` and `high`, whatever their units.

    One finite end is approached as exp(u). Two are both reached, as sin(u), and on a log scale
    if they are positive. With none, the value is u itself.
    """

    low: np.ndarray
    high: np.ndarray

    def _shape(self, xp: ModuleType) -> tuple[np.ndarray, ...]:
        below, above = xp.isfinite(self.low), xp.isfinite(self.high)
        ratio = below & above & (self.low > 0)
        ends = (xp.where(below, self.low, 0.0), xp.where(above, self.high, 1.0))
        low, high = (xp.where(ratio, xp.log(xp.where(ratio, end, 1.0)), end) for end in ends)
        return below, above, ratio, low, high

    def value(self, u: Either, xp: ModuleType = jnp) -> Either:
        below, above, ratio, low, high = self._shape(xp)
        between = low + (high - low) * xp.sin(u / 2) ** 2
        between = xp.where(ratio, xp.exp(xp.where(ratio, between, 0.0)), between)
        beyond = xp.exp(xp.where(below != above, xp.minimum(u, 700.0), 0.0))
        one_sided = xp.where(below, low + beyond, high - beyond)
        value = xp.where(below & above, between, xp.where(below | above, one_sided, u))
        # Rounding must not step outside; `clip` would halve the derivative at an end.
        return xp.where(value < self.low, self.low, xp.where(value > self.high, self.high, value))

    def slope(self, u: np.ndarray) -> np.ndarray:
        """d value / d u."""
        below, above, ratio, low, high = self._shape(np)
        value = self.value(u, np)
        between = (high - low) * np.sin(u) / 2 * np.where(ratio, value, 1.0)
        one_sided = value - np.where(below, low, high)
        return np.where(below & above, between, np.where(below | above, one_sided, 1.0))

    def size(self, u: np.ndarray) -> np.ndarray:
        """A change of each coordinate that counts as large."""
        return np.where(np.isfinite(self).any(axis=0), 1.0, np.abs(u) + (u == 0))

    def coordinate(self, value: np.ndarray) -> np.ndarray:
        """The inverse of `value`, for a value strictly inside."""
        below, above, ratio, low, high = self._shape(np)
        with np.errstate(all="ignore"):
            share = (np.where(ratio, np.log(value), value) - low) / (high - low)
            between = 2 * np.arcsin(np.sqrt(np.clip(share, 0, 1)))
            one_sided = np.log(np.where(below, value - low, high - value))
        return np.where(below & above, between, np.where(below | above, one_sided, value))
