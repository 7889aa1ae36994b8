"""The data of an interpolation function in COMSOL. Its grid format follows the manual:

https://doc.comsol.com/6.4/doc/com.comsol.help.comsol/comsol_api_fileformats.53.05.html
"""

from collections.abc import Iterator

from tcrjax.formats.decks.table import Conductances, Format, Units, as_grid


def _body(table: Conductances, units: Units) -> Iterator[str]:
    axes, values = as_grid(table, units)
    if len(axes) == 1:
        yield f"% p [{units.names['pressure']}] h [{units.names['conductance']}]"
        yield from map(" ".join, zip(axes["pressure"], values[0], strict=True))
        return
    # As plain columns these would be scattered points, which are not interpolated axis by axis.
    yield f"% Arguments: {', '.join(f'{name} [{units.names[name]}]' for name in axes)}"
    yield from ("%Grid", *map(" ".join, axes.values()), "%Data", *map(" ".join, values))


_ADVICE = (
    "Load it as an interpolation function, linear, with constant extrapolation. "
    "Not run against COMSOL."
)
FORMAT = Format(".txt", lambda line: f"% {line}", lambda table: [_ADVICE], _body)
