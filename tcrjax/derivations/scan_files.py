"""What a user gives as `surface1` or `surface2`, made into a `Surface` and lines about it."""

import math
import re
from os import PathLike
from typing import Any

import numpy as np

from tcrjax.aliases import Inputs
from tcrjax.errors import InputError, log
from tcrjax.formats.scans.faults import faults, once_per_surface
from tcrjax.formats.scans.reading import read_surface
from tcrjax.models.scope import Phrase
from tcrjax.models.surface.heights import FLAT, Surface, band_in_words
from tcrjax.models.surface.joint import common_grid, faces
from tcrjax.quantity import Quantity

_OPTIONS = {
    "spacing": "sampling interval of the file $surface{n}, if it does not state one",
    "height_unit": "unit of the heights in the file $surface{n}, if it does not state one",
    "remove": "form taken from the file $surface{n}: mean, plane (the default) or curvature",
    "cutoff": "wavelength above which waviness is taken from the file $surface{n}",
    "short_cutoff": "wavelength below which noise and waves are taken from the file $surface{n}",
    "periodic": "whether the edges of the file $surface{n} join",
}
# None of these is a number that a study can vary: they reach `take_surface` as they were given.
SCAN_INPUTS = {
    f"{name}{n}": Quantity(Phrase(meaning.format(n=n)))
    for name, meaning in {"surface": "scan of face {n}: a Surface, or a file", **_OPTIONS}.items()
    for n in "12"
}
_LONG = 700**2  # points, from which a design takes seconds
_faults = once_per_surface(faults)


def take_surface(given: Inputs, n: str) -> tuple[Surface | None, list[str]]:
    """The surface of face `n`, "1" or "2", and what was assumed. Its faults are logged."""
    name, value = f"surface{n}", given.get(f"surface{n}")
    options: dict[str, Any] = {
        key: given[key + n] for key in _OPTIONS if given.get(key + n) is not None
    }
    if isinstance(value, str | PathLike):
        if isinstance(periodic := options.get("periodic"), str):
            options["periodic"] = {"true": True, "false": False}.get(periodic.lower(), periodic)
        try:
            surface = read_surface(value, **options)
        except InputError as error:
            text = re.sub(r"spacing(?==)|height_unit|cutoff(?= =| must)", rf"\g<0>{n}", str(error))
            raise InputError(f"{name}: {text}") from None
        origin = surface.origin
        return surface, [
            f"{name} = {origin.source}, a {surface.description}, less {origin.removed}"
        ]
    if not isinstance(value, Surface | None):
        raise InputError(
            f"{name} is one Surface or the path of one scan, not {value!r:.60}; "
            "an array of heights is given as Surface(heights, spacing)"
        )
    if options:
        raise InputError(f"{min(options)}{n} says how to read a file, but {name} is not a file")
    for line in _faults(value) if value is not None and not value.origin.source else ():
        log.warning(f"{name}: {line}")
    return value, []


def finish(surface: Surface, n: str) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """`rq` and `slope` of face `n`, in place of its Ra; and where each came from."""
    rough = surface.rq > FLAT
    values = {f"rq{n}": surface.rq * rough, f"slope{n}": surface.slope * rough}
    peak = (
        f"; its Rp/Rq of {surface.rp / surface.rq:.2f} is a start for peak_height" if rough else ""
    )
    band = band_in_words(surface)
    origins = {
        f"rq{n}": f"of surface{n}, for {band}{peak}",
        f"slope{n}": f"of surface{n}, for {band} at a sampling interval of {surface.interval}",
    }
    return {name: np.asarray(value) for name, value in values.items()}, origins


def meeting(surface1: Surface, surface2: Surface | None, orientation: str = "aligned") -> list[str]:
    """How `scanned_contact` lays two maps together. It refuses a profile, or too large a grid."""
    maps = faces(surface1, surface2, orientation)
    shape, spacing, periodic = common_grid(maps)
    lines: list[str] = [Phrase("$surface2 is a smooth flat")] if surface2 is None else []
    for n, face in enumerate(maps, 1):
        if not np.allclose(face.spacing, spacing, 1e-3, 0):
            steps = " × ".join(f"{1e6 * step:.4g}" for step in spacing)
            lines.append(f"surface{n} is interpolated from {face.interval} to {steps} µm")
        used = math.prod(shape) * math.prod(spacing) / (face.heights.size * math.prod(face.spacing))
        if used < 0.98:
            lines.append(f"only the {100 * used:.2g} % of surface{n} that meets the other is used")
    if not periodic:
        lines.append("the scanned area stands for the whole joint, mirrored at its edges")
    if math.prod(shape) >= _LONG:
        log.info(f"solving on {shape[0]:,} × {shape[1]:,} points, which takes a while")
    return lines
