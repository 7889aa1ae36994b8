"""A rough joint whose faces are slightly spherical."""

import math
from collections.abc import Callable
from typing import Annotated, NamedTuple

import jax.numpy as jnp
from jax import Array

from tcrjax.aliases import Numeric, PyTree
from tcrjax.models import cautions
from tcrjax.models.crowned_gas import added_by_gas
from tcrjax.models.declaration import MeasuredError, model, verdict
from tcrjax.models.hardness import log_area_fraction, spot_diagonal
from tcrjax.models.pair import mean_conductivity
from tcrjax.models.quantities import (
    Conductance,
    Conductivity,
    EffectiveModulus,
    GapConductivity,
    JumpDistance,
    Length,
    Positive,
    Real,
    Resistance,
    Roughness,
    Slope,
    VickersC1,
    VickersC2,
)
from tcrjax.models.rough import COEFFICIENT, EXPONENT
from tcrjax.models.scope import Phrase
from tcrjax.numerics.elementary import exp, power
from tcrjax.quantity import POSITIVE, Quantity


class CrownedContact(NamedTuple):
    resistance: Resistance
    conductance: Conductance
    contact_radius: Annotated[Length, "radius of the patch in which the spots lie"]
    status: Array


def crowned_patch(
    force: Numeric,
    curvature_radius: Numeric,
    modulus: Numeric,
    roughness: Numeric,
    power: Callable[..., PyTree] = power,
) -> tuple[Array, Array, Array, Array]:
    """Hertz's radius aH, α, τ and the radius of the patch, were the specimen wide enough."""
    hertz = power(0.75 * force * curvature_radius / modulus, 1 / 3)
    tau = curvature_radius / hertz
    alpha = roughness * tau / hertz
    return hertz, alpha, tau, 1.80 * hertz * (alpha * power(tau, -0.056) + 0.31) ** 0.5


@model(
    *cautions.FINISH,
    cautions.hardness("vickers_c1"),
    cautions.modulus("effective_modulus"),
    cautions.GAS_IN_GAP,
    derivations=["plasticity", "crowned"],
    unused=[cautions.JUMP_NEEDS_A_GAS],
    errors=[MeasuredError("conductance_factor", 0.156, "rms on 131 crowned joints in vacuum")],
    unmeasured=[cautions.UNMEASURED_GAS],
    laws=[Phrase("h in vacuum = $conductance_factor/(R π b²)")],
)
def crowned_contact(
    *,
    force: Annotated[Real, Quantity("normal force on the joint", "N", POSITIVE)],
    k1: Conductivity,
    k2: Conductivity,
    roughness: Roughness,
    slope: Slope,
    vickers_c1: VickersC1,
    vickers_c2: VickersC2 = 0.0,
    effective_modulus: EffectiveModulus,
    curvature_radius: Annotated[Length, "combined radius of curvature, 1/(1/ρ1 + 1/ρ2)"],
    specimen_radius: Annotated[Length, "radius of the two cylinders that meet at the joint"],
    k_gap: Annotated[GapConductivity, "conductivity of a gas in the gap"] | None = None,
    jump_distance: JumpDistance = 0.0,
    conductance_factor: Annotated[Positive, "multiplies the conductance in vacuum"] = 1.0,
) -> CrownedContact:
    """Resistance of a rough joint that is not flat.

    With force F, curvature radius ρ, specimen radius b, σ = roughness and m = slope:

        aH = (3Fρ/(4E*))^(1/3)      α = σρ/aH²      τ = ρ/aH
        aL = min(b, 1.80 aH √(α + 0.31 τ^0.056)/τ^0.028)
        R = 0.565 c1 (σ[µm]/m)^c2 (σ/m)/(ks F) + (1 − aL/b)^1.5/(2 ks aL)

    The conductance is 1/(R π b²). A face that stands δ proud at its centre has ρ = b²/(2δ), so
    the studies take `flatness1` and `flatness2` in place of ρ, an `area` in place of b, and a
    `pressure` in place of F.

    A gas adds to 1/R what it adds between two cylinders that meet on 20 rings, each a
    `plastic_contact` under Bahrami's pressure, across the gap that this pressure leaves. That part
    is checked against computed joints only.

    It describes first loading. The status is 1 outside the span of the measured crowned joints
    that it was checked on: α from 0.007 to 6.1 and τ from 35 to 13,300.

    >>> joint = crowned_contact(force=1e3, k1=16.2, k2=16.2, roughness=2e-6, slope=0.1,
    ...                         vickers_c1=6.27e9, vickers_c2=-0.229, effective_modulus=105e9,
    ...                         curvature_radius=1.0, specimen_radius=12.5e-3)
    >>> print(f"{joint.resistance:.2f} K/W")
    9.44 K/W

    Source: Bahrami, Culham, Yovanovich and Schneider (2004), "Thermal contact resistance of
    nonconforming rough surfaces, part 2: thermal model", J. Thermophysics and Heat Transfer 18,
    218, taken second-hand and checked against measurements.
    """
    ks = mean_conductivity(k1, k2)
    hertz, alpha, tau, patch = crowned_patch(force, curvature_radius, effective_modulus, roughness)
    radius = jnp.minimum(patch, specimen_radius)
    hardness = vickers_c1 * power(1e6 * roughness / slope, vickers_c2)
    spots = 0.565 * hardness * roughness / (slope * ks * force)
    bare = jnp.maximum(specimen_radius - patch, 0.0) / specimen_radius
    resistance = (spots + power(bare, 1.5) / (2 * ks * radius)) / conductance_factor
    area = math.pi * specimen_radius**2
    if k_gap is not None:
        unit, pressure = ks / (2 * specimen_radius), force / area
        fraction = log_area_fraction(
            pressure / vickers_c1, vickers_c2, spot_diagonal(roughness, slope)
        )
        centre = 1 / (1 + 1.37 * alpha * power(tau, -0.075))  # the pressure there, over Hertz's
        added = added_by_gas(
            patch / specimen_radius,
            1.5 * centre * (patch / hertz) ** 2 - 1,
            exp(fraction),
            specimen_radius**2 / (2 * curvature_radius * roughness),
            2 * specimen_radius * pressure / (effective_modulus * roughness),
            COEFFICIENT * ks * slope / roughness * exp(EXPONENT * fraction) / unit,
            k_gap / (roughness * unit),
            jump_distance / roughness,
        )
        resistance /= 1 + resistance * area * unit * added
    checked = {
        "α = roughness · curvature_radius/aH² should be from 0.007 to 6.1": (alpha >= 0.007)
        & (alpha <= 6.1),
        "τ = curvature_radius/aH should be from 35 to 13,300": (tau >= 35) & (tau <= 13_300),
    }
    conductance = 1 / (resistance * area)
    return CrownedContact(resistance, conductance, radius, verdict(checked=checked))
