"""Scans, as the faces of a `scanned_contact` or in place of an Ra."""

from collections.abc import Iterator
from itertools import product
from types import ModuleType

from tcrjax.aliases import Inputs, Values
from tcrjax.derivations.declaration import Catalogue, Choice, Context, Derivation, Shorthand
from tcrjax.derivations.hardness import DIAGONAL
from tcrjax.derivations.scan_files import SCAN_INPUTS, finish, meeting, take_surface
from tcrjax.formats.scans.faults import machining_marks
from tcrjax.models.hardness import SPOT_GROWTH, spot_diagonal
from tcrjax.models.scope import Phrase
from tcrjax.models.surface.heights import Surface
from tcrjax.notes import Note

_USUAL_FRACTION = 1e-3  # of real contact; a factor of ten moves a steel's microhardness by 4 %


def _catalogue(name: str, settings: Inputs) -> Catalogue:
    notes: list[str] = []

    def find(given: object) -> Surface | None:
        surface, lines = take_surface({**settings, name: given}, name[-1])
        notes.extend(lines)
        return surface

    return Catalogue({}, find, notes)


SHORTHANDS = {name: Shorthand(quantity) for name, quantity in SCAN_INPUTS.items()} | {
    f"surface{n}": Shorthand(
        SCAN_INPUTS[f"surface{n}"],
        _catalogue,
        settings=tuple(name for name in SCAN_INPUTS if name[-1] == n and name != f"surface{n}"),
        identify=repr,
        stands_for=(f"rq{n}", f"slope{n}"),
    )
    for n in "12"
}


def _of_scan(symbol: str, n: str) -> Derivation:
    name, gives = f"surface{n}", f"{symbol}{n}"

    def source(context: Context) -> str:
        return "; ".join(dict.fromkeys(finish(s, n)[1][gives] for s in context.names[name].chosen))

    def check(context: Context) -> Iterator[Note]:
        for marks in filter(None, map(machining_marks, context.names[name].chosen)):
            yield Note("warning", Phrase(f"${name}: $marks", marks=marks))

    return Derivation(
        name=f"{gives} of a scan",
        check=check,
        gives=(gives,),
        needs=(name,),
        when=(name,),
        excludes=(f"ra{n}", f"rq{n}") if symbol == "rq" else (),
        function=lambda xp, scan: scan.figure(lambda surface: float(finish(surface, n)[0][gives])),
        source=source,
        priority=1,
    )


def _diagonal(xp: ModuleType, *scans: Choice[Surface]) -> Values:
    """The size of indentation that suits the faces. Flat ones have no solution in any case."""
    rq = xp.sqrt(sum(scan.figure(lambda surface: surface.rq**2) for scan in scans))
    slope = xp.sqrt(sum(scan.figure(lambda surface: surface.slope**2) for scan in scans))
    rough = slope > 0
    size = spot_diagonal(rq, xp.where(rough, slope, 1.0)) * _USUAL_FRACTION**SPOT_GROWTH
    return xp.where(rough, size, 1.0)


def _meeting(context: Context) -> Iterator[Note]:
    """How the maps are laid together."""
    first, second, turns = (
        context.names[name].chosen if name in context.names else [context.values.get(name, usual)]
        for name, usual in (("surface1", None), ("surface2", None), ("orientation", "aligned"))
    )
    turns = [turn for turn in turns if turn in context.inputs["orientation"].choices]
    for faces in product(first, second, turns):
        yield from (Note("remark", line) for line in meeting(*faces))
    if "microhardness" not in context.given and "microhardness" not in context.derived:
        yield Note("remark", "no microhardness, so the faces stay elastic")


DERIVATIONS = [
    *(_of_scan(symbol, n) for n in "12" for symbol in ("rq", "slope")),
    *(
        Derivation(
            name=f"diagonal from {' and '.join(faces)}",
            only_for=("scanned_faces",),
            gives=(DIAGONAL,),
            needs=faces,
            applies=lambda context: "roughness" not in context.inputs,
            function=_diagonal,
            role="intermediate",
            priority=1,
        )
        for faces in (("surface1", "surface2"), ("surface1",))
    ),
    Derivation(
        name="how the scans meet", only_for=("scanned_faces",), needs=("surface1",), check=_meeting
    ),
]
