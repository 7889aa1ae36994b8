"""Elementary functions that vectorise.

On a CPU, XLA calls the C library once per element for a float64 `log`, `pow` or `asin`, which
then dominates a closed-form model. These are plain arithmetic and fuse with their neighbours.
"""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from tcrjax.numerics.coefficients import ASIN

_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH_SERIES = tuple(2 / (2 * n + 1) for n in range(10))
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13))
_LN2_HIGH, _LN2_LOW = 0.693145751953125, 1.4286068203094173e-06  # n times the first is exact


def polynomial(coefficients: Sequence[ArrayLike], x: ArrayLike) -> Array:
    """c0 + c1 x + c2 x² + …

    If x is a constant, XLA works out one step of Horner's rule in each of its passes, and prints an
    error after fifty. So a long polynomial is split into its even and odd halves, which is shorter.
    """
    if len(coefficients) > 6:
        square = jnp.square(x)
        return polynomial(coefficients[::2], square) + x * polynomial(coefficients[1::2], square)
    total = jnp.full_like(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


@jax.custom_jvp
def log(x: ArrayLike) -> Array:
    """The natural logarithm, within 2 ulp: x = 2ⁿ m, and log m = 2 atanh((m − 1)/(m + 1))."""
    x = jnp.asarray(x)
    if x.dtype != jnp.float64:
        return jnp.log(x)
    bits = lax.bitcast_convert_type(x, jnp.int64)
    n = (bits - _SQRT_HALF_BITS) >> 52
    m = lax.bitcast_convert_type(bits - (n << 52), jnp.float64)
    s = (m - 1) / (m + 1)
    value = n.astype(jnp.int32) * math.log(2) + s * polynomial(_ATANH_SERIES, s * s)
    edge = jnp.where(x == 0, -jnp.inf, jnp.where(x > 0, x, jnp.nan))
    return jnp.where((x > 0) & (x < jnp.inf), value, edge)


log.defjvps(lambda dx, _, x: dx / x)


@jax.custom_jvp
def exp(x: ArrayLike) -> Array:
    """The exponential, within 4 ulp: 2ⁿ exp(x − n ln 2). XLA's own takes half as long again."""
    x = jnp.asarray(x)
    if x.dtype != jnp.float64:
        return jnp.exp(x)
    x = jnp.where(x < -709, -709, jnp.where(x > 710, 710, x))  # 2ⁿ is then 0 or infinite
    n = jnp.floor(x * (1 / math.log(2)) + 0.5)
    exponent = lax.bitcast_convert_type(n + (2.0**52 + 1023), jnp.int64)
    scale = lax.bitcast_convert_type(exponent << 52, jnp.float64)
    return scale * polynomial(_EXP_SERIES, x - n * _LN2_HIGH - n * _LN2_LOW)


exp.defjvps(lambda dx, value, _: dx * value)


def log1p(x: Array | float) -> Array:
    """log(1 + x) for x > −1, accurate near 0."""
    s = x / (2 + x)
    return jnp.where(jnp.abs(x) < 0.25, s * polynomial(_ATANH_SERIES, s * s), log(1 + x))


@jax.custom_jvp
def asin(x: ArrayLike) -> Array:
    """The inverse sine on [0, 1]. Above 1/2 it uses asin x = π/2 − 2 asin √((1 − x)/2)."""
    x = jnp.asarray(x)
    small = x <= 0.5
    square = jnp.where(small, x * x, (1 - x) / 2)
    series = polynomial(ASIN, square)
    return jnp.where(small, x * series, math.pi / 2 - 2 * jnp.sqrt(square) * series)


asin.defjvps(lambda dx, _, x: dx / jnp.sqrt((1 - x) * (1 + x)))


def power(base: ArrayLike, exponent: ArrayLike) -> Array:
    """base^exponent for base ≥ 0 and, where the base is 0, a positive exponent.

    At a base of 0 the first two derivatives are right wherever the true ones are finite.
    """
    zero = jnp.equal(base, 0)
    value = exp(exponent * log(jnp.where(zero, 1.0, base)))
    at_zero = jnp.where(exponent == 1, base, jnp.where(exponent == 2, jnp.square(base), 0.0))
    return jnp.where(zero, at_zero, value)
