"""What a stack's geometry and materials give its parts. Bodies 1 and 2 are a joint's neighbours."""

import math
from types import ModuleType

from tcrjax.aliases import Values
from tcrjax.derivations.bodies import Body, figure, spreads_of
from tcrjax.derivations.declaration import Context, Derivation, Shorthand

SHORTHANDS: dict[str, Shorthand] = {}
_SIDES = ("length1", "length2", "width1", "width2")


def _overlap(xp: ModuleType, *sides: Values) -> Values:
    return xp.minimum(*sides[:2]) * xp.minimum(*sides[2:])


def _in_plane(xp: ModuleType, body: Body, k: Values) -> Values:
    along = figure(body, "k_in_plane")
    return xp.where(along > 0, along, k)


def _source(context: Context) -> str:
    sheets = (m for m in context.names["material1"].chosen if "k_in_plane" in m.figures)
    return "; ".join(dict.fromkeys(f"{m.name}, from {m.sources['k_in_plane']}" for m in sheets))


DERIVATIONS = [
    Derivation(
        name="k along a sheet",
        gives=("k_in_plane1",),
        needs=("material1", "k1"),
        when=("material1",),
        # Other solids need none, except to take the place of one that a fit has supplied.
        applies=lambda context: bool(_source(context)) or "k_in_plane1" in context.given,
        function=_in_plane,
        regardless_of=("k1",),
        source=_source,
        spreads=spreads_of("k_in_plane", "k_in_plane1"),
    ),
    Derivation(
        name="pressure over the overlap",
        only_for=("stacked",),
        gives=("pressure",),
        needs=("force", *_SIDES),
        function=lambda xp, force, *sides: force / _overlap(xp, *sides),
        source="the force over the overlap of the two solids",
        role="restated",
        priority=2,
    ),
    Derivation(
        name="force over the overlap",  # in place of one that a fit held
        only_for=("stacked",),
        gives=("force",),
        needs=("pressure", *_SIDES),
        when=("pressure",),
        applies=lambda context: "pressure" in context.given,
        function=lambda xp, pressure, *sides: pressure * _overlap(xp, *sides),
        role="restated",
        priority=-1,
    ),
    Derivation(
        name="radius of the overlap",
        only_for=("stacked",),
        gives=("specimen_radius",),
        needs=_SIDES,
        function=lambda xp, *sides: xp.sqrt(_overlap(xp, *sides) / math.pi),
        priority=1,
    ),
]
