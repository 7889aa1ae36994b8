"""Conduction in solids and joints whose properties follow their own temperatures.

In one solid, θ = ∫k dT obeys the linear equation (Kirchhoff's transformation). So a solid gets the
mean of k between the temperature at which its heat leaves and the one at which it enters, each
averaged over that heat. This is exact for a bar. Any other temperature in the solid is found from
its θ. A joint gets the properties at the mean of its two faces. A sheet's conductivity along itself
changes by the same factor as that through it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from tcrjax.aliases import PyTree
from tcrjax.models.assembly.conduction import Conductors, FluxSolution, rises, solve
from tcrjax.models.assembly.curves import CurveTable, Following
from tcrjax.models.assembly.layout import FluxLayout
from tcrjax.models.assembly.matrices import Matrices
from tcrjax.numerics.fixed_point import Iterate, fixed_point

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NEWTON_STEPS = 8

# From the joints' temperatures and the conductivities above and below each, to their resistances
# and their verdicts.
JointLaw = Callable[[Array, Array, Array], tuple[Array, PyTree]]


class Levels(NamedTuple):
    """Temperatures of each solid and the joint under it, in kelvins.

    Attributes:
        entering, leaving: where the heat enters and leaves the solid, averaged over that heat.
        joint: the mean of the joint's two faces, likewise.
        back: the plain mean over the face where the heat leaves.
    """

    entering: Array
    leaving: Array
    joint: Array
    back: Array


class Steady(NamedTuple):
    """The steady state of one design. `factor` is each solid's k over the one that was given."""

    solution: FluxSolution
    coarser: FluxSolution
    conductors: Conductors
    factor: Array
    levels: Levels
    verdicts: PyTree
    is_reached: Array


@dataclass(frozen=True)
class Heating:
    """One design, but for its geometry.

    Attributes:
        k: of each solid, as it was given.
        following: how those depend on the temperature, if any does.
        joints_follow: whether any joint's resistance may depend on it.
    """

    layout: FluxLayout
    powers: Array
    coolant: Array
    k: Array
    following: Following | None
    table: CurveTable
    joint_law: JointLaw
    joints_follow: bool

    def steady(self, matrices: Matrices) -> Steady:
        start = jnp.full(3 * self.layout.joints, self.coolant)
        if self.following or self.joints_follow:
            step, is_reached = fixed_point(lambda guess: self._step(matrices, guess), start)
        else:
            step, is_reached = self._step(matrices, start), jnp.array(True)
        (solution, conductors, factor, levels), (coarser, verdicts) = step.results, step.notes
        return Steady(solution, coarser, conductors, factor, levels, verdicts, is_reached)

    def _step(self, matrices: Matrices, guess: Array) -> Iterate:
        entering, leaving, joint = guess.reshape(3, -1)
        solids, below = np.arange(self.layout.joints), np.array(self.layout.below)
        others = [(solids, entering), (solids, leaving), (solids, joint), (below, joint)]
        mean, (at_entry, at_exit, above, under) = self._factors(solids, leaving, entering, others)

        resistance, verdicts = self.joint_law(joint, self.k * above, self.k[below] * under)
        conductors = Conductors(self.k * mean, resistance)
        solution, coarser = solve(self.layout, matrices, conductors)
        levels = self._levels(matrices, conductors, solution)

        # One step of Newton's method for the entry at which ∫k dT is what this solution needs.
        lacking = mean * ((levels.entering - levels.leaving) - (entering - leaving))
        entering += (lacking + at_exit * (levels.leaving - leaving)) / at_entry
        wanted = jnp.concatenate([entering, levels.leaving, levels.joint])
        return Iterate(
            _limited(wanted, guess), (solution, conductors, mean, levels), (coarser, verdicts)
        )

    def _levels(self, matrices: Matrices, conductors: Conductors, solution: FluxSolution) -> Levels:
        layout = self.layout
        faces, joints = layout.shape_faces, np.arange(layout.joints)
        fluxes = (solution.fluxes * self.powers).sum(axis=1)
        means = self.coolant + (solution.means * self.powers).sum(axis=1)
        found = rises(layout, matrices, conductors, fluxes[:, None])

        # Each face is weighted by the heat of the sources above it. An unheated one has a trace of
        # uniform heat, so that its mean is the plain one.
        crosses = np.r_[layout.passes[layout.joints :].T, np.eye(layout.sources, dtype=bool)]
        trace = 1e-12 * self.powers.sum() + 1e-20
        is_uniform = np.isin(np.arange(len(faces)), layout.uniform_shapes)
        weights = (solution.fluxes * (crosses[faces] * self.powers)).sum(
            axis=1
        ) + trace * is_uniform
        heat = (crosses * self.powers).sum(axis=1) + trace

        is_own = jnp.asarray(faces) == jnp.arange(len(layout.lower))[:, None]
        both = jnp.concatenate([found.solids[..., 0], found.joints.T])
        by_face = (is_own * (weights * both)[:, None]).sum(axis=-1) / heat
        leaving = means - by_face[layout.layers, joints]
        is_on = layout.lower == joints[:, None]  # a solid with nothing on it gets its own mean
        entering = (is_on * heat * by_face[layout.layers]).sum(axis=1)
        entering = means + entering / ((is_on * heat).sum(axis=1) + ~is_on.any(axis=1))
        back = means - both[layout.layers, layout.uniform_shapes[joints]]
        return Levels(entering, leaving, leaving - by_face[2, joints] / 2, back)

    def true_temperature(self, steady: Steady, solids: np.ndarray, linear: Array) -> Array:
        """In each of `solids`, the temperature with the same θ as that of the linear solution."""
        if not self.following:
            return linear
        leaving = steady.levels.leaving[solids]
        integral = steady.factor[solids] * (linear - leaving)

        def improved(guess: Array, _: None) -> tuple[Array, None]:
            mean, (own,) = self._factors(solids, leaving, guess, [(solids, guess)])
            return _limited(guess + (integral - mean * (guess - leaving)) / own, guess), None

        return lax.scan(improved, linear, length=_NEWTON_STEPS)[0]

    def _factors(
        self, solids: np.ndarray, first: Array, last: Array, others: list[tuple[np.ndarray, Array]]
    ) -> tuple[Array, Array]:
        """The mean factor of k between two temperatures, and the factors at some others.

        All are looked up at once, so that the curves are compiled once.
        """
        if not self.following:
            return jnp.ones_like(first), jnp.ones((len(others), len(first)), first.dtype)
        # The points are even in ln T, since k can rise tenfold in the first few kelvins.
        points = first * jnp.exp(
            jnp.log(last / first) * (_POINTS[:, None].astype(first.dtype) + 1) / 2
        )
        which = np.concatenate([*[solids] * len(points), *(some for some, _ in others)])
        temperatures = jnp.concatenate(
            [points.ravel(), *(temperature for _, temperature in others)]
        )
        found = self.following.take(which).factor(self.table, temperatures).reshape(-1, len(solids))
        weights = _WEIGHTS[:, None].astype(first.dtype) * points
        return (weights * found[: len(points)]).sum(axis=0) / weights.sum(axis=0), found[
            len(points) :
        ]


def _limited(wanted: Array, last: Array) -> Array:
    """From a cold start k may be far too low, so a temperature may at most double or halve."""
    return jnp.clip(wanted, last / 2, 2 * last)
