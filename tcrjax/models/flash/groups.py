"""The dimensionless groups of a coated body, and their range in which the exact solution holds."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from tcrjax.models.quantities import Real
from tcrjax.models.verdict import Limits

FINITE = "the temperature must be finite"


class Groups(NamedTuple):
    """δ = d/a, K = k2/k1, Pe1, and λ² = Pe1/Pe2, which keeps its meaning at rest."""

    depth: Array
    ratio: Array
    peclet: Array
    lag: Array

    @classmethod
    def of(
        cls, side: Real, speed: Real, thickness: Real, k1: Real, k2: Real, diff1: Real, diff2: Real
    ) -> "Groups":
        groups = thickness / side, k2 / k1, speed * side / diff1, diff2 / diff1
        return cls(*map(jnp.asarray, groups))

    @property
    def peclet2(self) -> Array:
        return self.peclet / self.lag

    def stacked(self, *more: Array) -> Array:
        """δ, K, Pe1 and Pe2 as the exact solution takes them."""
        return jnp.stack([self.depth, self.ratio, self.peclet, self.peclet2, *more])


def surface_limits(groups: Groups) -> Limits:
    """Where the exact solution has been checked on the surface."""
    fastest, differ = jnp.maximum(groups.peclet, groups.peclet2), "of coating and substrate should"
    return {
        f"the conductivities {differ} be within a factor of 1e4": within(groups.ratio, 1e4),
        f"the diffusivities {differ} be within a factor of 1e3": within(groups.lag, 1e3),
        "the coating's thickness should be at most 1,000 source lengths": groups.depth <= 1e3,
        "each Péclet number, speed · source length/diffusivity, should be at most 1e7": fastest
        <= 1e7,
    }


def interface_limits(groups: Groups) -> Limits:
    """Where it has been checked under the coating as well."""
    delay = groups.depth**2 * groups.peclet
    return surface_limits(groups) | {
        "for the rise under it, a coating should be at most 100 source lengths thick": groups.depth
        <= 100,
        "for the rise under a coating, (thickness/source length)² Pe should be at most 1e7": delay
        <= 1e7,
    }


def within(ratio: Array, limit: float) -> Array:
    return (ratio >= 1 / limit) & (ratio <= limit)


def finite(rows: Array) -> tuple[Array, Array]:
    """Which designs are finite in every row, and the rows with the others made harmless."""
    good = jnp.isfinite(rows).all(0)
    return good, jnp.where(good, rows, 1)
