"""The method of `tcrjax.models.assembly` in NumPy and LAPACK.

It is spared what we are timed on besides: it is handed the profiles and the nodes, and it finds
neither the peaks nor the error. It computes only the pairs of profiles that touch one solid, and
works on a few nodes at a time, so that its arrays stay in the cache.
"""

import math
from typing import NamedTuple

import jax
import numpy as np
from scipy.linalg import solve

from tcrjax.models.assembly.layout import FluxLayout
from tcrjax.models.assembly.profiles import Geometry
from tcrjax.models.assembly.response import Response
from tcrjax.numerics.coefficients import CORNER

_CACHED = 2**15  # pairs of edges at a time
_ORDERS = np.arange(1, 9)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


class Solid(NamedTuple):
    """The steps that touch a solid, as (x and y, edges), and how they make its shapes."""

    position: np.ndarray
    variance: np.ndarray
    sides: np.ndarray
    to_profiles: np.ndarray
    tau: np.ndarray
    weights: np.ndarray
    shapes: np.ndarray
    shape_profiles: np.ndarray
    inward: np.ndarray


def prepared(layout: FluxLayout, geometry: Geometry) -> tuple[list[Solid], np.ndarray]:
    """Each solid's steps, and the heat that each shape carries."""
    with jax.enable_x64(True):
        response = Response(layout, jax.tree.map(jax.numpy.asarray, geometry))
    (position, blur), heights, at_sides, integrals = jax.tree.map(np.asarray, response.profiles)
    own = np.eye(len(layout.profile_faces))
    own = own if layout.is_quarter else np.vstack([own, -own])
    to_profiles = np.concatenate([heights[..., None] * own, at_sides], axis=1)
    solids = []
    for solid in range(layout.joints):
        inward = (layout.lower == solid).astype(int) - (layout.upper == solid)
        edges, profiles = inward[layout.edge_faces] != 0, inward[layout.profile_faces] != 0
        shapes = np.flatnonzero(inward[layout.shape_faces])
        solids.append(
            Solid(
                position=position[:, edges] - geometry.low[:, solid, None],
                variance=blur[:, edges] ** 2,
                sides=np.asarray(response.sides[:, solid]),
                to_profiles=to_profiles[:, edges][..., profiles],
                tau=np.asarray(response.tau[solid]),
                weights=np.asarray(response.weights[solid]),
                shapes=shapes,
                shape_profiles=(np.cumsum(profiles) - 1)[layout.shape_profiles[:, shapes]],
                inward=inward[layout.profile_faces][profiles],
            )
        )
    along, across = layout.shape_profiles
    return solids, integrals[0, along] * integrals[1, across]


def _corner(z: np.ndarray) -> np.ndarray:
    np.minimum(z, 6, out=z)
    x, root = z / 3 - 1, np.full_like(z, CORNER[-1])
    for coefficient in CORNER[-2::-1]:
        root *= x
        root += coefficient
    root *= z
    root -= _ROOT_TWO_PI / 16
    root *= z
    root += 1
    for _ in range(3):
        root *= root
    return root


def _factors(solid: Solid, axis: int) -> np.ndarray:
    """The overlaps of the profiles along one axis, at each node."""
    position, side, to_profiles = solid.position[axis], solid.sides[axis], solid.to_profiles[axis]
    apart, together = abs(position[:, None] - position), position[:, None] + position
    mirrored, sharp = np.minimum(together, 2 * side - together), (together - apart) / 2
    variances = solid.variance[axis] + solid.tau[:, None]
    wavenumbers = np.pi * _ORDERS / side
    terms = np.sin(position[:, None] * wavenumbers) * np.sqrt(2 / side) / wavenumbers
    terms = terms * np.exp(-(wavenumbers**2) / 2 * variances[..., None])
    overlaps = terms @ terms.swapaxes(1, 2) + np.outer(position, position / side)
    far, step = (side / 5.5) ** 2, max(_CACHED // apart.size, 1)
    for first in range(0, np.sum(2 * variances.min(axis=1) < far), step):
        some = variances[first : first + step]
        variance = some[..., None] + some[:, None]
        blur = np.sqrt(variance)
        corners = _corner(apart / blur) - _corner(mirrored / blur)
        by_images = sharp - blur * corners / _ROOT_TWO_PI
        np.copyto(overlaps[first : first + step], by_images, where=variance < far)
    return to_profiles.T @ overlaps @ to_profiles


def with_numpy(
    layout: FluxLayout, solids: list[Solid], heat: np.ndarray, k: np.ndarray, joints: np.ndarray
) -> np.ndarray:
    """The sources' matrix of resistances. `joints` is that of unit area under each solid."""
    count = len(heat)
    system = np.zeros((count + len(solids),) * 2)
    for number, solid in enumerate(solids):
        x, y = _factors(solid, 0), _factors(solid, 1)
        (along, across), inward = solid.shape_profiles, solid.inward
        plain = x[0][np.ix_(along, along)] * y[0][np.ix_(across, across)]
        block = joints[number] * plain * np.outer(inward[along] < 0, inward[along] < 0)
        same_face, other_face = solid.weights[..., None, None] / k[number]
        x *= np.where(inward[:, None] == inward, same_face, -other_face)
        for own_x, own_y in zip(x, y, strict=True):
            block += own_x[along][:, along] * own_y[across][:, across]
        system[np.ix_(solid.shapes, solid.shapes)] += block
        balance = heat[solid.shapes] * inward[along]
        system[count + number, solid.shapes] = system[solid.shapes, count + number] = balance
    others = np.setdiff1d(np.arange(count), layout.uniform_shapes)
    system[others, others] *= 1 + layout.resolution.ridge
    given = layout.uniform_shapes[layout.joints :]
    free = np.setdiff1d(np.arange(len(system)), given)
    sides = system[np.ix_(free, given)]
    found = solve(system[np.ix_(free, free)], sides, assume_a="sym", check_finite=False)
    return system[np.ix_(given, given)] - sides.T @ found
