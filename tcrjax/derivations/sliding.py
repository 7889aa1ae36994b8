"""What named materials tell about a flash temperature: whether they melt, or a coating gives."""

from collections.abc import Iterator
from dataclasses import replace
from types import ModuleType

from tcrjax.aliases import Values
from tcrjax.derivations.bodies import Body, figure
from tcrjax.derivations.declaration import Derivation, Shorthand
from tcrjax.models.conductivity import ROOM
from tcrjax.models.verdict import Limits

SHORTHANDS: dict[str, Shorthand] = {}

_NEVER = 1e30  # K: the melting point of a material that has none on record
_BULK = "temperature of the bulk"
# A contact's radius goes as the cube root of the compliance, so this ratio moves it by a tenth.
_COMPLIANCE = 4 / 3


def _solid(name: str, body: Body, temperature: Values) -> Limits:
    limit = f"the contact should stay under the melting point of {name}"
    return {limit: temperature < figure(body, "melting_point", _NEVER)}


def _melting(name: str, rise: str) -> Derivation:
    return Derivation(
        name=f"melting of {name} in sliding",
        only_for=("sliding",),
        needs=(name, _BULK, rise),
        function=lambda xp, body, bulk, rise: _solid(name, body, bulk + rise),
    )


def _surface_melts(
    xp: ModuleType, coating: Body, substrate: Body, thickness: Values, bulk: Values, rise: Values
) -> Limits:
    melting = (figure(body, "melting_point", _NEVER) for body in (coating, substrate))
    limit = "the surface should stay under its melting point"
    return {limit: bulk + rise < xp.where(thickness > 0, *melting)}


def _stiffness(n: str, size: str) -> Iterator[Derivation]:
    """The modulus of the pair is that of the bodies, which holds only under a thin coating.

    A layer of thickness t takes about t/(t + a) of the strain under a contact of radius a.
    """
    limit = (
        f"the coating on body {n} should be too thin to change the size of the contact, since its "
        "stiffness is ignored; give an effective_modulus that allows for it"
    )

    def named(
        xp: ModuleType, thickness: Values, radius: Values, body: Body, coating: Body
    ) -> Limits:
        young, layer = figure(body, "young"), figure(coating, "young")
        contrast = xp.where(layer > 0, young / xp.where(layer > 0, layer, 1.0), 2.0)
        ratio = 1 + thickness / (thickness + radius) * (contrast - 1)
        return {limit: (ratio <= _COMPLIANCE) & (ratio >= 1 / _COMPLIANCE)}

    needs, coating = (f"coating_thickness{n}", size), f"coating{n}"
    yield Derivation(
        name=f"stiffness of {coating} beside {size}",
        only_for=("sliding",),
        needs=(*needs, f"material{n}", coating),
        applies=lambda context: "effective_modulus" in context.derived,
        function=named,
    )
    yield Derivation(
        name=f"thickness of an unnamed {coating} beside {size}",
        only_for=("sliding",),
        needs=needs,
        applies=lambda context: (
            "effective_modulus" in context.derived and coating not in context.names
        ),
        function=lambda xp, thickness, radius: {limit: thickness <= radius / 2},
    )


DERIVATIONS = [
    Derivation(
        name="the bulk's temperature",
        gives=(_BULK,),
        needs=("temperature",),
        function=lambda xp, t: t,
        role="intermediate",
    ),
    Derivation(
        name="the bulk at room temperature",
        gives=(_BULK,),
        function=lambda xp: ROOM,
        role="intermediate",
    ),
    Derivation(
        name="a rise that no solid survives",
        only_for=("sliding",),
        needs=("temperature_rise",),
        function=lambda xp, rise: {
            "temperature_rise should be under 5,000 K: no solid survives that": rise < 5e3
        },
    ),
    *(_melting(f"material{n}", f"interface_rise{n}") for n in "12"),
    *(_melting(f"coating{n}", "temperature_rise") for n in "12"),
    *(
        d
        for n in "12"
        for size in ("contact_radius", "contact_half_width")
        for d in _stiffness(n, size)
    ),
    Derivation(
        name="melting of a coated body",
        only_for=("coated_melting",),
        needs=("material1", "material2", "thickness", _BULK, "temperature_rise"),
        function=_surface_melts,
    ),
    replace(
        _melting("material1", "temperature_rise"),
        name="melting of a bare body",
        only_for=("coated_melting",),
        applies=lambda context: "thickness" not in context.given,
    ),
]
