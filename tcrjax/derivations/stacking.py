"""What an assembly's geometry and materials give its parts. Bodies 1 and 2 are a joint's solids."""

import math
from types import ModuleType

from tcrjax.aliases import Values
from tcrjax.derivations.bodies import Body, figure, spreads_of
from tcrjax.derivations.declaration import Context, Derivation, Shorthand
from tcrjax.models.assembly.joints import overlap

SHORTHANDS: dict[str, Shorthand] = {}
_SIDES = ("length1", "length2", "width1", "width2")
_AREA = "area of the overlap"


def _centred_overlap(xp: ModuleType, *sides: Values) -> Values:
    length1, length2, width1, width2 = sides
    return xp.minimum(length1, length2) * xp.minimum(width1, width2)


def _placed_overlap(xp: ModuleType, *sizes: Values) -> Values:
    length1, length2, width1, width2, x1, x2, y1, y2 = sizes
    along, across = overlap(length1, length2, x1 - x2), overlap(width1, width2, y1 - y2)
    # Solids that miss each other have an error of their own, which a negative pressure would hide.
    return xp.where((along > 0) & (across > 0), along * across, 1.0)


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
        name="overlap of centred solids",
        only_for=("centred",),
        gives=(_AREA,),
        needs=_SIDES,
        function=_centred_overlap,
        role="intermediate",
    ),
    Derivation(
        name="overlap of placed solids",
        only_for=("placed",),
        gives=(_AREA,),
        needs=(*_SIDES, "x1", "x2", "y1", "y2"),
        function=_placed_overlap,
        role="intermediate",
    ),
    Derivation(
        name="pressure over the overlap",
        only_for=("stacked",),
        gives=("pressure",),
        needs=("force", _AREA),
        function=lambda xp, force, area: force / area,
        source="the force over the overlap of the two solids",
        role="restated",
        priority=2,
    ),
    Derivation(
        name="force over the overlap",  # in place of one that a fit held
        only_for=("stacked",),
        gives=("force",),
        needs=("pressure", _AREA),
        when=("pressure",),
        applies=lambda context: "pressure" in context.given,
        function=lambda xp, pressure, area: pressure * area,
        role="restated",
        priority=-1,
    ),
    Derivation(
        name="radius of the overlap",
        only_for=("stacked",),
        gives=("specimen_radius",),
        needs=(_AREA,),
        function=lambda xp, area: xp.sqrt(area / math.pi),
        priority=1,
    ),
]
