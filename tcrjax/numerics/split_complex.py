"""Complex arithmetic on pairs of real arrays.

On a CPU, XLA evaluates a complex square root or exponential one element at a time. Written in
real arithmetic they vectorise and fuse with their neighbours.
"""

import math
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from tcrjax.aliases import PyTree
from tcrjax.numerics.elementary import polynomial

# The [7/6] Padé approximant of tan, good to 3e-13 on [−π/4, π/4].
_TAN_ABOVE = (135135.0, -17325.0, 378.0, -1.0)
_TAN_BELOW = (135135.0, -62370.0, 3150.0, -28.0)


@jax.custom_jvp
def _divide(x: Array, y: Array) -> Array:
    """x/y. JAX's own derivative squares y, which leaves float32's range when y is a norm."""
    return x / y


_divide.defjvps(lambda dx, _, x, y: dx / y, lambda dy, quotient, x, y: -quotient * (dy / y))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Complex:
    """re + i im. The right operand of + and * may be real."""

    re: PyTree
    im: PyTree

    @classmethod
    def of(cls, z: complex | np.ndarray, dtype: DTypeLike) -> "Complex":
        """A complex constant, with parts of the given real type."""
        return cls(jnp.asarray(z.real, dtype), jnp.asarray(z.imag, dtype))

    def __add__(self, other: "Complex | Array | float") -> "Complex":
        if isinstance(other, Complex):
            return Complex(self.re + other.re, self.im + other.im)
        return Complex(self.re + other, self.im)

    def __neg__(self) -> "Complex":
        return Complex(-self.re, -self.im)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.re - other.re, self.im - other.im)

    def __mul__(self, other: "Complex | Array | float") -> "Complex":
        if isinstance(other, Complex):
            return Complex(
                self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re
            )
        return Complex(self.re * other, self.im * other)

    def norm(self) -> Array:
        """|z|². It overflows long before z does: scale z first."""
        return self.re * self.re + self.im * self.im

    def __truediv__(self, other: "Complex") -> "Complex":
        return (self * other.conjugate()).over(other.norm())

    def over(self, real: Array) -> "Complex":
        return Complex(_divide(self.re, real), _divide(self.im, real))

    def conjugate(self) -> "Complex":
        return Complex(self.re, -self.im)

    def turned(self, slope: Array | float) -> "Complex":
        """i · slope · z, for a real slope."""
        return Complex(-self.im * slope, self.re * slope)

    def sqrt(self) -> "Complex":
        """The principal root. It loses digits close to the negative real axis."""
        norm = self.norm()
        re = jnp.sqrt((norm * lax.rsqrt(norm) + self.re) / 2)  # rsqrt leaves the divider free
        return Complex(re, self.im / (2 * re))

    def hyperbolic(self) -> tuple[Array, Array, "Complex"]:
        """(T, u, f), where f cosh z = 1 + iTu and f sinh z = T + iu, for Re z ≥ 0.

        Whole quarter turns are taken out of Im z, and u is the tangent of the rest. T is
        tanh Re z after an even number, and coth after an odd one. Both end in a division, whose
        result XLA stores, where it would repeat a polynomial for every user.
        """
        turns = jnp.round(self.im * (2 / math.pi))
        rest = (self.im * (2 / math.pi) - turns) * (math.pi / 2)
        u = rest * polynomial(_TAN_ABOVE, rest * rest) / polynomial(_TAN_BELOW, rest * rest)
        quarter, tanh = turns - 4 * jnp.floor(turns / 4), jnp.tanh(self.re)
        odd = jnp.abs(quarter - 2) == 1
        t = jnp.where(odd, 1, tanh) / jnp.where(odd, tanh, 1)
        size = jnp.sqrt(1 + u * u) * (1 + t) * jnp.exp(-self.re)
        return t, u, Complex(jnp.where(odd, 0, 1 - quarter), jnp.where(odd, quarter - 2, 0)) * size
