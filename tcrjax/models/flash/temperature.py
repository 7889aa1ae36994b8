"""The flash temperature of a coated body under a moving source of heat."""

from typing import Annotated, Literal, NamedTuple

import jax.numpy as jnp
from jax import Array

from tcrjax.errors import InputError
from tcrjax.models.declaration import Rule, Unused, model, verdict
from tcrjax.models.flash import exact, methods
from tcrjax.models.flash.groups import FINITE, Groups, finite, interface_limits
from tcrjax.models.quantities import (
    Conductivity,
    Coordinate,
    Diffusivity,
    Distance,
    HeatFlux,
    Length,
    NonNegative,
    Number,
    Positive,
    Real,
    TemperatureDifference,
)
from tcrjax.models.scope import Phrase
from tcrjax.quantity import NON_NEGATIVE, Quantity

Flux = Annotated[HeatFlux, "mean heat flux that enters this body under the source"]
Side = Annotated[Length, "side of the square source, or diameter of the round one"]
Speed = Annotated[Real, Quantity("speed of the source over the body", "m/s", NON_NEGATIVE)]
Coating = Annotated[Distance, "thickness of the coating, which is body 1"]
Position = Annotated[Coordinate, "distance behind the source's leading edge"]
Rise = Annotated[TemperatureDifference, "peak temperature rise of the surface"]
Method = Annotated[
    Literal["exact", "stationary", "fast", "blend", "effective_layer"],
    "the full solution, or one of the approximations",
]
Shape = Annotated[
    Literal["square", "circle", "hertz"], "uniform square or circle, or a Hertzian contact's circle"
]
MOVING = "speed must be above 0 for the fast solution"
NEAR = "the peak under the coating must lie within 1e9 sides of the source"


class Flash(NamedTuple):
    temperature_rise: Rise
    peclet: Annotated[NonNegative, "Péclet number of the coating, speed · side/diffusivity1"]
    coating_ratio: Annotated[Positive, "rise over that of the bare substrate"]
    status: Array


class FlashProfile(NamedTuple):
    surface_rise: Annotated[TemperatureDifference, "temperature rise of the surface"]
    interface_rise: Annotated[TemperatureDifference, "temperature rise under the coating"]
    status: Array


class FlashPeaks(NamedTuple):
    temperature_rise: Rise
    peak_position: Annotated[Position, "distance of the surface peak behind the leading edge"]
    interface_rise: Annotated[TemperatureDifference, "peak temperature rise under the coating"]
    interface_peak_position: Annotated[Position, "distance of that peak behind the leading edge"]
    interface_ratio: Annotated[Positive, "peak under the coating over the surface peak"]
    status: Array


class FastProfile(NamedTuple):
    surface_rise: Annotated[TemperatureDifference, "temperature rise of the surface"]
    heating_depth: Annotated[Length, "thickness beyond which a coating hides its substrate"]
    status: Array


@model(
    Rule(
        "a coated body needs thickness, k2 and diffusivity2, and a bare one none of them",
        lambda thickness, k2, diffusivity2: (
            (thickness is None) == (k2 is None) == (diffusivity2 is None)
        ),
    ),
    chunk=512,
    derivations=["coated_melting"],
    laws=[
        Phrase("blend: θ = (S^−$blend_exponent + F^−$blend_exponent)^(−1/$blend_exponent)"),
        Phrase("effective_layer: S is that of the depth δ (1 + Pe1)^$depth_exponent"),
    ],
    unused=[
        Unused(
            ("blend_exponent",), Rule("the method is not blend", lambda method: method != "blend")
        ),
        Unused(
            ("depth_exponent",),
            Rule("the method is not effective_layer", lambda method: method != "effective_layer"),
        ),
    ],
)
def flash_temperature(
    *,
    heat_flux: Flux,
    side: Side,
    speed: Speed,
    thickness: Coating | None = None,
    k1: Conductivity,
    k2: Conductivity | None = None,
    diffusivity1: Diffusivity,
    diffusivity2: Diffusivity | None = None,
    method: Method = "exact",
    shape: Shape = "square",
    blend_exponent: Annotated[Positive, "n of the blend: 1 is Archard's, 2 Greenwood's"] = 2.0,
    depth_exponent: Annotated[Number, "m of the effective layer's depth"] = 0.5,
) -> Flash:
    """Peak temperature rise of a bare or coated body under a source of heat that moves over it.

    A bare body is body 1 alone, with no `thickness`.
    The coating (1) is in perfect contact with a half-space (2), properties are constant, the
    rest of the surface is insulated and the motion is steady. With θ = T k1/(heat_flux · side),
    δ = thickness/side, K = k2/k1 and Pej = speed · side/diffusivityj, the methods are

        exact            the peak of the field whose Fourier transform is the source's times
                         (κ1 + K κ2 tanh κ1δ)/(κ1 (K κ2 + κ1 tanh κ1δ)),  κj² = ξ² + η² + i Pej ξ
        stationary       S(K, δ) = S0 + 2 Σ (−C)ⁿ Gn,  C = (K − 1)/(K + 1),  S0 = (2/π) asinh 1,
                         where Gn is a uniform body's θ at the depth 2nδ
        fast             F = 2/√(π Pe1) [1 + 2 Σ (−C)ⁿ √π ierfc(n δ √Pe1)],
                         with K √(Pe2/Pe1) for the K in C
        blend            (S⁻ⁿ + F⁻ⁿ)^(−1/n)
        effective_layer  2/√(π (4 + Pe1)) S(K √((1 + Pe2)/(1 + Pe1)), δ (1 + Pe1)^m)/S0

    Prefer "exact": on a coated body the others can be out by a factor of two or more. They are
    for the square, and "stationary" for the uniform "circle" too. The "hertz" source has the flux
    1.5 √(1 − r²/a²) times the mean. `coating_ratio` compares with the same method at no thickness.

    Status 1: beyond δ ≤ 1e3, K from 1e-4 to 1e4, Pe1/Pe2 from 1e-3 to 1e3 and Pej ≤ 1e7, inside
    which "exact" holds to 1e-6, or 1e-5 for a round source; an approximation that may be over
    20 % out; "stationary" with a Pej above 0.4; "fast" with one below 20. At rest the
    approximations need only K from 1e-7 to 1e7. Status 2: "fast" at rest. At rest the slope of a
    blend with n < 2 against speed is infinite, and comes out as 0.

    >>> flash = flash_temperature(heat_flux=1e9, side=20e-6, speed=2, thickness=2e-6,
    ...                           k1=3, k2=45, diffusivity1=1.5e-6, diffusivity2=12e-6)
    >>> print(f"{flash.temperature_rise:.1f} K, {flash.coating_ratio:.2f} times the bare steel's")
    822.0 K, 4.46 times the bare steel's

    Source: Evtushenko, Ivanik and Evtushenko (received 2004), "Приближенный метод определения
    максимальной температуры при квазистационарном нагреве кусочно-однородного полупространства",
    eqs. (2.11), (3.8), (4.7) and (5.3) to (5.6), with the misprints corrected.
    """
    if shape != "square" and method != "exact" and (shape, method) != ("circle", "stationary"):
        raise InputError(
            f"method={method!r} has no formula for shape={shape!r}: use method='exact'"
        )
    if thickness is None or k2 is None or diffusivity2 is None:
        thickness, k2, diffusivity2 = jnp.zeros_like(side), k1, diffusivity1
    groups = Groups.of(side, speed, thickness, k1, k2, diffusivity1, diffusivity2)
    peak = {
        "exact": lambda: methods.exact(groups, shape),
        "stationary": lambda: methods.at_rest(groups, shape),
        "fast": lambda: methods.fast(groups),
        "blend": lambda: methods.blend(groups, jnp.asarray(blend_exponent)),
        "effective_layer": lambda: methods.effective_layer(groups, jnp.asarray(depth_exponent)),
    }[method]()
    solved, (coated, bare) = finite(jnp.stack([peak.coated, peak.bare]))
    rise = heat_flux * side / k1 * coated
    moving = {MOVING: speed > 0} if method == "fast" else {}
    state = verdict(solved=moving).then(verdict(solved={FINITE: solved}, checked=peak.checked))
    return Flash(rise, groups.peclet, coated / bare, state)


@model(chunk=128)
def flash_profile(
    *,
    heat_flux: Flux,
    side: Side,
    speed: Speed,
    thickness: Coating,
    k1: Conductivity,
    k2: Conductivity,
    diffusivity1: Diffusivity,
    diffusivity2: Diffusivity,
    position: Position,
    shape: Shape = "square",
) -> FlashProfile:
    """Exact temperature rise along the centre line of the source of a `flash_temperature`.

    The source covers positions from 0 to `side`. Negative ones lie ahead of it, and larger ones
    in its wake. In the notation of that model, the coating's underside has the transform

        1/(K κ2 cosh κ1δ + κ1 sinh κ1δ) times the source's

    The error is below 1e-5 of each line's own peak, or 1e-4 for a round source, so the far tails
    are not accurate relative to themselves. Status 1: beyond the range of `flash_peaks`. The slope
    of the surface temperature is infinite at both edges of a uniform source.

    >>> wake = flash_profile(heat_flux=1e9, side=20e-6, speed=2, thickness=2e-6, k1=3, k2=45,
    ...                      diffusivity1=1.5e-6, diffusivity2=12e-6, position=30e-6)
    >>> print(f"{wake.surface_rise:.1f} K on top, {wake.interface_rise:.1f} K underneath")
    110.7 K on top, 83.7 K underneath

    Source: Evtushenko, Ivanik and Evtushenko, eqs. (2.8) to (2.12).
    """
    groups = Groups.of(side, speed, thickness, k1, k2, diffusivity1, diffusivity2)
    solved, lines = finite(exact.profile(shape, groups.stacked(jnp.asarray(position / side))))
    surface, interface = heat_flux * side / k1 * jnp.where(lines > 0, lines, 0)
    state = verdict(solved={FINITE: solved}, checked=interface_limits(groups))
    return FlashProfile(surface, interface, state)


@model(chunk=128, derivations=["coated_melting"])
def flash_peaks(
    *,
    heat_flux: Flux,
    side: Side,
    speed: Speed,
    thickness: Coating,
    k1: Conductivity,
    k2: Conductivity,
    diffusivity1: Diffusivity,
    diffusivity2: Diffusivity,
    shape: Shape = "square",
) -> FlashPeaks:
    """Height and place of the peaks of a `flash_profile`, on the surface and under the coating.

    The surface peak lies between the middle of the source and its trailing edge. Heat needs time
    to cross the coating, so the peak underneath lies many sides behind when δ² Pe1 is large.
    `interface_ratio` is the paper's β. A coating that insulates well makes the surface profile
    flat on top: the peak's height is then as accurate as ever, but its place is not.
    Nor is that of the broad peak under a thick coating.

    Status 1: beyond δ ≤ 100, K from 1e-4 to 1e4, Pe1/Pe2 from 1e-3 to 1e3, Pej ≤ 1e7 and
    δ² Pe1 ≤ 1e7, inside which both heights hold to 2e-6, or 1e-5 for a round source. Status 2: a
    peak more than 1e9 sides behind the source.

    >>> peaks = flash_peaks(heat_flux=1e9, side=20e-6, speed=2, thickness=10e-6, k1=3, k2=45,
    ...                     diffusivity1=1.5e-6, diffusivity2=12e-6)
    >>> print(f"β = {peaks.interface_ratio:.4f} at {peaks.interface_peak_position * 1e6:.1f} µm")
    β = 0.0303 at 46.7 µm

    Source: Evtushenko, Ivanik and Evtushenko, eqs. (2.8) to (2.12) and section 6.
    """
    groups = Groups.of(side, speed, thickness, k1, k2, diffusivity1, diffusivity2)
    solved, (surface, interface, place, wake) = finite(exact.both_peaks(shape, groups.stacked()))
    scale = heat_flux * side / k1
    state = verdict(solved={FINITE: solved, NEAR: wake < 1e9}, checked=interface_limits(groups))
    return FlashPeaks(
        scale * surface, side * place, scale * interface, side * wake, interface / surface, state
    )


@model(chunk=512)
def flash_fast_profile(
    *,
    heat_flux: Flux,
    side: Annotated[Side, "side of the square source"],
    speed: Speed,
    thickness: Coating,
    k1: Conductivity,
    k2: Conductivity,
    diffusivity1: Diffusivity,
    diffusivity2: Diffusivity,
    position: Position,
) -> FastProfile:
    """The `flash_profile` of a fast square source, in which heat flows only into the depth.

    With X = position/side from 0 to 1, and C as in the "fast" `flash_temperature`:

        θ(X) = 2 √(X/(π Pe1)) [1 + 2 Σ (−C)ⁿ √π ierfc(n δ √(Pe1/X))]

    It is 0 ahead of the source, and θ(X) − θ(X − 1) behind it. A coating that is thicker than the
    heating depth, side/√(1 + Pe1), heats up as if it had no substrate.

    Status 1: where the "fast" peak has it, and more than Pej/20 sides behind the leading edge,
    where the wake has spread sideways. Status 2: at rest.

    >>> fast = flash_fast_profile(heat_flux=1e9, side=20e-6, speed=20, thickness=2e-6, k1=3, k2=45,
    ...                           diffusivity1=1.5e-6, diffusivity2=12e-6, position=10e-6)
    >>> print(f"{fast.surface_rise:.1f} K, heated to {fast.heating_depth * 1e6:.2f} µm")
    325.6 K, heated to 1.22 µm

    Source: Evtushenko, Ivanik and Evtushenko, eqs. (4.4) to (4.6) and section 6, with the missing
    factor 2.
    """
    groups = Groups.of(side, speed, thickness, k1, k2, diffusivity1, diffusivity2)
    x = jnp.asarray(position / side)
    solved, (theta,) = finite(methods.fast_profile(groups, x)[None])
    narrow = 20 * x <= jnp.maximum(jnp.minimum(groups.peclet, groups.peclet2), 20)
    checked = {"position should be at most side · Pe/20, where the wake is still narrow": narrow}
    state = verdict(
        solved={MOVING: speed > 0, FINITE: solved}, checked=methods.fast(groups).checked | checked
    )
    return FastProfile(heat_flux * side / k1 * theta, side / jnp.sqrt(1 + groups.peclet), state)
