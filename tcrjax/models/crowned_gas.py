"""What a gas adds to a crowned joint: two cylinders that meet ring by ring."""

from functools import cache

import jax.numpy as jnp
import numpy as np
from jax import Array

from tcrjax.models.rough import EXPONENT
from tcrjax.numerics.batching import elementwise
from tcrjax.numerics.elementary import exp, log
from tcrjax.numerics.gaussian import tail_depth
from tcrjax.numerics.linear import multiply, solve

# Rings that widen from the centre, where a patch may be small, as shares of the specimen's radius.
_EDGES = np.sinh(np.linspace(0, 4, 21)) / np.sinh(4)
_AREAS = np.diff(_EDGES**2)[:, None]
_SQUARES = (_EDGES[1:, None] ** 2 + _EDGES[:-1, None] ** 2) / 2


@cache
def _influence(radius: float) -> np.ndarray:
    """For a cylinder of this radius and k = 1: each ring's mean rise under a flux of 1 on each.

    Times 2/E*, a wide cylinder's is a half-space's displacement under a pressure, less a constant.
    """
    from scipy.special import j0, j1, jn_zeros

    roots, edges = jn_zeros(1, round(1000 * radius))[:, None], _EDGES / radius
    modes = np.diff(edges * j1(roots * edges)) / (roots**1.5 * j0(roots))
    return 4 * radius**3 * modes.T @ modes / _AREAS


@elementwise
def added_by_gas(
    patch: Array,
    power: Array,
    fraction: Array,
    crown: Array,
    sinking: Array,
    spots: Array,
    gas: Array,
    jump: Array,
) -> Array:
    """The rise in the mean conductance, for arrays of one shape. Conductances are over ks/(2b).

    Args:
        patch, power: the pressure goes as (1 − (r/b)²/patch²)^power.
        fraction: its mean, over the microhardness.
        crown, jump: the gap at the rim before loading, and the jump distance, over the roughness.
        sinking: 2 b/(E* roughness), times the mean pressure.
        spots: their conductance at the mean pressure, and `gas`, k_gap/roughness.
    """
    areas, squares = (x.astype(patch.dtype) for x in (_AREAS, _SQUARES))
    inside = 1 - (_EDGES[:, None] ** 2).astype(patch.dtype) / patch**2
    beyond = jnp.where(inside > 0, exp((power + 1) * log(jnp.where(inside > 0, inside, 1))), 0)
    pressure = (beyond[:-1] - beyond[1:]) / (areas * (1 - beyond[-1]))  # over its mean
    gap = crown * squares + sinking * multiply(_influence(8.0), pressure)
    # The gap is right where the load is, and there a rough contact sets its width.
    local = jnp.clip(fraction * pressure, 1e-12, 0.4)
    rough = tail_depth(log(local))
    gap += (areas * pressure * (rough - gap)).sum(axis=0)
    gap = jnp.maximum(gap, rough[0] / 2)
    alone = spots * jnp.where(pressure > 0, exp(EXPONENT * log(local / fraction)), 0)

    def mean(h: Array) -> Array:
        matrix = jnp.eye(len(h), dtype=h.dtype)[..., None]
        matrix += h[:, None] * _influence(1.0).astype(h.dtype)[..., None]
        return (areas * solve(matrix, [h])[0]).sum(axis=0)

    return mean(alone + gas / (gap + jump)) - mean(alone)
