"""The temperatures that the shapes of the flux cause, in solids whose conductivity is 1."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from tcrjax.aliases import Values
from tcrjax.models.assembly import diffusion
from tcrjax.models.assembly.bundles import Bundles, of_heated_solids
from tcrjax.models.assembly.layout import FluxLayout
from tcrjax.models.assembly.profiles import Faces, Geometry, faces_of, profiles_of, upper_less_lower
from tcrjax.numerics.elimination import matmul
from tcrjax.numerics.safe import greatest
from tcrjax.numerics.targets import stored

einsum = partial(jnp.einsum, precision=lax.Precision.HIGHEST)


class Placed(NamedTuple):
    """Some profiles as steps along a solid's sides. See `FluxProfiles` and `diffusion.Steps`."""

    position: Array
    variance: Array
    side: Array
    heights: Array
    at_sides: Array

    def diffused(self, tau: Array) -> diffusion.Steps:
        """Each step of a pair takes half of the diffusion, which adds τ to its variance."""
        return diffusion.steps_of(self.position, self.variance + tau, self.side)


class Response:
    """How the solids of one design answer to the shapes of the flux.

    Attributes:
        sides: the length and the width of each solid.
        tau: each solid's nodes.
        weights: for each solid, those of two fluxes on the same face, and on opposite faces.
    """

    def __init__(self, layout: FluxLayout, geometry: Geometry) -> None:
        self.layout, self.geometry = layout, geometry
        self.sides = (geometry.high - geometry.low)[:, : layout.joints]
        self.faces = faces_of(layout, geometry)
        self.profiles = profiles_of(layout, self.faces, geometry.depth)
        self.tau, self.weights = _quadrature(layout, self.faces, geometry.depth, self.sides)
        self.edges = stored(jnp.stack(self.profiles.edges))

    def placed(self, bundle: Bundles) -> Placed:
        """One bundle in its solid."""
        position, blur = self.edges[..., bundle.edges]
        own = bundle.edges[: self.layout.ends * len(bundle.profiles)]
        return Placed(
            position=position - self.geometry.low[:, bundle.solid, None],
            variance=blur**2,
            side=self.sides[:, bundle.solid, None],
            heights=self.profiles.heights[:, own],
            at_sides=self.profiles.at_sides[:, bundle.sides[:, None], bundle.profiles],
        )

    def by_profile(self, placed: Placed, by_edge: Array) -> Array:
        """From the last axes (x and y, anything, edges) to the same with profiles."""
        own, sides = placed.heights.shape[-1], placed.at_sides.shape[-2]
        by_edge = stored(by_edge)
        found = upper_less_lower(self.layout, by_edge[..., :own] * placed.heights[:, None])
        return stored(found + matmul(by_edge[..., own : own + sides], placed.at_sides))

    def factors(self, rows: Placed, columns: Placed, overlaps: Array) -> Array:
        """From the overlaps of the columns' steps with the rows' steps, those of the profiles."""
        return self.by_profile(columns, self.by_profile(rows, overlaps).swapaxes(-1, -2))

    def at_points(self, solid: Values, points: Array, fluxes: Array) -> Array:
        """The rise of a heated solid's top above the solid's mean, on the grid of these x and y.

        `fluxes` has the amounts of the shapes in a row for each of several solutions.
        """
        layout, count = self.layout, self.layout.resolution.profiles
        bundles = of_heated_solids(layout)
        if len(bundles.solid) == 1:
            bundle = Bundles(*(table[0] for table in bundles))
        else:
            which = (bundles.solid < solid).sum()
            bundle = jax.tree.map(lambda table: jnp.asarray(table)[which], bundles)
        placed, solid = stored(self.placed(bundle)), bundle.solid
        columns = diffusion.steps_of(placed.position, placed.variance, placed.side)

        position = points - self.geometry.low[:, solid, None]
        position, variance = stored((position, 2 * self.tau[solid, :, None, None]))
        heights = diffusion.at_points(position, variance, columns, placed.side)
        factors = self.by_profile(placed, heights)

        same_face, other_face = self.weights[solid, :, :, None, None]
        weights = same_face * (bundle.inward > 0) - other_face * (bundle.inward < 0)
        x, y = factors[:, 0] * weights, factors[:, 1]

        joints = bundle.sides[: len(bundle.sides) // layout.ends]
        grids, size = len(joints) * count, layout.grid_shapes
        amounts = fluxes[:, :size].reshape(-1, layout.joints, count, count)[:, joints]
        of_grids = y[..., :grids].reshape(*y.shape[:2], len(joints), count)
        of_grids = einsum("sjab,pyjb->spyja", amounts, of_grids)
        others = bundle.profiles[grids:] - layout.grid_profiles + size
        of_others = fluxes[:, None, None, others] * y[..., grids:]
        y = jnp.concatenate([of_grids.reshape(*of_others.shape[:-1], grids), of_others], axis=-1)
        return einsum("pxq,spyq->sxy", x, y)


def _quadrature(
    layout: FluxLayout, faces: Faces, depth: Array, sides: Array
) -> tuple[Array, Array]:
    """Each solid's nodes and weights. They reach from well below its finest feature to its size."""
    touches = (layout.touched[..., None] == np.arange(layout.joints)).any(axis=0)
    smallest = -greatest(jnp.where(touches.T, -jnp.minimum(*faces.size), -jnp.inf))
    count, least = layout.resolution.nodes, jnp.minimum(smallest / 32, depth / 4)
    tau, widths = diffusion.nodes(count, least, 1.2 * jnp.maximum(*sides))
    weights = jnp.stack(diffusion.through_depth(tau, depth[:, None]), axis=1) * widths[:, None]
    # The first node stands for τ = 0, and the last for τ = ∞, where only a uniform flux is left.
    # The integral diverges for that, so the last weight puts a slab's exact answer in its place.
    slab = depth[:, None] * np.array([1 / 3, -1 / 6], tau.dtype)
    last = slab - weights[..., :-1].sum(axis=-1)
    weights = jnp.where(np.arange(count) == count - 1, last[..., None], weights)
    return tau * np.r_[1e-8, np.ones(count - 2), 1e2].astype(tau.dtype), weights
