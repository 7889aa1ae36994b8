"""One design of an assembly, from its numbers to its temperatures. Nothing here has a name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from tcrjax.models.assembly import limits
from tcrjax.models.assembly.conduction import FluxSolution, Rises, balances, rises
from tcrjax.models.assembly.curves import CurveTable, Following
from tcrjax.models.assembly.heating import Heating, Steady
from tcrjax.models.assembly.joints import LikeJoints, Surroundings
from tcrjax.models.assembly.layout import FluxLayout
from tcrjax.models.assembly.matrices import Matrices, matrices_of
from tcrjax.models.assembly.peaks import Field, highest_of, on_quarter, peaks
from tcrjax.models.assembly.profiles import Geometry
from tcrjax.models.assembly.response import Response
from tcrjax.models.verdict import Verdict
from tcrjax.numerics.batching import row_by_row
from tcrjax.numerics.elimination import matmul

MAP_POINTS = 65  # along each side of a map of temperatures


class Design(NamedTuple):
    """The numbers of one design, in SI. A quarter of a stack has a quarter of its power.

    Attributes:
        k: of each solid, or √(k k_in_plane) for a sheet.
        following: how those depend on the temperature, if any does.
        cooling: the resistance of unit area behind the cooled solid.
        joints: the inputs of each batch of like joints.
    """

    geometry: Geometry
    k: Array
    following: Following | None
    powers: Array
    coolant: Array
    cooling: Array
    joints: list[dict[str, Array]]


class Shares(NamedTuple):
    """The mean rise of one source, split among the solids and the joints under them."""

    solids: Array
    joints: Array


class Found(NamedTuple):
    """What was found for one design. Rises are above the coolant.

    Attributes:
        means, peaks: the rises of the sources.
        centre: the rise at the centre of a stack's source.
        by_part: for the source with the highest peak, what each part adds to its mean rise. For a
            stack, that is for 1 W.
        by_source: what each source adds to the same.
        changes: how much the results change without the details, at the joint that is most to
            blame, and 0 at the others.
        of_solids, of_joints: verdicts with the solids, or a batch of joints, along their axis.
    """

    means: Array
    peaks: Array
    centre: Array
    by_part: Shares
    by_source: Array
    changes: Array
    of_solids: Verdict
    of_joints: list[Verdict]
    is_reached: Array


class _Solved(NamedTuple):
    response: Response
    matrices: Matrices
    heating: Heating
    steady: Steady
    field: Field  # the solution, and then the coarser one


@dataclass(frozen=True)
class AssemblySolver:
    """All that the designs of a batch share."""

    layout: FluxLayout
    groups: Sequence[LikeJoints]
    table: CurveTable

    def found(self, design: Design) -> Found:
        layout, powers = self.layout, design.powers
        response, matrices, heating, steady, field = self._solved(design)
        solution, heated = steady.solution, np.array(layout.heated)
        tested = rises(layout, matrices, steady.conductors, solution.fluxes)
        resistances = matmul(solution.fluxes.T, tested.total)
        means = matmul(resistances, powers)
        if layout.is_quarter:
            grid = on_quarter(response, field)
            centre, highest = grid[0, 0, :1], highest_of(grid)[:, None]
        else:
            highest = peaks(response, field, jnp.diag(resistances) * powers)
            centre = highest[0, :1]

        linear = jnp.concatenate([means, highest[0], centre])
        solids = np.r_[heated, heated, heated[0]]
        absolute = design.coolant + linear
        true = linear + (heating.true_temperature(steady, solids, absolute) - absolute)
        true_means, true_peaks = true[:-1].reshape(2, -1)

        hottest = true_peaks.argmax()
        by_part = self._shares(solution, tested, hottest, powers)
        by_source = resistances[hottest] * powers
        if not layout.is_quarter:  # what a changing k adds belongs to the source and its own solid
            extra = (true_means - means)[hottest]
            is_own = jnp.arange(layout.joints) == jnp.asarray(heated)[hottest]
            by_part = by_part._replace(solids=by_part.solids + extra * is_own)
            by_source *= true_means[hottest] / jnp.where(means[hottest] > 0, means[hottest], 1)

        changes = self._changes(matrices, steady, tested, resistances, highest)
        of_solids = self._of_solids(design, steady, design.coolant + true_peaks)
        return Found(
            means=true_means,
            peaks=true_peaks,
            centre=true[-1],
            by_part=by_part,
            by_source=by_source,
            changes=lax.stop_gradient(changes),
            of_solids=of_solids,
            of_joints=steady.verdicts,
            is_reached=steady.is_reached,
        )

    def maps(self, design: Design) -> Array:
        """The temperatures on a grid over the top of each solid that has a source."""
        response, _, heating, steady, field = self._solved(design)
        heated = np.unique(self.layout.heated)
        shares = np.linspace(0, 1, MAP_POINTS)

        def of_solid(solid: Array) -> Array:
            points = design.geometry.low[:, solid, None] + response.sides[:, solid, None] * shares
            return field.on_top(response, solid, points)[0]

        linear = design.coolant + row_by_row(of_solid, jnp.asarray(heated), 1)
        solids = np.repeat(heated, MAP_POINTS**2)
        return heating.true_temperature(steady, solids, linear.ravel()).reshape(linear.shape)

    def _solved(self, design: Design) -> _Solved:
        layout = self.layout
        response = Response(layout, design.geometry)
        area = response.faces.size.prod(axis=0)[: layout.joints] * (4 if layout.is_quarter else 1)

        def joint_law(*neighbours: Array) -> tuple[Array, list[Verdict]]:
            # Solids with no joint between them are bonded.
            resistance = design.cooling * (np.array(layout.below) < 0)
            verdicts = []
            for group, numbers in zip(self.groups, design.joints, strict=True):
                places = np.array(group.places)
                around = Surroundings(*(array[places] for array in (*neighbours, area)))
                own, state = group.resistances(numbers, around, self.table)
                resistance += (own * (np.arange(layout.joints)[:, None] == places)).sum(axis=1)
                verdicts.append(state)
            return resistance, verdicts

        heating = Heating(
            layout=layout,
            powers=design.powers,
            coolant=design.coolant,
            k=design.k,
            following=design.following,
            table=self.table,
            joint_law=joint_law,
            joints_follow=any(group.follows for group in self.groups),
        )
        matrices = matrices_of(response)
        steady = heating.steady(matrices)
        fluxes, means = (
            matmul(jnp.stack(pair), design.powers)
            for pair in zip(steady.solution, steady.coarser, strict=True)
        )
        field = Field(fluxes, means, steady.conductors.k)
        return _Solved(response, matrices, heating, steady, field)

    def _shares(
        self, solution: FluxSolution, tested: Rises, source: Array, powers: Array
    ) -> Shares:
        """By reciprocity, a part's share is the product there of that source's flux and all."""
        layout, parts = self.layout, np.arange(self.layout.joints)[:, None]
        powers = jnp.full_like(powers, 1 / 4) if layout.is_quarter else powers
        own = solution.fluxes[:, source]
        in_solids = (own * matmul(tested.solids, powers))[layout.layers]
        is_in_solid = jnp.asarray(layout.touched[:, layout.shape_faces])[layout.layers] == parts
        is_in_joint = jnp.asarray(layout.shape_faces) == parts
        in_joints = own * matmul(tested.joints, powers)
        return Shares((in_solids * is_in_solid).sum(axis=1), (in_joints * is_in_joint).sum(axis=1))

    def _changes(
        self, matrices: Matrices, steady: Steady, tested: Rises, resistances: Array, highest: Array
    ) -> Array:
        """A source's own resistance is judged against itself, and a peak against the highest."""
        layout, fine, coarse = self.layout, steady.solution, steady.coarser
        heat, own = balances(layout, matrices), jnp.diag(resistances)
        # The coarser solution leaves a mismatch of temperature against each detail. Those times the
        # amounts of the details are the dissipation that the details save.
        mismatch = rises(layout, matrices, steady.conductors, coarse.fluxes).total
        saved = -fine.fluxes * (mismatch + matmul(heat, coarse.means)) * layout.is_detail[:, None]
        is_in_joint = jnp.asarray(layout.shape_faces) == np.arange(layout.joints)[:, None]
        by_joint = matmul(is_in_joint.astype(own.dtype), saved / own)
        # A source's mean follows from its row as well as from the dissipation. The two differ only
        # by the ridge and by rounding, so this notices when either matters.
        by_row = jnp.diag((tested.total + matmul(heat, fine.means))[-layout.sources :])
        of_means = abs(by_joint.sum(axis=0)) + 3 * abs(by_row / own - 1)
        top = highest[0].max()
        of_peaks = highest[1] / jnp.where(top > 0, top, 1)
        is_to_blame = jnp.arange(layout.joints) == by_joint.max(axis=1).argmax()
        return jnp.maximum(of_means, of_peaks).max() * is_to_blame

    def _of_solids(self, design: Design, steady: Steady, peak_temperatures: Array) -> Verdict:
        levels, following = steady.levels, design.following
        is_on = np.array(self.layout.heated) == np.arange(self.layout.joints)[:, None]
        hottest = jnp.maximum(levels.entering, (is_on * peak_temperatures).max(axis=1))
        checked = {limits.TOO_HOT: hottest <= limits.HOTTEST}
        if not following:
            return Verdict({}, checked)
        middle = (levels.entering + levels.leaving) / 2
        spanned = jnp.stack([levels.back, levels.leaving, middle, hottest])
        checked[limits.OFF_ITS_CURVE] = following.is_covered(self.table, spanned).all(axis=0)
        checked[limits.FAR] = limits.is_near(following.held_at, middle)
        at_back, at_exit = following.factor(self.table, spanned[:2])
        checked[limits.NOT_UNIFORM] = abs(at_exit / at_back - 1) <= limits.UNEVEN
        return Verdict({"its k_curve must be among the curves": following.row >= 0}, checked)
