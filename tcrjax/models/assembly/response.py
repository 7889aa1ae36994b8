"""The temperatures that the shapes of the flux cause, in solids whose conductivity is 1."""

from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from tcrjax.models.assembly import diffusion
from tcrjax.models.assembly.layout import NONE, Layout
from tcrjax.models.assembly.profiles import Faces, Geometry, faces_of, profiles_of, upper_less_lower
from tcrjax.numerics.elimination import matmul
from tcrjax.numerics.targets import stored

_MOST_PAIRS = 2**21  # of edges, times the nodes that are worked on at a time
_VECTOR = 8  # the edges are padded to a multiple of this, which a CPU works on at once
_einsum = partial(jnp.einsum, precision=lax.Precision.HIGHEST)


class Matrices(NamedTuple):
    """Each has a row and a column for each shape. A face's uniform shape carries 1 W.

    Attributes:
        solids: for each layer, the dissipation in its solids.
        joints: the dissipation in joints whose unit area has a resistance of 1.
        heat: the heat that each shape carries.
    """

    solids: Array
    joints: Array
    heat: Array


class _Nodes(NamedTuple):
    """What the integral needs of some of its nodes, which are along the first axis."""

    tau: Array  # for each layer and edge
    same_face: Array  # the weight for each layer and profile, with another on the same face
    other_face: Array  # the same, with one on the other face of the solid


class Response:
    """How the solids of one design answer to the shapes of the flux.

    Attributes:
        tau: each solid's nodes.
        weights: for each solid, those of two fluxes on the same face, and on opposite faces.
        position, variance, side: of each edge's step, for each layer, and for x and y.
    """

    def __init__(self, layout: Layout, geometry: Geometry) -> None:
        self.layout, self.geometry = layout, geometry
        self.sides = (geometry.high - geometry.low)[:, : layout.joints]
        padding = ((0, 0), (0, -len(layout.edge_faces) % _VECTOR))
        self.solids = np.pad(layout.touched[:, layout.edge_faces], padding, constant_values=NONE)

        self.faces = faces_of(layout, geometry)
        self.profiles = profiles_of(layout, self.faces, geometry.depth)
        self.tau, self.weights = _quadrature(layout, self.faces, geometry.depth, self.sides)
        position, blur = (jnp.pad(array, padding) for array in self.profiles.edges)
        start, self.side = (x[:, self.solids].swapaxes(0, 1) for x in (geometry.low, self.sides))
        self.position = stored(jnp.where(self.solids[:, None] == NONE, 0, position - start))
        self.variance = stored(blur**2)

    def matrices(self) -> Matrices:
        layout = self.layout
        touched = layout.touched[:, layout.profile_faces]
        weights = self.weights[touched].transpose(2, 3, 0, 1)
        nodes = _Nodes(jnp.moveaxis(self.tau[self.solids], -1, 0), *weights)

        count = layout.resolution.nodes
        most = max(_MOST_PAIRS // self.solids.shape[1] ** 2, 1)
        size = max(size for size in range(1, min(most, count) + 1) if count % size == 0)
        solids, plain = self._integral(nodes) if size == count else self._in_groups(nodes, size)

        along, across = layout.shape_profiles
        faces = jnp.asarray(layout.shape_faces)
        joints = plain[0][along][:, along] * plain[1][across][:, across] * (faces[:, None] == faces)
        integrals = self.profiles.integrals
        return Matrices(solids, joints, integrals[0, along] * integrals[1, across])

    def _in_groups(self, nodes: _Nodes, size: int) -> tuple[Array, Array]:
        """`_integral`, so many nodes at a time, to save memory. The first group comes last."""

        def add(so_far: tuple[Array, Array], group: _Nodes) -> tuple[tuple[Array, Array], None]:
            solids, plain = jax.checkpoint(self._integral)(group)
            return (so_far[0] + solids, plain), None

        shapes, profiles = len(self.layout.shape_faces), len(self.layout.profile_faces)
        nothing = (jnp.zeros((2, count, count), self.tau.dtype) for count in (shapes, profiles))
        groups = jax.tree.map(lambda array: array.reshape(-1, size, *array.shape[1:]), nodes)
        return lax.scan(add, tuple(nothing), groups, reverse=True)[0]  # type: ignore[arg-type]

    def _integral(self, nodes: _Nodes) -> tuple[Array, Array]:
        """These nodes' part of each layer's matrix, and the profiles' overlaps at the first node.

        The arrays here have the axes: nodes, layers, x and y, and then edges or profiles.
        """
        layout = self.layout
        # Each step of a pair takes half of the diffusion.
        steps = diffusion.steps_of(self.position, self.variance + nodes.tau[:, :, None], self.side)
        factors = stored(diffusion.overlaps(steps, steps, self.side))
        factors = stored(self._by_profile(stored(self._by_profile(factors)).swapaxes(-1, -2)))

        touched, inward = (
            jnp.asarray(table[:, layout.profile_faces]) for table in (layout.touched, layout.inward)
        )
        sign = inward[:, :, None] * inward[:, None] * (touched[:, :, None] == touched[:, None])
        other_face = jnp.where(sign < 0, -nodes.other_face[:, :, None], 0)
        weights = jnp.where(sign > 0, nodes.same_face[:, :, None], other_face)
        # At τ = 0, either solid of a joint gives the plain integral of two profiles' product.
        plain = jnp.where(inward[0] != 0, factors[0, 0], factors[0, 1])
        return self._by_shape(stored(factors[:, :, 0] * weights), factors[:, :, 1]), plain

    def _by_profile(self, by_edge: Array) -> Array:
        """From the last axes (x and y, anything, edges) to the same with profiles."""
        heights, at_sides = self.profiles.heights, self.profiles.at_sides
        own, sides = heights.shape[-1], at_sides.shape[-2]
        found = upper_less_lower(self.layout, by_edge[..., :own] * heights[:, None])
        return found + matmul(by_edge[..., own : own + sides], at_sides)

    def _by_shape(self, x: Array, y: Array) -> Array:
        """From the factors of pairs of profiles, their product for each pair of shapes, summed."""
        layout, count = self.layout, self.layout.resolution.profiles
        grids, size = layout.grid_profiles, layout.grid_shapes
        by_joint = (len(x), 2, layout.joints, count)
        both = (f[..., :grids, :grids].reshape(*by_joint, layout.joints, count) for f in (x, y))
        among_grids = _einsum("pliajc,plibjd->liabjcd", *both).reshape(2, size, size)
        along, across = (factor[..., :grids, grids:].reshape(*by_joint, -1) for factor in (x, y))
        mixed = _sum_of_products(along[:, :, :, :, None], across[:, :, :, None]).reshape(
            2, size, -1
        )
        among_others = _sum_of_products(x[..., grids:, grids:], y[..., grids:, grids:])
        return jnp.block([[among_grids, mixed], [mixed.swapaxes(1, 2), among_others]])

    def at_points(self, solid: Array, points: Array, fluxes: Array) -> Array:
        """The rise of a solid's top above the solid's mean, on the grid of these x and y.

        `fluxes` has the amounts of the shapes in a row for each of several solutions.
        """
        layout, count = self.layout, self.layout.resolution.profiles
        layer, side = jnp.asarray(layout.layers)[solid], self.sides[:, solid, None]
        columns = diffusion.steps_of(self.position[layer], self.variance, side)

        def of_steps(position: Array) -> Array:
            rows = diffusion.steps_of(position, 2 * self.tau[solid, :, None, None], side)
            return diffusion.overlaps(rows, columns, side)

        position = points - self.geometry.low[:, solid, None]
        _, slopes = jax.jvp(of_steps, (position,), (jnp.ones_like(position),))
        factors = stored(self._by_profile(stored(slopes)))  # a point is the slope of a step

        faces, (same_face, other_face) = layout.profile_faces, self.weights[solid, :, :, None, None]
        weights = same_face * (layout.lower[faces] == solid)
        weights -= other_face * (layout.upper[faces] == solid)
        x, y = factors[:, 0] * weights, factors[:, 1]

        grids, size = layout.grid_profiles, layout.grid_shapes
        amounts = fluxes[:, :size].reshape(-1, layout.joints, count, count)
        of_grids = y[..., :grids].reshape(*y.shape[:2], layout.joints, count)
        of_grids = _einsum("sjab,pyjb->spyja", amounts, of_grids)
        of_others = fluxes[:, None, None, size:] * y[..., grids:]
        y = jnp.concatenate([of_grids.reshape(*of_others.shape[:-1], grids), of_others], axis=-1)
        return _einsum("pxq,spyq->sxy", x, y)


def _sum_of_products(x: Array, y: Array) -> Array:
    """Over the first axis, term by term. XLA hands a plain sum to a library that is slow at it."""
    return reduce(jnp.add, (x[node] * y[node] for node in range(len(x))))


def _quadrature(layout: Layout, faces: Faces, depth: Array, sides: Array) -> tuple[Array, Array]:
    """Each solid's nodes and weights. They reach from well below its finest feature to its size."""
    touches = (layout.touched[..., None] == np.arange(layout.joints)).any(axis=0)
    smallest = jnp.where(touches, faces.size.min(axis=0)[:, None], jnp.inf).min(axis=0)
    count, least = layout.resolution.nodes, jnp.minimum(smallest / 32, depth / 4)
    tau, widths = diffusion.nodes(count, least, 1.2 * sides.max(axis=0))
    weights = jnp.stack(diffusion.through_depth(tau, depth[:, None]), axis=1) * widths[:, None]
    # The first node stands for τ = 0, and the last for τ = ∞, where only a uniform flux is left.
    # The integral diverges for that, so the last weight puts a slab's exact answer in its place.
    slab = depth[:, None] * np.array([1 / 3, -1 / 6], tau.dtype)
    last = slab - weights[..., :-1].sum(axis=-1)
    weights = jnp.where(np.arange(count) == count - 1, last[..., None], weights)
    return tau * np.r_[1e-8, np.ones(count - 2), 1e2].astype(tau.dtype), weights
