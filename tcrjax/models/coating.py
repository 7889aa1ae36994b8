"""A coating on a face of a joint: what it does to a spot, and what it adds in series."""

from typing import Annotated, NamedTuple

import jax.numpy as jnp

from tcrjax.models import cautions
from tcrjax.models.declaration import Rule, Unused
from tcrjax.models.face_coefficients import COATING_NODES, COATING_WEIGHTS
from tcrjax.models.quantities import Conductivity, Distance, Real
from tcrjax.models.scope import Phrase

CoatingThickness = Annotated[Distance, "thickness of the coating on body {n}, if it has one"]
CoatingConductivity = Annotated[Conductivity, "thermal conductivity of the coating on body {n}"]

RULES = [
    rule
    for n in "12"
    for rule in (
        Rule(
            Phrase(f"$coating_thickness{n} needs $coating_k{n}, or a $coating{n}"),
            lambda thickness, k: thickness is None or k is not None or thickness == 0,
            (f"coating_thickness{n}", f"coating_k{n}"),
        ),
        cautions.plausible(f"coating_thickness{n}", 0, 0.02, "at most 20 mm (is a unit missing?)"),
    )
]
UNUSED = [
    Unused(
        (f"coating_k{n}",),
        Rule(
            Phrase(f"there is no $coating_thickness{n}"),
            lambda thickness: thickness is None or thickness == 0,
            (f"coating_thickness{n}",),
        ),
    )
    for n in "12"
]


class Face(NamedTuple):
    """A body's conductivity, and its coating if it has one."""

    k: Real
    thickness: Real | None
    coating_k: Real | None

    @property
    def film(self) -> Real:
        """The coating's resistance of unit area."""
        is_bare = self.thickness is None or self.coating_k is None
        return 0.0 if is_bare else self.thickness / self.coating_k  # type: ignore[operator]

    def under_spot(self, radius: Real) -> Real:
        """The conductivity k′ of a bare body that would constrict a spot as much.

            1/k′ = (4/(π kc)) ∫ Φ sin x J1(x)/x² dx      Φ = (kc + k T)/(k + kc T)

        with T = tanh(x thickness/radius). A fitted rule gives it within 0.05 %.
        """
        if self.thickness is None or self.coating_k is None:
            return self.k
        depth, ratio = self.thickness / radius, self.coating_k / self.k
        total: Real = 0.0
        for node, weight in zip(COATING_NODES, COATING_WEIGHTS, strict=True):
            tanh = jnp.tanh(node * depth)
            total += weight / sum(COATING_WEIGHTS) * (ratio + tanh) / (1 + ratio * tanh)
        return self.coating_k / total
