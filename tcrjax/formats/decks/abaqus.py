"""Abaqus's *GAP CONDUCTANCE, against clearance and against pressure.

Its keyword reference does not say whether tables must start at zero, so with a clearance or
temperatures ours do:
https://abaqus-docs.mit.edu/2017/English/SIMACAEKEYRefMap/simakey-r-gapconductance.htm
"""

from collections.abc import Iterator

from tcrjax.formats.decks.table import Conductances, Format, Units, as_rows


def _body(table: Conductances, units: Units) -> Iterator[str]:
    for keyword, name, knots in (
        ("*GAP CONDUCTANCE", "clearance", table.clearance),
        ("*GAP CONDUCTANCE, PRESSURE", "pressure", table.pressure),
    ):
        if knots:
            yield keyword
            yield from map(", ".join, as_rows(name, knots, table.temperature, units))


def _advice(table: Conductances) -> Iterator[str]:
    yield "Place it under *SURFACE INTERACTION. Not run against Abaqus."
    if table.clearance:
        yield "Abaqus conducts nothing beyond the last clearance."
    if table.pressure.at[0] > 0:
        yield "Abaqus may want a first row at zero pressure. To get one, start the range at 0."


FORMAT = Format(
    ".inp", lambda line: f"** {line}", _advice, _body, why_zero="where Abaqus may need a row"
)
