"""An APDL table for the contact conductance TCC of Ansys.

The syntax follows the manual's `*DIM` and `*TAXIS`. `GAP` is negative when open, and counts only
within the pinball radius. ANSYS.NET's notes say that TCC may follow `TEMP`; we have not seen the
Contact Technology Guide's own list.

https://mm.bme.hu/~gyebro/files/ans_help_v182/ans_cmd/Hlp_C_DIM.html
https://mm.bme.hu/~gyebro/files/ans_help_v182/ans_cmd/Hlp_C_TAXIS.html
https://simutechgroup.com/heat-conduction-across-a-contact-element-gap-in-ansys-workbench-mechanical/
https://m.moam.info/tabular-bc-amp-the-function-editor-ansysnet_598caeb41723ddd069fb15a1.html
"""

import zlib
from collections.abc import Iterator
from itertools import product

from tcrjax.formats.decks.table import Conductances, Format, Units, as_grid


def _body(table: Conductances, units: Units) -> Iterator[str]:
    axes, values = as_grid(table, units, negative_gap=True)
    labels = {"pressure": "PRESSURE", "clearance": "GAP", "temperature": "TEMP"}
    # Parameters are global, so a fixed name would let one joint's table replace another's.
    name = f"TCC_{zlib.crc32(repr((axes, values)).encode()):08X}"
    sizes = [*map(len, axes.values()), 1, 1][:3]
    yield f"*DIM,{name},TABLE,{','.join([*map(str, sizes), *map(labels.__getitem__, axes)])}"
    for axis, indices in enumerate(axes.values()):
        for first in range(0, len(indices), 10):  # the most that *TAXIS takes
            place = ",".join(str(first + 1 if other == axis else 1) for other in range(3))
            yield f"*TAXIS,{name}({place}),{axis + 1},{','.join(indices[first : first + 10])}"
    places = product(*(range(1, size + 1) for size in reversed(sizes)))
    for (k, j, i), value in zip(places, (h for line in values for h in line), strict=True):
        yield f"{name}({i},{j},{k})={value}"
    yield f"RMODIF,CID,14,%{name}%"


def _advice(table: Conductances) -> Iterator[str]:
    yield (
        "Read it in /PREP7, with CID set to the contact pair's real constant set; for a symmetric "
        "pair, repeat the last line for the other set. The table is TCC, real constant 14. "
        "PRESSURE is positive in compression. Not run against Ansys."
    )
    if table.clearance:
        yield (
            "GAP is negative when open, and acts only within the pinball radius: set that to the "
            "last clearance."
        )
    if table.temperature is not None:
        yield "If the analysis is otherwise linear, use NROPT,FULL, so that TCC follows TEMP."


FORMAT = Format(".mac", lambda line: f"! {line}", _advice, _body)
