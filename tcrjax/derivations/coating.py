"""What a named coating on a face of a joint brings beside its conductivity."""

from collections.abc import Iterator
from types import ModuleType

from tcrjax.aliases import Values
from tcrjax.derivations.bodies import Body, lookup
from tcrjax.derivations.declaration import Context, Derivation, Shorthand, Spread, log
from tcrjax.derivations.hardness import DIAGONAL, OF_BODY, UNDER_COATING, on_record
from tcrjax.errors import InputError
from tcrjax.models.hardness import SPOT_GROWTH
from tcrjax.models.scope import Phrase

SHORTHANDS: dict[str, Shorthand] = {}
# A Vickers indentation is a seventh as deep as its diagonal. A spot's is taken at an area fraction
# of 1e-3; a factor of ten in that moves it by 18 %.
_DEPTH = 1e-6 / 7 * 1e-3**SPOT_GROWTH


def _composite(
    xp: ModuleType, coating: Body, thickness: Values, diagonal: Values, *body: Values
) -> tuple[Values, ...]:
    """The figures of a hardness between the coating's and the body's, at the size of a spot.

    With x the depth over the thickness, the coating's weight is exp(−x) if it is the harder, and
    otherwise exp(−x² Hc/H). That is Bhattacharya and Nix's form (1988), for equal moduli and yield
    strengths in proportion to hardness. We have not seen their constants.
    """
    (_, c2_own, start_own, floor_own), (_, c2, start, floor) = on_record(xp, coating), body
    size = log(xp, diagonal)
    own, under = xp.exp(start_own + c2_own * size), xp.exp(start + c2 * size)
    x = _DEPTH * diagonal / (thickness + 1e-18)
    weight = xp.exp(-xp.where(own > under, x, x * x * own / under))
    hardness = weight * own + (1 - weight) * under
    exponent = (weight * own * c2_own + (1 - weight) * under * c2) / hardness
    start = log(xp, hardness) - exponent * size
    floor = xp.where(weight > 0.5, floor_own, floor)
    moved = log(xp, hardness / xp.where(weight > 0.5, own, under))
    return xp.exp(start), exponent, start, xp.where(floor > 0, floor + moved, 0.0)


def _deviation(xp: ModuleType, coating: Body, thickness: Values, *rest: Values) -> Values:
    """A quarter for the coating's hardness and for the rule, as far as the coating matters."""
    diagonal, c1, c2 = rest[:3]
    coated, exponent, *_ = _composite(xp, coating, thickness, *rest)
    change = log(xp, coated / c1) + (exponent - c2) * log(xp, diagonal)
    return 0.25 * xp.minimum(xp.abs(change), 1)


def _of_face(n: str) -> Iterator[Derivation]:
    name = f"coating{n}"

    def check(context: Context) -> None:
        for material in context.names[name].chosen:
            if not {"vickers_c1", "bulk_hardness"} & set(material.figures):
                text = (
                    f"${name} = $material has no hardness on record; give $target, "
                    f"or $coating_k{n} in place of the name"
                )
                raise InputError(Phrase(text, material=material.name, target=context.target))

    yield lookup(name, "typical_thickness", f"coating_thickness{n}", ("coated_faces",))
    yield Derivation(
        name=f"microhardness of body {n} through its coating",
        only_for=("coated_faces",),
        gives=OF_BODY[n],
        needs=(name, f"coating_thickness{n}", DIAGONAL, *UNDER_COATING[n]),
        when=(name,),
        function=_composite,
        role="intermediate",
        priority=1,
        check=check,
        spreads={OF_BODY[n][0]: Spread(f"{name}_hardness", _deviation)},
    )


DERIVATIONS = [*_of_face("1"), *_of_face("2")]
