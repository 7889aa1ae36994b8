"""Along one side of a solid: its wavenumbers, and the fluxes over its faces as sums of them.

A flux over a centred span c is a sum of the cosines cos(2π i x/c)/c, of which only the first
carries heat. A solid of side a answers through its own cosines, of wavenumber 2π m/a.

A small span on a large solid would need thousands of those. But beyond the first few, the sum over
m is an integral, which needs only two nodes for each period of the span's spectrum. So the nodes
start as the whole numbers, and spread out in two smooth steps: to suit the larger span, and then
the smaller. Parseval's theorem tells what lies beyond the last node, which is put at one more.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from tcrjax.numerics.elementary import exp, log, polynomial

_WHOLE, _STEP = 3, 14  # nodes that are whole numbers, and nodes over which the spacing grows
_SINC = tuple((-(math.pi**2)) ** n / math.factorial(2 * n + 1) for n in range(11))  # up to 1/2


class SolidSpectra(NamedTuple):
    """`products[j, k]` has the shape (terms of face j, terms of face k, nodes).

    Summed over the nodes, it is the integral of two of those terms' product. `points` has the same
    for a value at the centre of face 0, and at its edge, in place of a term of that face.
    """

    wavenumbers: Array
    products: dict[tuple[int, int], Array]
    points: list[Array]

    def cut(self, terms: Sequence[int]) -> "SolidSpectra":
        """Only so many terms of each face. With one number, the bottom face is left out."""
        products = {}
        for (j, k), product in self.products.items():
            if k < len(terms):
                products[j, k] = product[: terms[j], : terms[k]]
        points = [point[:, :count] for point, count in zip(self.points, terms, strict=False)]
        return SolidSpectra(self.wavenumbers, products, points)


def spectra(side: Array, spans: Array, terms: int, nodes: int) -> SolidSpectra:
    """For the two `spans` of a solid's top and bottom faces, with so many terms over each."""
    spacings = jnp.maximum(side / (2 * spans), 1)
    first = jnp.minimum(*spacings)
    last = jnp.maximum(first, side / (3 * jnp.minimum(*spans)))
    places, second_step = np.arange(nodes, dtype=side.dtype), nodes // 2

    s = places - np.array([[1], [0.5], [0]], side.dtype)
    spacing = exp(
        log(first) * _rise(s, _WHOLE, _STEP) + log(last / first) * _rise(s, second_step, _STEP)
    )
    steps = (spacing[0] + 4 * spacing[1] + spacing[2]) / 6  # Simpson's rule
    wavenumbers = 2 * math.pi * (jnp.cumsum(steps) - 1) / side
    weights = spacing[2] * np.minimum(places + 1, 2) / side
    # The larger span fades out before the nodes are too far apart for it.
    fading = 8 * _rise(places, second_step - 8, _STEP)
    faces = jax.vmap(_transform, (0, None, None))(spans, terms, wavenumbers)
    faces /= exp(fading * log(jnp.maximum(last / spacings, 1))[:, None, None])

    # The integrals of each face's terms times its own, and of the top's times the bottom's.
    own = np.diag(mean_squares(terms)).astype(side.dtype) / spans[:, None, None]
    integrals = {(0, 0): own[0], (0, 1): _overlap(spans, terms), (1, 1): own[1]}
    products = {}
    for (j, k), integral in integrals.items():
        found = faces[j][:, None] * faces[k] * weights
        rest = integral - found.sum(axis=-1)
        products[j, k] = jnp.concatenate([found, rest[..., None]], axis=-1)

    # The series for a point converges slowly, unless it too fades out.
    point = weights * (1 - _rise(places, nodes - 24, 24))
    point = jnp.stack([point, point * jnp.cos(wavenumbers * spans[0] / 2)])
    return SolidSpectra(
        jnp.append(wavenumbers, 1.5 * wavenumbers[-1]),
        products,
        [jnp.pad(point[:, None] * face, ((0, 0), (0, 0), (0, 1))) for face in faces],
    )


def mean_squares(terms: int) -> np.ndarray:
    """The mean square of each cosine over its span."""
    return np.r_[1, np.full(terms - 1, 0.5)]


def _rise(s: np.ndarray, start: int, length: int) -> np.ndarray:
    """A smooth step from 0 to 1."""
    x = np.clip((s - start) / length, 0, 1)
    return x**3 * (10 + x * (6 * x - 15))


def _transform(span: Array, terms: int, wavenumbers: Array) -> Array:
    """The integral of each of a span's terms times the cosine of each wavenumber."""
    u, i = wavenumbers * span / (2 * math.pi), np.arange(terms, dtype=span.dtype)[:, None]
    whole = jnp.round(u)
    part, sign = u - whole, 1 - 2 * (whole - 2 * jnp.floor(whole / 2))
    # It is (sinc(u − i) + sinc(u + i))/2, in which all the sines are the same but for their signs.
    sinc, near = sign * polynomial(_SINC, part**2), whole == i
    above = sinc * (1 - 2 * (i % 2)) * jnp.where(near, 1, part) * jnp.where(whole + i == 0, 1, u)
    return above / (jnp.where(near, 1, u - i) * jnp.where(whole + i == 0, 1, u + i))


def _overlap(spans: Array, terms: int) -> Array:
    """The integral of each term of one span times each of another."""

    def within(small: Array, large: Array) -> Array:
        orders = np.arange(terms, dtype=large.dtype)
        return _transform(small, terms, 2 * math.pi * orders / large) / large

    one, other = spans
    inside, outside = jax.vmap(within)(spans, spans[::-1])
    outside = outside.T
    return jnp.where(one == other, (inside + outside) / 2, jnp.where(one < other, inside, outside))
