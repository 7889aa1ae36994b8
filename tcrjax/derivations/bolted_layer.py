"""What follows from a grease, a pad or a foil between bolted plates."""

from tcrjax.derivations.declaration import Derivation, Shorthand
from tcrjax.models.bolted.joint import mean_pressure

SHORTHANDS: dict[str, Shorthand] = {}

DERIVATIONS = [
    Derivation(
        name="mean pressure on a bolted layer",
        only_for=("bolted_layer",),
        gives=("pressure",),
        needs=("force", "outer_radius", "hole_diameter"),
        function=lambda xp, *needs: mean_pressure(*needs),
        source="the mean over the plates",
        priority=1,
    ),
    Derivation(
        name="outer gap filled by a layer",
        only_for=("bolted_layer",),
        gives=("outer_conductance",),
        needs=("layer_thickness", "k_gap", "boundary_resistance", "gap_width"),
        function=lambda xp, thickness, k, faces, width: 1 / ((thickness + width) / k + faces),
        source="the layer fills the gap beyond the contact, as a grease or a soft pad does; for a "
        "foil, give outer_conductance=0",
        priority=1,
    ),
]
# The model takes these even with a layer, so any will do if the user gives none.
DERIVATIONS += [
    Derivation(
        name=f"no {name} under a layer",
        only_for=("bolted_layer",),
        gives=(name,),
        needs=("layer_thickness",),
        function=lambda xp, thickness, value=value: value,
        priority=-1,
    )
    for name, value in (("roughness", 1e-6), ("slope", 0.1), ("vickers_c1", 1e9))
]
