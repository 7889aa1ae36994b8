"""The gas in the gap of a joint."""

import math
from collections.abc import Sequence
from functools import reduce
from types import ModuleType
from typing import Annotated, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from tcrjax.aliases import Numeric
from tcrjax.models import gas_coefficients as fits
from tcrjax.models.declaration import model, verdict
from tcrjax.models.quantities import GapConductivity, JumpDistance, Real, Stress, Temperature
from tcrjax.models.verdict import Limits
from tcrjax.numerics.elementary import log
from tcrjax.quantity import Domain, Quantity

Gas = Annotated[Literal["air", "nitrogen", "helium", "argon"], "the gas in the gap"]
Accommodation = Annotated[
    Real, Quantity("thermal accommodation coefficient of surface {n}", "", Domain(0, 1, True))
]
DENSEST = 2e5  # Pa


class GapGas(NamedTuple):
    k_gap: GapConductivity
    jump_distance: JumpDistance
    status: Array


@model()
def gap_gas(
    *,
    gas: Gas,
    temperature: Temperature,
    gas_pressure: Annotated[Stress, "absolute pressure of the gas"],
    accommodation1: Accommodation,
    accommodation2: Accommodation,
) -> GapGas:
    """Conductivity and temperature-jump distance of the gas between two surfaces.

        jump_distance = ((2 − a1)/a1 + (2 − a2)/a2) · 2γ/(γ + 1) · Λ/Pr
        Λ = (μ/gas_pressure) √(π R T/2)

    The gas is dry, dilute and ideal, so k_gap depends on temperature alone; a low pressure acts
    through the jump distance. Chain it before `plastic_contact` or `elastic_contact`. On
    engineering metals, a is about 0.8 for air and nitrogen, 0.9 for argon and 0.6 for helium.

    From 200 to 1500 K and up to 200 kPa, both results are within 1 % of CoolProp's real gas.
    Outside that range the status is 1, and the conductivity continues as a power law.

    >>> air = gap_gas(gas="air", temperature=300, gas_pressure=101325,
    ...               accommodation1=0.8, accommodation2=0.8)
    >>> print(f"{air.k_gap:.4f} W/m/K, {air.jump_distance * 1e6:.2f} µm")
    0.0264 W/m/K, 0.33 µm

    Source: the kinetic theory of the temperature jump, with the conductivity and heat capacity
    fitted to CoolProp.
    """
    row = fits.GAS_CONSTANT[gas], fits.LOG_K[gas], fits.HEAT_CAPACITY[gas]
    k, jump, checked = dilute_gas(
        jnp, row, temperature, gas_pressure, accommodation1, accommodation2
    )
    return GapGas(k, jump, verdict(checked=checked))


def dilute_gas(
    xp: ModuleType,
    row: tuple[Numeric, Sequence[Numeric], Sequence[Numeric]],
    temperature: Numeric,
    pressure: Numeric,
    first: Numeric,
    second: Numeric,
) -> tuple[Array, Array, Limits]:
    """k, the jump distance and the limits, for a gas's constant and its two series."""
    constant, series, heat_capacity = row
    ln = np.log if xp is np else log
    cold, hot = xp.less(temperature, fits.COLDEST), xp.greater(temperature, fits.HOTTEST)
    within = xp.where(cold, fits.COLDEST, xp.where(hot, fits.HOTTEST, temperature))
    x = ln(within / fits.REFERENCE)

    def at(terms: Sequence[Numeric]) -> Numeric:
        return reduce(lambda total, term: total * x + term, reversed(terms))

    exponent = at([n * term for n, term in enumerate(series)][1:])
    k = xp.exp(at(series) + exponent * ln(temperature / within))

    # With Pr = μ cp/k and γ = cp/(cp − R), the viscosity cancels.
    capacity = 2 * at(heat_capacity) - 1  # (cp + cv)/R
    walls = 2 / first + 2 / second - 2
    jump = walls * k * xp.sqrt(2 * math.pi * temperature / constant) / (capacity * pressure)
    checked = {
        "the gas's temperature should be from 200 to 1500 K": ~cold & ~hot,
        "gas_pressure should be at most 200 kPa": pressure <= DENSEST,
    }
    return k, jump, checked
