"""A layer of grease, a pad or a foil between two faces."""

from typing import Annotated, NamedTuple

import jax.numpy as jnp
from jax import Array

from tcrjax.models import cautions
from tcrjax.models.declaration import Rule, Unused, model, verdict
from tcrjax.models.quantities import (
    AreaResistance,
    Conductance,
    Length,
    Pressure,
    Real,
    Stress,
)
from tcrjax.models.scope import Phrase
from tcrjax.quantity import POSITIVE, Quantity


class InterfaceLayer(NamedTuple):
    conductance: Conductance
    area_resistance: AreaResistance
    bond_line: Annotated[Length, "thickness of the layer under load"]
    status: Array


@model(
    Rule(
        "pressure must be below layer_modulus",
        lambda pressure, layer_modulus: layer_modulus is None or pressure < layer_modulus,
    ),
    cautions.plausible("layer_thickness", 0, 0.02, "at most 20 mm (is a unit missing?)"),
    cautions.plausible(
        "boundary_resistance", 0, 0.01, "at most 0.01 m²K/W (is a unit such as mm2K/W missing?)"
    ),
    derivations=["layer"],
    laws=[Phrase("R = bond_line/$k_gap + $boundary_resistance")],
    exclusive={"k_gap": "the conductivity of the layer"},
    unused=[
        Unused(
            ("pressure",),
            Rule(
                "a layer without a layer_modulus is rigid",
                lambda layer_modulus: layer_modulus is None,
            ),
        ),
        Unused(("layer_modulus",), Rule("there is no pressure", lambda pressure: pressure == 0)),
    ],
)
def interface_layer(
    *,
    k_gap: Annotated[Real, Quantity("conductivity of the gap's filler", "W/m/K", POSITIVE)],
    layer_thickness: Annotated[Length, "thickness of the layer before loading"],
    boundary_resistance: Annotated[AreaResistance, "resistance of both its faces together"] = 0.0,
    pressure: Pressure = 0.0,
    layer_modulus: Annotated[Stress, "compressive modulus of a pad; rigid if left out"]
    | None = None,
) -> InterfaceLayer:
    """Conductance of a grease, a pad or a foil that fills the gap.

        bond_line = layer_thickness (1 − pressure/layer_modulus)
        R = bond_line/k_gap + boundary_resistance

    A grease's bond line is set by its filler and its flow, not by the roughness: measure it, or
    take the maker's figure. The pressure acts only through `layer_modulus`. A real pad stiffens
    as it thins, so the status is 1 once it has lost half its thickness. Chain the layer before
    `plate_joint` or `ring_joint`. `bolted_joint` takes these inputs itself.

    >>> grease = interface_layer(k_gap=3.7, layer_thickness=50e-6, boundary_resistance=4.2e-6)
    >>> print(f"{grease.conductance:.0f} W/m²/K")
    56454 W/m²/K

    Source: resistances in series, the line that ASTM D5470 fits to resistance against thickness.
    """
    strain = jnp.zeros_like(pressure) if layer_modulus is None else pressure / layer_modulus
    bond_line = layer_thickness * (1 - strain)
    resistance = bond_line / k_gap + boundary_resistance
    checked = {"pressure should be at most half of layer_modulus": strain <= 0.5}
    return InterfaceLayer(1 / resistance, resistance, bond_line, verdict(checked=checked))
