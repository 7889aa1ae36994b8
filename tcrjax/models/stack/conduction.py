"""Conduction through one stack of centred rectangular solids, for 1 W.

The unknowns are the fluxes over the joints. They minimise the heat's dissipation, ∫|q|²/k, whose
least value is the source's mean resistance. Each part's own dissipation is its share.
"""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from tcrjax.models.stack.spectra import SolidSpectra, mean_squares, spectra
from tcrjax.numerics.block_tridiagonal import matmul, solve
from tcrjax.numerics.elementary import exp


class Solid(NamedTuple):
    k: Array
    k_in_plane: Array
    thickness: Array
    length: Array
    width: Array


class Conduction(NamedTuple):
    """In K/W. `finest` is the dissipation in the last terms, from which the error can be told."""

    solids: list[Array]
    joints: list[Array]
    cooling: Array
    centre: Array
    rim: Array  # the hottest of the source's corner and the middles of its sides
    finest: Array


class _Response(NamedTuple):
    """A solid's dissipation is the sum of flux[j] · blocks[j, k] · flux[k] over its two faces."""

    blocks: dict[tuple[int, int], Array]
    points: list[Array]  # the temperatures at four points of its top, for each face's flux
    cooling: Array  # for the last solid, the part of its block that the cooling dissipates


class _Modes(NamedTuple):
    """For each cosine of a solid, of wavenumber β: k β, exp(−β t), and 2 exp(−β t) sinh(β t)."""

    admittance: Array
    decay: Array
    sinh: Array
    through: Array  # t/k, the resistance of unit area to a uniform flux


Rectangle = tuple[Array, Array]
Record = TypeVar("Record", SolidSpectra, _Modes)


def conduct(
    source: Rectangle,
    solids: Sequence[Solid],
    joints: Sequence[Array],
    cooling: Array,
    terms: int,
    nodes: int,
) -> Conduction:
    """`joints` and `cooling` are area resistances. A joint's flux has `terms` × `terms` cosines."""
    overlaps = [
        (jnp.minimum(a.length, b.length), jnp.minimum(a.width, b.width))
        for a, b in pairwise(solids)
    ]
    faces, counts = [source, *overlaps], [1] + [terms] * len(overlaps)
    responses = _responses(solids, faces, counts, nodes, cooling)
    squares = mean_squares(terms).astype(cooling.dtype)
    own = [
        r / (length * width) * np.outer(squares, squares).ravel()
        for r, (length, width) in zip(joints, overlaps, strict=True)
    ]
    diagonal = [
        above.blocks[1, 1] + below.blocks[0, 0] + jnp.diag(joint)
        for (above, below), joint in zip(pairwise(responses), own, strict=True)
    ]
    fluxes = _fluxes(diagonal, [response.blocks[0, 1] for response in responses[:-1]], cooling)

    def dissipation(i: int) -> Array:
        parts = (
            (1 if j == k else 2) * matmul(fluxes[i + j], matmul(block, fluxes[i + k]))
            for (j, k), block in responses[i].blocks.items()
        )
        return reduce(jnp.add, parts)

    shares = [dissipation(i) for i in range(len(solids))]
    in_joints = [(joint * flux**2).sum() for joint, flux in zip(own, fluxes[1:], strict=True)]
    cooled = matmul(fluxes[-1], matmul(responses[-1].cooling, fluxes[-1]))
    top = responses[0]
    mean = sum(matmul(top.blocks[0, k][0], flux) for k, flux in enumerate(fluxes[:2]))
    at_points = reduce(jnp.add, map(matmul, top.points, fluxes)) - mean + sum(shares + in_joints)
    orders = np.maximum.outer(range(terms), range(terms)).ravel()
    finest = sum(
        (jnp.diag(block) * flux**2 * (orders >= 0.75 * terms)).sum()
        for block, flux in zip(diagonal, fluxes[1:], strict=True)
    )
    shares[-1] -= cooled
    return Conduction(
        shares, in_joints, cooled, at_points[0], at_points[1:].max(), finest + 0 * cooled
    )


def _fluxes(diagonal: list[Array], upper: list[Array], like: Array) -> list[Array]:
    """The terms of the flux over the source and each joint. The first of each is the 1 W."""
    source = jnp.ones(1, like.dtype)
    if not diagonal:
        return [source]
    first = np.eye(len(diagonal[0]), dtype=like.dtype)[0]
    free = np.outer(1 - first, 1 - first)
    sides = [block[:, 0] + above[0] for block, above in zip(diagonal, upper, strict=True)]
    for j, below in enumerate(upper[1:]):
        sides[j] += below[:, 0]
    found = solve(
        [block * free + np.diag(first) for block in diagonal],
        [block * free for block in upper[1:]],
        [first - (1 - first) * side for side in sides],
    )
    return [source, *found]


def _responses(
    solids: Sequence[Solid], faces: list[Rectangle], terms: list[int], nodes: int, cooling: Array
) -> list[_Response]:
    """Each solid's response to the fluxes over its faces, which have so many `terms` a side.

    Compiling takes time in proportion to the number of operations, whatever their sizes. So both
    sides of all the solids are worked on at once, and what a face does not need is cut off later.
    """
    stacked = Solid(*map(jnp.stack, zip(*solids, strict=True)))
    sides = jnp.stack([stacked.length, stacked.width], axis=1)
    tops = jnp.array(faces)
    # The last solid has no joint below it, so its top face stands in for that one.
    spans = jnp.stack([tops, jnp.concatenate([tops[1:], tops[-1:]])], axis=-1)
    of_one_side = partial(spectra, terms=max(terms), nodes=nodes)
    every = jax.vmap(jax.vmap(of_one_side))(sides, spans)
    modes = jax.vmap(_modes)(stacked, every.wavenumbers)

    responses = []
    for i in range(len(solids)):
        x, y = (_item(every, (i, axis)).cut(terms[i : i + 2]) for axis in (0, 1))
        responses.append(_respond(x, y, _item(modes, i), cooling))
    return responses


def _item(arrays: Record, index: int | tuple[int, int]) -> Record:
    return jax.tree.map(lambda array: array[index], arrays)


def _modes(solid: Solid, wavenumbers: Array) -> _Modes:
    """`wavenumbers` has a row for the solid's length, and one for its width."""
    squares = wavenumbers[0][:, None] ** 2 + wavenumbers[1] ** 2
    rate = jnp.sqrt(jnp.where(_uniform(squares), 1, squares) * (solid.k_in_plane / solid.k))
    depth = rate * solid.thickness
    decay = exp(-depth)
    series = depth * (2 - depth * (2 - depth * (4 / 3 - depth * (2 / 3 - depth * 4 / 15))))
    sinh = jnp.where(depth < 0.01, series, 1 - decay**2)
    return _Modes(rate * solid.k, decay, sinh, solid.thickness / solid.k)


def _uniform(modes: Array) -> np.ndarray:
    """Where, among a solid's cosines, the one is that is the same all over its face."""
    is_uniform = np.zeros(modes.shape, bool)
    is_uniform[0, 0] = True
    return is_uniform


def _respond(x: SolidSpectra, y: SolidSpectra, modes: _Modes, cooling: Array) -> _Response:
    """With only one face, it is the last solid, and each of its cosines is cooled exactly."""
    admittance, decay, sinh, through = modes
    cosh, uniform = 2 - sinh, _uniform(sinh)

    def block(along: Array, kernel: Array, across: Array) -> Array:
        (a, b), (c, d) = along.shape[:2], across.shape[:2]
        found = matmul(matmul(along.reshape(a * b, -1), kernel), across.reshape(c * d, -1).T)
        return found.reshape(a, b, c, d).transpose(0, 2, 1, 3).reshape(a * c, b * d)

    cooled = jnp.zeros(())
    if len(x.points) == 2:
        scale = 1 / (admittance * sinh)
        kernels = [
            jnp.where(uniform, through / 2, cosh * scale),
            jnp.where(uniform, 0, -2 * decay * scale),
        ]
    else:
        scale = 1 / (cosh + admittance * cooling * sinh)
        kernels = [
            jnp.where(uniform, through + cooling, (sinh / admittance + cooling * cosh) * scale)
        ]
        arriving = jnp.where(uniform, 1, 2 * decay * scale)
        cooled = cooling * block(x.products[0, 0], arriving**2, y.products[0, 0])
    blocks = {
        (j, k): block(x.products[j, k], kernels[k - j], y.products[j, k]) for j, k in x.products
    }
    return _Response(blocks, list(map(block, x.points, kernels, y.points)), cooled)
