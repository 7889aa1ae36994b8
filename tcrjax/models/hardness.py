"""A surface's microhardness: at the size of its contact spots, and estimated from the bulk's."""

import math
from types import ModuleType

from jax import Array

from tcrjax.aliases import Values
from tcrjax.models.quantities import Real
from tcrjax.numerics.elementary import log

SPOT_GROWTH = 0.071  # Song and Yovanovich: a spot's size goes as this power of the area fraction
BRINELL_PER_VICKERS = 0.95
# Sridhar and Yovanovich's correlation spans 1.3 to 7.6 GPa Brinell. These limits are Vickers. At
# its soft end it is 2.2 times the bulk's, so it is phased in from 100 to 155 HV.
SOFTEST, _CORRELATED, HARDEST, _BULK_AGAIN = 0.981e9, 1.52e9, 7.6e9 / BRINELL_PER_VICKERS, 12e9
_SCALE = 3178e6  # Pa

BELOW = (
    "the bulk hardness stands in for a soft material's microhardness; a machined surface is "
    "harder, by up to 2.5 times, so the conductance errs high"
)
WITHIN = (
    "the microhardness is estimated from the bulk hardness by Sridhar and Yovanovich's correlation "
    "for machined metals; polished surfaces and aluminium alloys are softer, so for them the "
    "conductance errs low, by up to half"
)
ABOVE = (
    "the bulk hardness stands in for a very hard material's microhardness; small indentations "
    "are somewhat harder, so the conductance errs high"
)


def spot_diagonal(roughness: Real, slope: Real) -> Real:
    """The diagonal, in µm, of a Vickers indentation that stands for the contact spots.

    A spot's own is this times the area fraction to the power `SPOT_GROWTH`.
    """
    return 1.62e6 * roughness / slope


def log_area_fraction(load: Real, vickers_c2: Real, diagonal: Real) -> Array:
    """ln(pressure/microhardness) by Song and Yovanovich, where `load` is pressure/vickers_c1."""
    return (log(load) - vickers_c2 * log(diagonal)) / (1 + SPOT_GROWTH * vickers_c2)


def microhardness(xp: ModuleType, bulk: Values) -> tuple[Values, Values]:
    """(vickers_c1, vickers_c2) from a bulk Vickers hardness in Pa, for `xp` NumPy or JAX.

    From 155 HV to `HARDEST` it is the correlation. Far outside, where that cubic runs wild, it is
    the bulk figure with no size effect. It passes from one to the other without a step.

    >>> import numpy as np
    >>> c1, c2 = microhardness(np, 1.756e9)  # Nickel 200: 6.30 GPa and -0.264 when indented
    >>> print(f"{c1:.3g} {c2:.3f}")
    6.31e+09 -0.253
    """
    ln = xp.log(bulk)
    rising = (ln - math.log(SOFTEST)) / math.log(_CORRELATED / SOFTEST)
    falling = (math.log(_BULK_AGAIN) - ln) / math.log(_BULK_AGAIN / HARDEST)
    weight = xp.clip(xp.minimum(rising, falling), 0, 1)
    h = xp.clip(bulk, SOFTEST, HARDEST) * (BRINELL_PER_VICKERS / _SCALE)
    c1 = 4.0 + h * (-5.77 + h * (4.0 - 0.61 * h))
    gain = c1 * BRINELL_PER_VICKERS / h
    return bulk * gain**weight, weight * (0.442 * h / c1 - 0.370) + 0.0


def caveat(bulk: float) -> str:
    """Which estimate a bulk Vickers hardness gets, and which way it errs."""
    halfway = math.sqrt(SOFTEST * _CORRELATED)
    return BELOW if bulk < halfway else WITHIN if bulk <= HARDEST else ABOVE
