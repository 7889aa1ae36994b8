"""`Surface`: a profile or a map of heights, with its statistics."""

import hashlib
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from tcrjax.aliases import Json
from tcrjax.errors import InputError
from tcrjax.frames import Frame
from tcrjax.models.declaration import Constant
from tcrjax.models.surface.texture import form, outliers
from tcrjax.plotting.axes import Figures
from tcrjax.plotting.surfaces import surface_figure
from tcrjax.quantity import Quantity
from tcrjax.results import Result
from tcrjax.units.conversion import parse_value
from tcrjax.wording import Blocks, TextTable

MAX_POINTS = 4096**2
MIN_POINTS = 8
FLAT = 1e-13  # m rms: a thousandth of an atom, and above what levelling leaves of a plane


@dataclass(frozen=True)
class Origin:
    """What `read_surface` found in a file, and did to it. Tilt and crown are peak to valley."""

    source: str = ""
    missing: int = 0
    filled: int = 0
    tilt: float = 0.0
    crown: float = 0.0
    removed: str = ""
    warnings: tuple[str, ...] = ()
    short_cutoff: float | None = None
    cutoff: float | None = None


class Surface(Constant, Result):
    """The heights of one face in metres, positive out of the body: a profile or a map.

    Args:
        heights: `heights[i, j]` is at (i dx, j dy). NaN marks a missing point. They are used as
            given; `read_surface` levels them.
        spacing: dx, or (dx, dy), in metres or as text such as "0.5 um".
        periodic: whether each edge joins the opposite one, as only a computed surface's does.

    Two surfaces with the same content are equal.

    >>> wave = Surface(1e-6 * np.sin(np.arange(400) * np.pi / 50), spacing="1 um")
    >>> print(f"{wave.ra:.3g} {wave.rq:.3g} {wave.slope:.2f}")
    6.36e-07 7.07e-07 0.04
    """

    heights: np.ndarray
    spacing: tuple[float, ...]
    periodic: bool
    origin: Origin

    def __init__(
        self,
        heights: ArrayLike,
        spacing: object,
        periodic: bool = False,
        *,
        origin: Origin | None = None,
    ) -> None:
        if periodic not in (True, False):
            raise InputError(f"periodic is True or False, not {periodic!r:.60}")
        values = as_heights(heights)
        steps = as_spacing(spacing, values.ndim)
        if values.ndim == 2 and 1 in values.shape and not periodic:
            values, steps = values.ravel(), (steps[int(np.argmax(values.shape))],)
        values.flags.writeable = False
        vars(self).update(
            heights=values, spacing=steps, periodic=bool(periodic), origin=origin or Origin()
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Surface cannot be changed; make a new one")

    def __reduce__(self) -> tuple[object, ...]:
        return Surface, (self.heights, self.spacing, self.periodic), {"origin": self.origin}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Surface) and self._digest == other._digest

    def __hash__(self) -> int:
        return int(self._digest[:15], 16)

    def __repr__(self) -> str:
        return f"<{self.description}, Rq {1e6 * self.rq:.4g} µm, {self._digest[:16]}>"

    @cached_property
    def _digest(self) -> str:
        about = repr((self.heights.shape, self.spacing, self.periodic, self.origin.filled))
        digest = hashlib.sha256(about.encode())
        digest.update(self.heights.data)
        return digest.hexdigest()

    @property
    def description(self) -> str:
        """Its kind and size, in words."""
        kind = "map" if self.heights.ndim == 2 else "profile"
        kind = f"periodic {kind}" if self.periodic else kind
        counts = " × ".join(f"{count:,}" for count in self.heights.shape)
        return f"{kind} of {counts} points at {self.interval}"

    @property
    def interval(self) -> str:
        """The sampling interval, in words."""
        return " × ".join(dict.fromkeys(f"{1e6 * step:.4g}" for step in self.spacing)) + " µm"

    @property
    def band(self) -> tuple[float, float]:
        """The shortest and longest wavelength in Rq and slope: cutoffs, or the scan's limits."""
        length = float(np.multiply(self.spacing, self.heights.shape).max())
        shortest = self.origin.short_cutoff or 2 * min(self.spacing)
        return shortest, min(self.origin.cutoff or length, length)

    @cached_property
    def ra(self) -> float:
        """The mean absolute height about the mean: Ra, or Sa of a map."""
        return float(np.nanmean(np.abs(self.heights - np.nanmean(self.heights))))

    @cached_property
    def rq(self) -> float:
        """The rms height about the mean: Rq, or Sq of a map."""
        return float(np.nanstd(self.heights))

    @cached_property
    def rp(self) -> float:
        """The height of the highest point above the mean."""
        return float(np.nanmax(self.heights) - np.nanmean(self.heights))

    @cached_property
    def slope(self) -> float:
        """The mean absolute slope of a trace at this spacing; of a map, over all directions."""
        steepest = self._steepest()
        return float(steepest.mean()) * (1 if self.heights.ndim == 1 else 2 / math.pi)

    @cached_property
    def rms_slope(self) -> float:
        """The rms slope of a trace, RΔq. A map's Sdq is √2 times this."""
        return math.sqrt(np.mean(self._steepest() ** 2) / self.heights.ndim)

    def _steepest(self) -> np.ndarray:
        z = np.pad(self.heights, (0, 1), "wrap") if self.periodic else self.heights
        inner = tuple(slice(count - 1) for count in z.shape)
        squares = sum((np.diff(z, axis=i)[inner] / d) ** 2 for i, d in enumerate(self.spacing))
        found = np.sqrt(np.asarray(squares)[np.isfinite(squares)])
        if not found.size:
            raise InputError("the surface has no neighbouring points, and so no slope")
        return found

    @cached_property
    def outliers(self) -> np.ndarray:
        """An array like `heights`: 1 at a spike, −1 at a pit and 0 elsewhere."""
        if self.rq < FLAT:
            return np.zeros(self.heights.shape, np.int8)
        return outliers(self.heights, self.periodic)

    @cached_property
    def is_level(self) -> bool:
        """Whether tilt and crown are slight beside the roughness; if periodic, the edges join."""
        z = self.heights
        if not self.periodic:
            rest = np.nanstd(z - form(z, 2))
            return bool(self.rq < FLAT or self.rq**2 - rest**2 <= (0.4 * rest) ** 2)
        for axis in range(z.ndim):
            steps = np.nan_to_num(z - np.roll(z, 1, axis)) ** 2
            seam, *others = steps.mean(axis=tuple(set(range(z.ndim)) - {axis}))
            if seam > 4 * max(others, default=np.inf) + FLAT**2:
                return False
        return True

    def turned(self) -> "Surface":
        """The same map, turned by a right angle."""
        if self.heights.ndim == 1:
            raise InputError("a profile cannot be turned")
        heights = np.rot90(self.heights)
        return Surface(heights, self.spacing[::-1], self.periodic, origin=self.origin)

    def _frame(self) -> Frame:
        steps = zip("xy", self.heights.shape, self.spacing, strict=False)
        axes = {name: step * np.arange(count) for name, count, step in steps}
        columns = dict(zip(axes, np.ix_(*axes.values()), strict=True)) | {"height": self.heights}
        return Frame(self.description, columns, dict.fromkeys(columns, Quantity(unit="m")), axes)

    def _preview(self) -> Frame:
        lengths = {"ra": self.ra, "rq": self.rq, "rp": self.rp}
        known = dict.fromkeys(lengths, Quantity(unit="m"))
        return Frame(f"A {self.description}", lengths | {"slope": self.slope}, known)

    def _summary(self) -> Blocks:
        found, origin, is_map = statistics(self), self.origin, self.heights.ndim == 2

        def length(name: str) -> str:
            return f"{1e6 * found[name]:.4g} µm"

        peak = f"{self.rp / self.rq:.3g}" if self.rq > FLAT else "-"
        band = f"for {band_in_words(self)}"
        over = " over all directions" if is_map else ""
        rows = [
            ["Ra", length("ra"), "Sa of the map" if is_map else ""],
            ["Rq", length("rq"), f"Sq of the map, {band}" if is_map else band],
            ["slope", f"{self.slope:.3g}", f"mean absolute{over}, {band}"],
            ["rms slope", f"{self.rms_slope:.3g}", ""],
            ["Rp/Rq", peak, "a start for peak_height"],
            ["missing", f"{found['missing']:,}", f"points, of which {origin.filled:,} were filled"],
            ["spikes", f"{found['spikes']:,}", f"points; and {found['pits']:,} in pits"],
        ]
        if origin.source:
            yield f"{origin.source}: a {self.description}, less {origin.removed}"
            rows.append(["tilt", length("tilt"), "from end to end, as scanned"])
            rows.append(["crown", length("crown"), "as scanned; negative if hollow"])
        else:
            yield f"A {self.description}"
        yield TextTable(rows, 0)

    def _figures(self) -> Figures:
        rq = self.rq if self.rq > FLAT else 0.0
        drawn = surface_figure(self.heights, self.spacing, rq, self.outliers, self.periodic)
        return {"surface": drawn}

    def _warnings(self) -> tuple[str, ...]:
        return self.origin.warnings


def statistics(surface: Surface) -> dict[str, Json]:
    """What is known of a surface, in SI."""
    origin = surface.origin
    return {
        "points": list(surface.heights.shape),
        "spacing": list(surface.spacing),
        "band": list(surface.band),
        **{name: getattr(surface, name) for name in ("ra", "rq", "rp", "slope", "rms_slope")},
        "tilt": origin.tilt,
        "crown": origin.crown,
        "missing": origin.filled + int(np.isnan(surface.heights).sum()),
        "filled": origin.filled,
        "spikes": int((surface.outliers > 0).sum()),
        "pits": int((surface.outliers < 0).sum()),
    }


def band_in_words(surface: Surface) -> str:
    """The wavelengths that a surface's Rq and slope belong to."""
    shortest, longest = (float(f"{1e6 * length:.4g}") for length in surface.band)
    return f"wavelengths from {shortest:g} to {longest:g} µm"


def check_size(shape: tuple[int, ...], source: str = "the surface") -> None:
    """Refuse what is no profile or map, or is too large to solve."""
    count = math.prod(shape)
    if len(shape) not in (1, 2):
        raise InputError(f"{source} has the shape {shape}; a profile has one axis, and a map two")
    if count < MIN_POINTS:
        raise InputError(f"{source} has only {count} points; it needs at least {MIN_POINTS}")
    if count > MAX_POINTS:
        raise InputError(
            f"{source} has {' × '.join(f'{n:,}' for n in shape)} points; the limit is "
            f"{MAX_POINTS:,} (4096 × 4096), so crop it or keep every second point"
        )


def as_heights(heights: ArrayLike, source: str = "the surface") -> np.ndarray:
    """A float64 copy, with NaN where a point is masked."""
    if hasattr(heights, "m_as"):
        heights = heights.m_as("m")
    try:
        given = np.asanyarray(heights)
    except ValueError:
        raise InputError(f"the heights of {source} are not a rectangular array") from None
    if given.dtype.kind not in "fiu":
        raise InputError(f"the heights of {source} are not real numbers, but {given.dtype}")
    check_size(given.shape, source)
    values = np.array(np.ma.filled(given.astype(np.float64, copy=False), np.nan), order="C")
    if np.isinf(values).any():
        raise InputError(f"{source} has an infinite height; mark a missing point with NaN")
    missing = np.isnan(values)
    if missing.mean() > 0.5:
        raise InputError(f"{missing.mean():.0%} of the points of {source} are missing")
    values[missing] = np.nan  # NaNs differ in their bits, which the digest would see
    return values


def as_spacing(spacing: object, axes: int) -> tuple[float, ...]:
    """A step in metres for each axis, from one value or one for each: "1 um x 2 um"."""
    if isinstance(spacing, str):
        spacing = re.split(r"\s*[x×;]\s*|(?<!\d),\s*", spacing)
        if len(spacing) == 2 and spacing[0][-1:].isdigit() != spacing[1][-1:].isdigit():
            raise InputError(f"give each spacing its unit, not {' × '.join(spacing)!r:.60}")
    several = isinstance(spacing, list | tuple) or getattr(spacing, "ndim", 0) > 0
    each = spacing if several and isinstance(spacing, Iterable) else [spacing]
    steps = tuple(as_length(step, "spacing") for step in each)
    if len(steps) not in (1, axes):
        wanted = "a map is one length or two" if axes == 2 else "a profile is one length"
        raise InputError(f"the spacing of {wanted}, not {spacing!r:.60}")
    return steps * (axes // len(steps))


def as_length(value: object, name: str) -> float:
    """A positive length in metres, from a number, text with a unit or a pint quantity."""
    try:
        if isinstance(value, str) or hasattr(value, "m_as"):
            length = parse_value(value, name, "m") if isinstance(value, str) else value.m_as("m")
        else:
            length = float(value) if isinstance(value, SupportsFloat) else math.nan
    except TypeError:
        length = math.nan
    if not 0 < length < math.inf:
        raise InputError(f"{name} must be a positive length, such as '0.5 um', not {value!r:.60}")
    return float(length)
