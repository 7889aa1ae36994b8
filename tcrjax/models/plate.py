"""Two plates that overlap across a conducting interlayer."""

from typing import Annotated, Literal, NamedTuple

import jax.numpy as jnp
from jax import Array

from tcrjax.models.declaration import Rule, model, status
from tcrjax.models.quantities import (
    Conductance,
    Conductivity,
    Distance,
    Length,
    Real,
    Resistance,
    TemperatureDifference,
)
from tcrjax.quantity import Quantity

Thickness = Annotated[Length, "thickness of part {n}"]
Overlap = Annotated[Length, "length of the overlap, along the heat flow"]
Width = Annotated[Length, "width of the overlap"]
HeatFlow = Annotated[Real, Quantity("heat flow through the joint", "W")]
Flow = Annotated[
    Literal["same", "opposite"], "whether heat leaves part 2 in the direction it entered part 1"
]


class LapJoint(NamedTuple):
    resistance: Resistance
    status: Array


class JointProfile(NamedTuple):
    temperature_rise1: Annotated[TemperatureDifference, "temperature of part 1 above the outlet"]
    temperature_rise2: Annotated[TemperatureDifference, "temperature of part 2 above the outlet"]
    status: Array


@model()
def plate_joint(
    *,
    k1: Conductivity,
    k2: Conductivity,
    thickness1: Thickness,
    thickness2: Thickness,
    conductance: Conductance,
    length: Overlap,
    width: Width,
    flow: Flow = "same",
) -> LapJoint:
    """Resistance of two plates that overlap across a conducting interlayer.

    With Rj = length/(kj thicknessj width) and y = √(conductance · length · width · (R1 + R2)):

        same        R = [R1 R2 + ((R1² + R2²) coth y + 2 R1 R2 csch y)/y] / (R1 + R2)
        opposite    R = (R1 + R2) coth(y)/y

    Heat enters the end of plate 1 and leaves plate 2 at the far end ("same") or at the near end
    ("opposite"). The outer faces are insulated, and each plate has one temperature across its
    thickness. That neglects a resistance of about thickness/(3k) in each plate, so take care
    when it is not small beside 1/conductance.

    >>> joint = plate_joint(k1=167, k2=16.2, thickness1=2e-3, thickness2=1e-3,
    ...                     conductance=5e3, length=0.02, width=0.05)
    >>> print(f"{joint.resistance:.4f} K/W")
    3.2169 K/W

    Source: Sokolov and Tarnovsky (received 2008), "Тепловые сопротивления неразъемных соединений
    элементов конструкций", eqs. (11) and (12).
    """
    sheet1, sheet2 = k1 * thickness1, k2 * thickness2
    # In shares, not powers of the sheets, whose derivatives would underflow in float32.
    inverse = 1 / (sheet1 + sheet2)
    share1, share2 = sheet1 * inverse, sheet2 * inverse
    series = sheet1 * share2
    y = length * jnp.sqrt(conductance / series)
    t = jnp.tanh(y / 2)  # coth y = (1 + t²)/(2t) and csch y = (1 − t²)/(2t): nothing overflows
    if flow == "same":
        spread = 1 + ((share1 - share2) * t) ** 2 + 2 * share1 * share2 * y * t
    else:
        spread = 1 + t * t
    resistance = length * spread / (2 * width * series * y * t)
    return LapJoint(resistance, status())


@model(Rule("position must not exceed length", lambda position, length: position <= length))
def plate_profile(
    *,
    k1: Conductivity,
    k2: Conductivity,
    thickness1: Thickness,
    thickness2: Thickness,
    conductance: Conductance,
    length: Overlap,
    width: Width,
    position: Annotated[Distance, "distance from the end at which heat enters"],
    heat_flow: HeatFlow = 1.0,
    flow: Flow = "same",
) -> JointProfile:
    """Temperatures of both plates along the overlap of a `plate_joint`.

    With sj = kj thicknessj, the difference D = T1 − T2 obeys D'' = conductance (1/s1 + 1/s2) D,
    and s1 T1 + s2 T2 is linear in position. Temperatures are measured from that of plate 2
    where the heat leaves it.

    >>> inlet = plate_profile(k1=167, k2=16.2, thickness1=2e-3, thickness2=1e-3,
    ...                       conductance=5e3, length=0.02, width=0.05, position=0, heat_flow=10)
    >>> print(f"{inlet.temperature_rise1:.3f} K")
    32.169 K

    Source: Sokolov and Tarnovsky, eq. (2) with the end conditions (4) and (5).
    """
    sheet1, sheet2 = k1 * thickness1, k2 * thickness2
    rate = jnp.sqrt(conductance * (1 / sheet1 + 1 / sheet2))
    per_width = heat_flow / width

    def fed_from_zero(x: Real) -> Array:
        """cosh(a (L − x)) / (a sinh aL): the difference for a unit slope at x = 0."""
        waves = jnp.exp(-rate * x) + jnp.exp(-rate * (2 * length - x))
        return waves / (-rate * jnp.expm1(-2 * rate * length))

    def difference(x: Real) -> Array:
        leaving = fed_from_zero(length - x if flow == "same" else x)
        return per_width * (fed_from_zero(x) / sheet1 + leaving / sheet2)

    here = difference(position)
    if flow == "same":
        drop = per_width * (length - position) + sheet1 * (difference(length) - here)
    else:
        drop = sheet1 * (difference(0.0) - here)
    rise2 = drop / (sheet1 + sheet2)
    return JointProfile(rise2 + here, rise2, status())
