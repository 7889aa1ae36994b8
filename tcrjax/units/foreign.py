"""Quantities of other libraries. Pint converts its own: its symbols are not all ours."""

from typing import Any

import numpy as np

from tcrjax.errors import InputError
from tcrjax.units.differences import is_difference
from tcrjax.units.symbols import DIMENSIONS, Unit, si_name


def carries_unit(value: object) -> bool:
    """Whether NumPy would drop a unit from this value."""
    if isinstance(value, np.ndarray):  # astropy's and unyt's quantities are arrays
        return hasattr(value, "unit") or hasattr(value, "units")
    return hasattr(value, "magnitude") and hasattr(value, "units")


def from_pint(value: object, name: str, unit: str | None) -> tuple[np.ndarray | float, str]:
    """A quantity's magnitude in the SI unit `unit`, or in that of its dimension, and that unit."""
    if not hasattr(value, "m_as"):
        raise InputError(f"{name} has a unit from a library other than pint; give it in SI")
    given: Any = value
    if unit is None:
        unit = si_name(Unit(powers=tuple(int(given.dimensionality.get(d, 0)) for d in DIMENSIONS)))
    try:
        if unit == "K" and is_difference(name):
            given = given - type(given)(0.0, given.units)
        return given.m_as(unit or "dimensionless"), unit
    except (TypeError, ValueError, AttributeError):
        wanted = unit or "a pure number"
        raise InputError(f"{name}: '{given.units}' does not convert to {wanted}") from None
