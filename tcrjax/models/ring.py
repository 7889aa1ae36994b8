"""Two coaxial rings that overlap across a conducting interlayer."""

import math
from typing import Annotated

import jax.numpy as jnp
from jax import Array

from tcrjax.models.declaration import Rule, model, status
from tcrjax.models.plate import Flow, HeatFlow, JointProfile, LapJoint, Thickness
from tcrjax.models.quantities import Conductance, Conductivity, Length, Real
from tcrjax.numerics.bessel import Bessel, cross_product, scaled_bessel
from tcrjax.numerics.elementary import log1p

InnerRadius = Annotated[Length, "inner radius of the overlap"]
OuterRadius = Annotated[Length, "outer radius of the overlap"]
OUTER_BEYOND_INNER = Rule(
    "outer_radius must exceed inner_radius",
    lambda inner_radius, outer_radius: outer_radius > inner_radius,
)


@model(OUTER_BEYOND_INNER)
def ring_joint(
    *,
    k1: Conductivity,
    k2: Conductivity,
    thickness1: Thickness,
    thickness2: Thickness,
    conductance: Conductance,
    inner_radius: InnerRadius,
    outer_radius: OuterRadius,
    flow: Flow = "same",
) -> LapJoint:
    """Resistance of two coaxial rings that overlap across a conducting interlayer.

    With sj = kj thicknessj, a = √(conductance (1/s1 + 1/s2)), x = a r1 and y = a r2:

        same        R = [ln(r2/r1) + (B1 s2/(s1 x) + 2/(x y) + B2 s1/(s2 y))/Z] / (2π (s1 + s2))
        opposite    R = (1/s1 + 1/s2) B1 / (2π x Z)

        B1 = K1(y) I0(x) + I1(y) K0(x)    B2 = K1(x) I0(y) + I1(x) K0(y)
        Z = K1(x) I1(y) − I1(x) K1(y)

    Heat enters ring 1 at the inner radius and leaves ring 2 at the outer radius ("same") or at
    the inner ("opposite"). The assumptions are those of `plate_joint`. Scaled Bessel functions
    and a series for thin rings keep full accuracy where the printed form overflows or cancels.

    >>> joint = ring_joint(k1=167, k2=16.2, thickness1=2e-3, thickness2=1e-3,
    ...                    conductance=5e3, inner_radius=0.01, outer_radius=0.03)
    >>> print(f"{joint.resistance:.4f} K/W")
    1.0687 K/W

    Source: Sokolov and Tarnovsky (received 2008), "Тепловые сопротивления неразъемных соединений
    элементов конструкций", eqs. (13) and (14).
    """
    sheet1, sheet2 = k1 * thickness1, k2 * thickness2
    rate = jnp.sqrt(conductance * (sheet1 + sheet2) / (sheet1 * sheet2))
    span = outer_radius - inner_radius
    x, y, gap = rate * inner_radius, rate * outer_radius, rate * span
    ratio = span / inner_radius
    inner, outer, decay = scaled_bessel(x), scaled_bessel(y), jnp.exp(-gap)
    # B1, B2 and Z, each times exp(−gap).
    b1 = outer.i1 * inner.k0 + outer.k1 * inner.i0 * decay**2
    b2 = inner.k1 * outer.i0 + inner.i1 * outer.k0 * decay**2
    z = cross_product(inner, outer, decay, gap, ratio)
    if flow == "same":
        share = sheet1 / sheet2
        ends = (b1 * y + share * (2 * decay + share * b2 * x)) / (share * x * y * z)
        resistance = (log1p(ratio) + ends) / (2 * math.pi * (sheet1 + sheet2))
    else:
        resistance = (sheet1 + sheet2) * b1 / (2 * math.pi * sheet1 * sheet2 * x * z)
    return LapJoint(resistance, status())


@model(
    OUTER_BEYOND_INNER,
    Rule(
        "radius must lie between inner_radius and outer_radius",
        lambda radius, inner_radius, outer_radius: (
            (inner_radius <= radius) & (radius <= outer_radius)
        ),
    ),
)
def ring_profile(
    *,
    k1: Conductivity,
    k2: Conductivity,
    thickness1: Thickness,
    thickness2: Thickness,
    conductance: Conductance,
    inner_radius: InnerRadius,
    outer_radius: OuterRadius,
    radius: Annotated[Length, "distance from the axis"],
    heat_flow: HeatFlow = 1.0,
    flow: Flow = "same",
) -> JointProfile:
    """Temperatures of both rings across the overlap of a `ring_joint`.

    With sj = kj thicknessj, the difference T1 − T2 is a sum of I0(a r) and K0(a r), and
    s1 T1 + s2 T2 is linear in ln r. Temperatures are measured from that of ring 2 where the heat
    leaves it.

    >>> inlet = ring_profile(k1=167, k2=16.2, thickness1=2e-3, thickness2=1e-3, conductance=5e3,
    ...                      inner_radius=0.01, outer_radius=0.03, radius=0.01, heat_flow=10)
    >>> print(f"{inlet.temperature_rise1:.3f} K")
    10.687 K

    Source: Sokolov and Tarnovsky, eq. (3) with the end conditions (4) and (5).
    """
    sheet1, sheet2 = k1 * thickness1, k2 * thickness2
    rate = jnp.sqrt(conductance * (1 / sheet1 + 1 / sheet2))
    inner, outer, between = (scaled_bessel(rate * r) for r in (inner_radius, outer_radius, radius))
    span = outer_radius - inner_radius
    z = cross_product(inner, outer, jnp.exp(-rate * span), rate * span, span / inner_radius)
    per_radian = heat_flow / (2 * math.pi)

    def difference(r: Real, at: Bessel) -> Array:
        inward, outward = jnp.exp(rate * (inner_radius - r)), jnp.exp(rate * (r - outer_radius))
        fed_inside = inward * (outer.i1 * at.k0 + outer.k1 * at.i0 * outward**2) / inner_radius
        fed_outside = outward * (inner.k1 * at.i0 + inner.i1 * at.k0 * inward**2) / outer_radius
        leaving = fed_outside if flow == "same" else fed_inside
        return per_radian * (fed_inside / sheet1 + leaving / sheet2) / (rate * z)

    here = difference(radius, between)
    if flow == "same":
        along = per_radian * log1p((outer_radius - radius) / radius)
        drop = along + sheet1 * (difference(outer_radius, outer) - here)
    else:
        drop = sheet1 * (difference(inner_radius, inner) - here)
    rise2 = drop / (sheet1 + sheet2)
    return JointProfile(rise2 + here, rise2, status())
