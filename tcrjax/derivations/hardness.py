"""The pair's microhardness: that of the softer body, on record or estimated from its bulk's."""

import math
from collections.abc import Iterator
from functools import lru_cache
from types import ModuleType

import numpy as np

from tcrjax.aliases import Values
from tcrjax.derivations.bodies import Body, figure
from tcrjax.derivations.declaration import (
    Context,
    Derivation,
    Shorthand,
    Spread,
    constant,
    log,
    power,
)
from tcrjax.derivations.hardness_scales import as_hardness, hardness_column
from tcrjax.derivations.materials import Material
from tcrjax.errors import InputError
from tcrjax.models.declaration import Rule, Unused
from tcrjax.models.hardness import BELOW, WITHIN, caveat, microhardness, spot_diagonal
from tcrjax.models.pair import compliance
from tcrjax.models.scope import Phrase
from tcrjax.models.verdict import Limits
from tcrjax.quantity import POSITIVE, Quantity

SHORTHANDS = {
    f"hardness{n}": Shorthand(
        Quantity(
            Phrase(f"bulk hardness of ${{body {n}}}, such as 200 HV, 95 HB or 60 HRC"),
            "Pa",
            POSITIVE,
        ),
        read=as_hardness,
        column=hardness_column,
    )
    for n in "12"
}

DIAGONAL = "diagonal of a spot"  # in µm, of a Vickers indentation that is like one
_SIZES = (1e-3, 1e3)  # µm: beyond these, the body that is softer at the nearer one stays so
_USUAL_SIZES = (2.0, 500.0)  # µm: what a model that does not tell the size of its spots may have
_CLOSE = 1.1  # two hardnesses within this ratio are as good as equal

# No surface is softer than its bulk, so an estimate has a floor. Its logarithm is 0 for a
# microhardness that is on record.
_FIGURES = ("c1", "c2", "ln c1", "ln floor")
OF_BODY = {n: tuple(f"{x} of body {n}" for x in _FIGURES) for n in "12"}
UNDER_COATING = {n: tuple(f"{x} under coating {n}" for x in _FIGURES) for n in "12"}
_BOTH = (*OF_BODY["1"], *OF_BODY["2"])
_PAIR = ("c1 of the pair", "c2 of the pair", "whether the pair's is estimated")


def _estimate(xp: ModuleType, bulk: Values) -> tuple[Values, ...]:
    c1, c2 = microhardness(xp, bulk)
    return c1, c2, log(xp, c1), log(xp, _CLOSE * bulk)


@lru_cache(maxsize=256)
def _figures(material: Material) -> tuple[float, ...]:
    if c1 := material.figures.get("vickers_c1"):
        return c1, material.figures.get("vickers_c2", 0.0), math.log(c1), 0.0
    return tuple(map(float, _estimate(np, np.asarray(material.figures.get("bulk_hardness", 1.0)))))


def on_record(xp: ModuleType, body: Body) -> tuple[Values, ...]:
    def column(i: int) -> Values:
        return body.figure(lambda material: _figures(material)[i])

    return tuple(map(column, range(4)))


def _of_body(n: str, gives: tuple[str, ...], where: str = "") -> Iterator[Derivation]:
    def check(context: Context) -> None:
        for material in context.names[f"material{n}"].chosen:
            if not {"vickers_c1", "bulk_hardness"} & set(material.figures):
                text = (
                    "$material may be the softer body, and has no hardness on record; "
                    f"give $hardness{n} or $target, or a material of your own"
                )
                raise InputError(Phrase(text, material=material.name, target=context.target))

    yield Derivation(
        name=f"microhardness of body {n}{where} from its bulk",
        gives=gives,
        needs=(f"hardness{n}",),
        when=(f"hardness{n}",),
        applies=lambda context: f"hardness{n}" in context.given,
        function=_estimate,
        role="intermediate",
    )
    yield Derivation(
        name=f"microhardness of body {n}{where} on record",
        gives=gives,
        needs=(f"material{n}",),
        when=(f"material{n}",),
        function=on_record,
        role="intermediate",
        check=check,
    )


def _compare(log_diagonal: Values | float, *bodies: Values) -> tuple[Values, Values, Values]:
    """Whether body 1 is softer than any estimate for body 2, the reverse, and 1 softer than 2."""
    (_, slope1, start1, floor1), (_, slope2, start2, floor2) = bodies[:4], bodies[4:]
    one, two = start1 + slope1 * log_diagonal, start2 + slope2 * log_diagonal
    return (floor1 == 0) & (floor2 >= one), (floor2 == 0) & (floor1 >= two), one <= two


def _first_is_softer(xp: ModuleType, diagonal: Values, *bodies: Values) -> tuple[Values, Values]:
    """Whether body 1 is the softer, and whether that rests on no estimate."""
    size = xp.clip(log(xp, diagonal), *map(math.log, _SIZES))
    surely_first, surely_second, less = _compare(size, *bodies)
    first = surely_first | (~surely_second & less)
    return first, surely_first | surely_second | (bodies[3] + bodies[7] == 0)


def _softer(xp: ModuleType, diagonal: Values, *bodies: Values) -> tuple[Values, ...]:
    first, certain = _first_is_softer(xp, diagonal, *bodies)
    c1, c2 = (xp.where(first, bodies[i], bodies[4 + i]) for i in (0, 1))
    return c1, c2, xp.where(certain, xp.zeros_like(c1), 1.0)


def _same_at(sizes: tuple[float, float], text: str) -> Rule:
    """The rule that the same body is the softer at both sizes, and so at all between them."""

    def holds(*bodies: Values) -> Values:
        (a, b, c), (x, y, z) = (_compare(math.log(size), *bodies) for size in sizes)
        return (a == x) & (b == y) & ((c == z) | a | b)

    return Rule(text, holds, _BOTH)


def _is_softer(n: str) -> Rule:
    def holds(diagonal: Values, *bodies: Values) -> Values:
        first, _ = _first_is_softer(np, diagonal, *bodies)
        return first if n == "1" else ~first

    return Rule(Phrase(f"${{body {n}}} is the softer"), holds, (DIAGONAL, *_BOTH))


def _origin(material: Material) -> str:
    if "vickers_c1" in material.figures:
        return f"{material.name}, from {material.sources['vickers_c1']}"
    bulk, source = material.figures["bulk_hardness"], material.sources["bulk_hardness"]
    estimate = f"an estimate from {bulk / 1e9:.3g} GPa in bulk"
    return f"{material.name}, {estimate}, from {source} ({caveat(bulk)})"


def _origins(context: Context, n: str, matters: Values | bool) -> list[str]:
    """Where the figures of body `n` come from, for the designs in which they matter."""
    if not np.any(matters):
        return []
    if UNDER_COATING[n][0] in context.derived:
        coatings = context.names[f"coating{n}"].chosen
        text = f"${{body {n}}} as a spot feels it through $coating"
        return [Phrase(text, coating=_origin(coating)) for coating in coatings]
    if f"microhardness of body {n} from its bulk" in context.derived:
        values = np.ravel(context.values.get(f"hardness{n}", ()))
        ways = (
            dict.fromkeys(map(caveat, (values.min(), values.max())))
            if values.size
            else (BELOW, WITHIN)
        )
        return [Phrase(f"an estimate from $hardness{n} ($how)", how="; ".join(ways))]
    names = context.names[f"material{n}"]
    places = context.values.get(f"material{n}", None)
    if places is None or np.all(matters):
        return list(map(_origin, names.chosen))
    places, matters = np.broadcast_arrays(places, matters)
    return [_origin(names.items[int(place)]) for place in np.unique(places[matters])]


def _source(context: Context) -> str:
    matters: dict[str, Values | bool] = {"1": True, "2": True}
    if all(name in context.values for name in (*_BOTH, _PAIR[0])):
        bodies = [context.values[name] for name in _BOTH]
        diagonal = context.values.get(DIAGONAL, np.asarray(_USUAL_SIZES[0]))
        first, certain = _first_is_softer(np, diagonal, *bodies)
        matters = {
            "1": first | (~certain & (bodies[3] > 0)),
            "2": ~first | (~certain & (bodies[7] > 0)),
        }
    origins = (origin for n in "12" for origin in _origins(context, n, matters[n]))
    return Phrase("the softer body, $origins", origins=Phrase.joined("; ", dict.fromkeys(origins)))


def _coefficients(
    xp: ModuleType, c1: Values, c2: Values, estimated: Values
) -> tuple[Values, Values]:
    return c1, c2


def _plain(xp: ModuleType, c1: Values, c2: Values, estimated: Values) -> Values:
    return c1


def _at_size(xp: ModuleType, c1: Values, c2: Values, estimated: Values, diagonal: Values) -> Values:
    return c1 * power(xp, diagonal, c2)


def _deviation(xp: ModuleType, c1: Values, c2: Values, estimated: Values, *_: Values) -> Values:
    """On record; by the correlation; or the bulk's own, which has no size effect."""
    return xp.where(estimated == 0, 0.1, xp.where(c2 == 0, 0.4, 0.25))


_SPREAD = Spread(
    "microhardness",
    _deviation,
    "10 % between published figures; an estimate's 25 or 40 % is judged",
)


def _no_size_effect(text: str) -> Rule:
    return Rule(text, lambda c2: c2 == 0, (_PAIR[1],))


def _both_or_neither(context: Context) -> None:
    if "vickers_c2" in context.inputs:
        raise InputError(
            "a material's vickers_c1 holds only with its own vickers_c2; give both, or neither"
        )


def _is_wanted(context: Context) -> bool:
    """An optional microhardness that is given as None is left out, whatever the materials."""
    return (
        "microhardness" not in context.declined
        or context.inputs["microhardness"].default is not None
    )


def _source_of_no_size_effect(context: Context) -> str:
    named = any(f"{name}{n}" in context.given for name in ("material", "hardness") for n in "12")
    return "a vickers_c1 of your own is taken as a plain microhardness" if named else ""


def _modulus_on_record(xp: ModuleType, first: Body, second: Body) -> Values:
    """E* for a check. It is vast where a modulus is unknown, and an unknown ν matters little."""
    unknown = {"young": 1e20, "poisson": 0.25}
    constants = [
        xp.asarray(figure(b, key, unknown[key])) for key in unknown for b in (first, second)
    ]
    return xp.asarray(1 / compliance(*constants))


def _plastic(
    xp: ModuleType, modulus: Values, slope: Values, c1: Values, c2: Values, diagonal: Values
) -> Limits:
    """Mikic's elastic contact has a mean pressure of slope · E*/√2 on its spots."""
    limit = (
        "the asperities should yield, but slope · E*/√2 is under the microhardness, so the contact "
        "is elastic and conducts better than this: use elastic_contact"
    )
    return {limit: slope * modulus >= math.sqrt(2) * c1 * xp.exp(c2 * log(xp, diagonal))}


_EITHER = (OF_BODY["1"][0], OF_BODY["2"][0])
_MISSING = {
    name: Phrase(
        f"{{target}} depends on both bodies: give $material{n} too, or $hardness{n}, or {{target}}"
    )
    for n, name in zip("12", _EITHER, strict=True)
}

DERIVATIONS = [
    *(d for n in "12" for d in _of_body(n, OF_BODY[n])),
    *(d for n in "12" for d in _of_body(n, UNDER_COATING[n], " under a coating")),
    Derivation(
        name="diagonal from the finish",
        gives=(DIAGONAL,),
        needs=("roughness", "slope"),
        only_for=("roughness",),
        function=lambda xp, roughness, slope: spot_diagonal(roughness, slope),
        role="intermediate",
    ),
    Derivation(
        name="diagonal of a spot's area",
        gives=(DIAGONAL,),
        needs=("spot_radius",),
        function=lambda xp, radius: math.sqrt(2 * math.pi) * 1e6 * radius,
        role="intermediate",
    ),
    Derivation(
        name="the softer body",
        gives=_PAIR,
        needs=(DIAGONAL, *_BOTH),
        when=_EITHER,
        function=_softer,
        regardless_of=(DIAGONAL,),
        role="intermediate",
        missing=_MISSING,
        unused=(
            Unused((DIAGONAL,), _same_at(_SIZES, "one body is the softer at every size")),
            Unused(OF_BODY["2"], _is_softer("1")),
            Unused(OF_BODY["1"], _is_softer("2")),
        ),
    ),
    Derivation(
        name="the softer body, at any usual size",
        gives=_PAIR,
        needs=_BOTH,
        when=_EITHER,
        function=lambda xp, *bodies: _softer(xp, xp.full_like(bodies[0], _USUAL_SIZES[0]), *bodies),
        role="intermediate",
        missing=_MISSING,
        rules=(
            _same_at(
                _USUAL_SIZES,
                "which body is softer depends on the size of the spots; give the hardness itself",
            ),
        ),
    ),
    Derivation(
        name="Vickers coefficients",
        gives=("vickers_c1", "vickers_c2"),
        needs=_PAIR,
        when=_PAIR[:1],
        only_for=("vickers_c2",),
        function=_coefficients,
        spreads={"vickers_c1": _SPREAD},
        source={"vickers_c1": _source, "vickers_c2": "goes with that vickers_c1"},
    ),
    Derivation(
        name="vickers_c1 alone",
        gives=("vickers_c1",),
        needs=_PAIR,
        when=_PAIR[:1],
        function=_plain,
        source=_source,
        check=_both_or_neither,
        spreads={"vickers_c1": _SPREAD},
        rules=(_no_size_effect("vickers_c1 needs its vickers_c2, which this model does not take"),),
    ),
    Derivation(
        name="no size effect",
        gives=("vickers_c2",),
        when=("vickers_c1",),
        function=constant(0.0),
        source=_source_of_no_size_effect,
    ),
    Derivation(
        name="microhardness at the size of a spot",
        gives=("microhardness",),
        needs=(*_PAIR, DIAGONAL),
        when=_PAIR[:1],
        applies=_is_wanted,
        spreads={"microhardness": _SPREAD},
        function=_at_size,
        source=lambda context: f"at an indentation the size of a spot; {_source(context)}",
    ),
    Derivation(
        name="microhardness without a size effect",
        gives=("microhardness",),
        needs=_PAIR,
        when=_PAIR[:1],
        applies=_is_wanted,
        spreads={"microhardness": _SPREAD},
        function=_plain,
        source=_source,
        rules=(
            _no_size_effect(
                "the materials' microhardness depends on the size of the spots, which is not "
                'known here; give microhardness, or use chain("plastic_contact", ...)'
            ),
        ),
    ),
    Derivation(
        name="modulus on record",
        gives=("modulus on record",),
        needs=("material1", "material2"),
        function=_modulus_on_record,
        role="intermediate",
    ),
    Derivation(
        name="whether the asperities yield",
        only_for=("plasticity",),
        needs=("modulus on record", "slope", "vickers_c1", "vickers_c2", DIAGONAL),
        when=("material1", "material2"),
        applies=lambda context: all(
            "layer_thickness" not in names for names in (context.given, context.derived)
        ),
        function=_plastic,
    ),
]
