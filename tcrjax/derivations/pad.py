"""A layer's conductivity, thickness, modulus and boundary resistance, from the name of a pad."""

import csv
import functools
from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources
from operator import attrgetter
from types import ModuleType
from typing import Any

from tcrjax.aliases import Values
from tcrjax.derivations.declaration import (
    Catalogue,
    Choice,
    Context,
    Derivation,
    Shorthand,
    Spread,
    power,
)
from tcrjax.derivations.materials.material import as_aliases, plain
from tcrjax.errors import InputError
from tcrjax.models.verdict import Limits
from tcrjax.quantity import Quantity

_SHEET = "Bergquist's data sheet (second-hand, unconfirmed)"
# For a pad whose sheet has no modulus, so that a batch with others changes nothing.
_RIGID = 1e25  # Pa
_TOLERANCE = 0.05  # of the thickness, so that 1 mm counts as 0.040 in


@dataclass(frozen=True)
class Pad:
    """A pad of the thickness that its maker measured, from `lightest` to `heaviest` load, in SI.

    `boundary_resistance` is that at `pressure`, and falls as the pressure to the power `exponent`.
    """

    name: str
    aliases: tuple[str, ...]
    k_gap: float
    thickness: float
    modulus: float
    pressure: float
    lightest: float
    heaviest: float
    boundary_resistance: float
    exponent: float


@functools.cache
def pads() -> dict[str, Pad]:
    text = resources.files("tcrjax.data").joinpath("pads.csv").read_text("utf-8")
    _, *rows = csv.reader(text.splitlines())
    to_si = (0, -3, 3, 3, 3, 3, -6, 0)  # each column's power of ten
    return {
        name: Pad(
            name,
            as_aliases(aliases),
            *(float(f"{x}e{n}") if x else _RIGID for x, n in zip(cells, to_si, strict=True)),
        )
        for name, aliases, *cells in rows
    }


def find_pad(name: object) -> Pad:
    """The pad with this name or part number, whatever its case and punctuation.

    >>> find_pad("silpad 2000").k_gap, find_pad("Bergquist GP1500").name
    (3.5, 'Gap Pad 1500')
    """
    wanted = plain(str(name)).removeprefix("bergquist")
    for pad in pads().values():
        if wanted in map(plain, (pad.name, *pad.aliases)):
            return pad
    raise InputError(
        f"unknown pad {name!r:.80}. Known: {', '.join(pads())}. For another, give k_gap, "
        "layer_thickness and boundary_resistance from its data sheet"
    )


SHORTHANDS = {
    "pad": Shorthand(
        Quantity("a thermal pad, such as Gap Pad 1500 or Sil-Pad 2000"),
        lambda name, settings: Catalogue(pads(), find_pad),
        may_be_label=True,
    )
}


def _source(describe: Callable[[Pad], str]) -> Callable[[Context], str]:
    return lambda context: "; ".join(dict.fromkeys(map(describe, context.names["pad"].chosen)))


def _from_sheet(pad: Pad) -> str:
    return f"{pad.name}, from {_SHEET}"


def _figure(
    gives: str, key: str, describe: Callable[[Pad], str], priority: int = 1, **more: Any
) -> Derivation:
    return Derivation(
        name=f"{gives} of a pad",
        gives=(gives,),
        needs=("pad",),
        when=("pad",),
        excludes=("grease",),
        only_for=("layer_thickness",),
        function=lambda xp, pad: pad.figure(attrgetter(key)),
        source=_source(describe),
        priority=priority,
        **more,
    )


def _boundary(xp: ModuleType, pad: Choice[Pad], pressure: Values) -> tuple[Values, Limits]:
    low, high, usual, resistance, exponent = (
        pad.figure(attrgetter(key))
        for key in ("lightest", "heaviest", "pressure", "boundary_resistance", "exponent")
    )
    held = xp.where(pressure < low, low, xp.where(pressure > high, high, pressure))
    limit = "pressure should be within what was measured for that pad"
    return resistance * power(xp, usual / held, exponent), {limit: held == pressure}


def _needs_a_modulus(context: Context) -> bool:
    """Rigid pads need none, except to take the place of one that a fit has supplied."""
    is_soft = any(pad.modulus < _RIGID for pad in context.names["pad"].chosen)
    return is_soft or "layer_modulus" in context.given


def _as_measured(xp: ModuleType, pad: Choice[Pad], thickness: Values) -> Limits:
    limit = "layer_thickness should be the one that was measured for that pad"
    return {limit: xp.abs(thickness / pad.figure(attrgetter("thickness")) - 1) <= _TOLERANCE}


DERIVATIONS = [
    _figure("k_gap", "k_gap", _from_sheet, spreads={"k_gap": Spread("pad", 0.2)}),
    _figure("layer_thickness", "thickness", lambda pad: f"the one measured for {pad.name}"),
    _figure(
        "pressure",
        "pressure",
        lambda pad: f"one at which {pad.name} was measured; give yours",
        priority=-1,
    ),
    _figure(
        "layer_modulus",
        "modulus",
        lambda pad: _from_sheet(pad) if pad.modulus < _RIGID else f"{pad.name}, taken as rigid",
        applies=_needs_a_modulus,
    ),
    Derivation(
        name="boundary_resistance of a pad",
        gives=("boundary_resistance",),
        needs=("pad", "pressure"),
        when=("pad",),
        excludes=("grease",),
        only_for=("layer_thickness",),
        function=_boundary,
        priority=1,
        spreads={"boundary_resistance": Spread("boundary_resistance", 0.3)},
        source=_source(
            lambda pad: (
                f"{pad.name}, fitted to its resistance at {1e3 * pad.thickness:.3g} mm and "
                f"{pad.lightest / 1e3:.0f} to {pad.heaviest / 1e3:.0f} kPa in {_SHEET}"
            )
        ),
    ),
    Derivation(
        name="measured thickness of a pad",
        needs=("pad", "layer_thickness"),
        when=("pad",),
        applies=lambda context: "boundary_resistance of a pad" in context.derived,
        function=_as_measured,
    ),
]
