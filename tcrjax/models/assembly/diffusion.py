"""The one-dimensional factors of a solid's response: along each side, and through its depth.

`conduction.py` explains how they combine. τ has the unit of an area. It is the diffusivity times
the time, in a problem of transient conduction whose integral over τ is the steady one.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from tcrjax.numerics.coefficients import CORNER
from tcrjax.numerics.elementary import exp, polynomial

# Below this share of a side, a blur needs one mirror image. Above it, it needs this many sines.
# Either way, what is left out is under 2e-8.
_FAR, _SINES = 1 / 5.5, 8
_SINE = tuple(math.pi * (-(math.pi**2)) ** n / math.factorial(2 * n + 1) for n in range(9))
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_BEND = 2.5  # the number of nodes that spread out towards τ = 0


def nodes(count: int, least: Array, most: Array) -> tuple[Array, Array]:
    """Values of τ whose roots run from about `least` to `most`, and the weight of each.

    In ln τ the integrand is smooth and dies away at both ends, so the trapezoid rule converges
    quickly. It dies away slowly towards τ = 0, and there the nodes spread out.
    """
    start, stop = 2 * jnp.log(least), 2 * jnp.log(most)
    place = np.arange(count, dtype=least.dtype) - _BEND
    step = ((stop - start) / place[-1])[..., None]
    tau = jnp.exp(start[..., None] + step * place - np.exp(-place))
    return tau, tau * (step + np.exp(-place))


def through_depth(tau: Array, depth: Array) -> tuple[Array, Array]:
    """The rise of a slab's heated face and of its other face, τ after a unit pulse of heat.

    Early on, the series of images converges quickly. Later, the series of cosines does.
    """
    age = tau / depth**2
    is_early = age < 1 / math.pi
    # Both series are in powers of one number, which is at most exp(−π/4).
    q = jnp.exp(jnp.where(is_early, -0.25 / age, -(math.pi**2) / 4 * age))
    q4 = jnp.square(jnp.square(q))
    q16 = jnp.square(jnp.square(q4))
    scale = jnp.where(is_early, 1 / jnp.sqrt(math.pi * tau), 1 / depth)
    other = jnp.where(is_early, 2 * q * (1 + q4**2 * (1 + q16)), 1 - 2 * (q4 - q16))
    return scale * (1 + 2 * (q4 + q16)), scale * other


class Steps(NamedTuple):
    """Steps along one side of a solid. Each is 1 from the low end of that side up to its edge.

    Attributes:
        position: of the edge, from the low end.
        variance: of the Gaussian that blurs the edge. Diffusing for τ adds 2τ to it.
        terms: the step's first few Fourier coefficients, along the last axis but one.
    """

    position: Array
    variance: Array
    terms: Array


def steps_of(position: Array, variance: Array, side: Array) -> Steps:
    orders = np.arange(1, _SINES + 1, dtype=side.dtype)[:, None]
    half_turns = orders / side[..., None, :]
    terms = _sin_pi(half_turns * position[..., None, :])
    terms *= exp(-(math.pi**2) / 2 * half_turns**2 * variance[..., None, :])
    scale = jnp.sqrt(2 * side)[..., None, :] * (1 / math.pi / orders)
    return Steps(position, variance, terms * scale)


def overlaps(rows: Steps, columns: Steps, side: Array) -> Array:
    """For each pair of steps, the integral of their product. `side` goes with the columns."""
    first, second = rows.position[..., None], columns.position[..., None, :]
    variance, side = rows.variance[..., None] + columns.variance[..., None, :], side[..., None, :]
    # Sharp steps give the lesser of the two positions. Blurring rounds the corner of that
    # function, and so does the mirror image of a step in the nearer adiabatic end.
    apart, together, blur = abs(first - second), first + second, jnp.sqrt(variance)
    per_blur = blur / variance  # XLA makes 1/blur a call that keeps the loop from vectorising
    mirrored = jnp.minimum(together, 2 * side - together)
    corners = _corner(apart * per_blur) - _corner(mirrored * per_blur)
    by_images = (together - apart) / 2 - blur * corners

    by_sines = first * (second / side)
    for order in range(_SINES):
        by_sines += rows.terms[..., order, :, None] * columns.terms[..., order, None, :]
    return jnp.where(variance < (_FAR * side) ** 2, by_images, by_sines)


def _corner(z: Array) -> Array:
    """φ(z) − z Φ(−z) of the normal distribution, which is nearly 0 from 6 on.

    It is φ(0) (1 − z √(2π)/16 + z² g(z))⁸, with a polynomial g. Its slope at 0 must be exact, or a
    little of the sharp corner would survive any blur. A negative z comes from steps of different
    solids, and has only to give a finite value.
    """
    z = jnp.clip(z, -1, 6)
    root = 1 + z * (z * polynomial(CORNER, z * (1 / 3) - 1) - _ROOT_TWO_PI / 16)
    return jnp.square(jnp.square(jnp.square(root))) * (1 / _ROOT_TWO_PI)


def _sin_pi(x: Array) -> Array:
    """sin(π x), in plain arithmetic that vectorises."""
    whole = jnp.floor(x + 0.5)
    sign = 1 - 2 * (whole - 2 * jnp.floor(whole / 2))
    return sign * (x - whole) * polynomial(_SINE, (x - whole) ** 2)
