"""Random assemblies beside plain Fourier series: `python -m experiments.accuracy.assembly`.

It shows how many of each family get status 0, and how right those are.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import tcrjax
from experiments.accuracy import series

Parts = dict[str, dict[str, Any]]
_SIDES = ("length", "width")


class Design(NamedTuple):
    """`cooling` is a conductance of unit area."""

    parts: Parts
    cooling: float


class Dice:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)

    def between(self, low: float, high: float) -> float:
        """Evenly spread in the logarithm."""
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def sides(self, low: float, high: float) -> np.ndarray:
        return self.between(low, high) * np.array([1, self.between(0.6, 1.6)])

    def within(self, outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
        """A centre for the inner rectangle. One in five touches a side of the outer one."""
        return (outer - inner) / 2 * self.random.uniform(-1.25, 1.25, 2).clip(-1, 1)

    def joint(self, low: float, high: float) -> float:
        """One in five is a bond."""
        return self.between(low, high) * (self.random.random() < 0.8)


def _rectangle(sides: np.ndarray, centre: np.ndarray | None = None) -> dict[str, float]:
    position = {} if centre is None else dict(zip("xy", centre.tolist(), strict=True))
    return dict(zip(_SIDES, sides.tolist(), strict=True)) | position


def piled(
    sources: list[dict[str, float]], solids: list[dict[str, float]], joints: list[float]
) -> Parts:
    parts = {f"heat{i}": dict(kind="source", on="s0", **own) for i, own in enumerate(sources)}
    for i, solid in enumerate(solids):
        parts[f"s{i}"] = dict(solid)
        if i < len(joints):
            parts[f"s{i}"]["on"] = f"j{i}"
            parts[f"j{i}"] = dict(kind="given", area_resistance=joints[i], on=f"s{i + 1}")
    return parts


def _layers(dice: Dice, sides: np.ndarray) -> list[dict[str, float]]:
    """Three solids of one footprint. The first may be a thin skin, or a poor conductor."""
    ranges = [(1, 5e-5, 3e-3), (10, 2e-4, 5e-3), (10, 1e-3, 1e-2)]
    return [
        dict(k=dice.between(k, 400), thickness=dice.between(thin, thick), **_rectangle(sides))
        for k, thin, thick in ranges
    ]


def layered_plate(dice: Dice) -> Design:
    """One centred source on layers of one footprint, for which the series is exact."""
    sides = dice.sides(0.02, 0.15)
    source = _rectangle(sides * dice.sides(0.04, 0.6))
    joints = [dice.joint(1e-6, 3e-4), dice.joint(1e-6, 3e-4)]
    return Design(piled([source], _layers(dice, sides), joints), dice.between(20, 1e5))


def skin(dice: Dice) -> Design:
    """One centred source on a skin, which may be a thousand times thinner, and a plate."""
    sides = dice.sides(0.02, 0.2)
    source = _rectangle(sides * dice.sides(0.03, 0.6))
    solids = []
    for k, thin, thick in [(0.3, 3e-5, 3e-3), (1, 3e-4, 1e-2)]:
        own = dict(k=dice.between(k, 400), thickness=dice.between(thin, thick))
        solids.append(own | _rectangle(sides))
    return Design(piled([source], solids, [dice.joint(1e-6, 1e-3)]), dice.between(5, 1e5))


def board(dice: Dice) -> Design:
    """Three sources anywhere on such layers. They may overlap."""
    sides, sources = dice.sides(0.02, 0.15), []
    for _ in range(3):
        own = sides * dice.sides(0.04, 0.5)
        sources.append(_rectangle(own, dice.within(sides, own)) | {"power": dice.between(0.3, 3)})
    joints = [dice.joint(1e-6, 3e-4), dice.joint(1e-6, 3e-4)]
    return Design(piled(sources, _layers(dice, sides), joints), dice.between(20, 1e5))


def circuit_board(dice: Dice) -> Design:
    """Twelve small sources anywhere on a copper foil, a dielectric and a core."""
    sides, sources = dice.sides(0.05, 0.15), []
    for _ in range(12):
        own = dice.sides(2e-3, 6e-3)
        sources.append(_rectangle(own, dice.within(sides, own)) | {"power": dice.between(0.3, 3)})
    foil = dict(k=390, thickness=dice.between(1.8e-5, 1e-4))
    core = dict(k=dice.between(0.3, 200), thickness=dice.between(8e-4, 3e-3))
    solids = [solid | _rectangle(sides) for solid in (foil, core)]
    return Design(piled(sources, solids, [dice.between(2e-5, 1e-3)]), dice.between(10, 1e4))


def _package(
    dice: Dice, die: np.ndarray, is_centred: bool
) -> tuple[list[dict[str, float]], list[float]]:
    """A die, a lid and a heat sink's base, and the joints between them."""
    solids, sides, centre = [], die, np.zeros(2)
    for k, thickness in [
        ((50, 400), (1e-4, 8e-4)),
        ((150, 400), (5e-4, 3e-3)),
        ((100, 400), (2e-3, 1e-2)),
    ]:
        own = dict(k=dice.between(*k), thickness=dice.between(*thickness))
        solids.append(own | _rectangle(sides, None if is_centred else centre))
        larger = sides * np.maximum(dice.sides(1.2, 3.5), 1)
        sides, centre = larger, centre + dice.within(larger, sides)
    return solids, [dice.between(2e-6, 5e-5), dice.joint(5e-6, 2e-4)]


def package(dice: Dice) -> Design:
    """An ordinary centred package. Its series has 32 × 32 cosines over each joint."""
    die = dice.sides(3e-3, 2e-2)
    source = _rectangle(die * np.minimum(dice.sides(0.15, 1.3), 1))
    return Design(piled([source], *_package(dice, die, True)), dice.between(300, 3e4))


def _floorplan(dice: Dice, die: np.ndarray, count: int) -> list[dict[str, float]]:
    """Blocks that fill the die, from cutting a block in two again and again."""
    blocks = [(-die / 2, die / 2)]
    while len(blocks) < count:
        sizes = np.array([np.sqrt(np.prod(high - low)) for low, high in blocks])
        low, high = blocks.pop(dice.random.choice(len(blocks), p=sizes / sizes.sum()))
        is_cut = np.arange(2) == (high - low).argmax()
        cut = low + (high - low) * dice.random.uniform(0.25, 0.75)
        blocks += [(low, np.where(is_cut, cut, high)), (np.where(is_cut, cut, low), high)]
    return [
        _rectangle(high - low, (low + high) / 2)
        | {"power": dice.between(0.1, 10) * float(np.prod((high - low) / die))}
        for low, high in blocks
    ]


def chip(dice: Dice, blocks: int = 30) -> Design:
    """A floorplan in a package whose solids are not centred. Its series is as a package's."""
    die = dice.sides(8e-3, 2e-2)
    sources = _floorplan(dice, die, blocks)
    return Design(piled(sources, *_package(dice, die, False)), dice.between(1e3, 3e4))


def as_batch(designs: list[Design]) -> tuple[Any, dict[str, np.ndarray]]:
    """The model of designs that have the same parts, and its inputs. Centred ones are stacks."""
    rows = []
    for parts, cooling in designs:
        row = {f"{name}_{key}": v for name, part in parts.items() for key, v in part.items()}
        rows.append(row | {"cooling_conductance": cooling})
    inputs = {
        n: np.array([row[n] for row in rows]) for n, v in rows[0].items() if not isinstance(v, str)
    }
    if "heat0_x" in inputs:
        return tcrjax.assembly(parts), inputs
    kinds = {name: part.get("kind", "solid") for name, part in parts.items() if name != "heat0"}
    return tcrjax.stack(**kinds), {n.replace("heat0", "source"): v for n, v in inputs.items()}


def _exact(design: Design) -> series.Rises:
    footprints = {(p["length"], p["width"]) for p in design.parts.values() if "thickness" in p}
    method = series.of_one_footprint if len(footprints) == 1 else series.of_any_footprints
    return method(design.parts, 1 / design.cooling)


def errors(family: Callable[[Dice], Design], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each design's largest error, and its status.

    The error of a mean is a share of that source's rise, and that of a peak, of the highest rise.
    """
    dice = Dice(0)
    designs = [family(dice) for _ in range(count)]
    model, inputs = as_batch(designs)
    found = tcrjax.evaluate(model, **inputs)
    if "resistance" in found:
        means, peaks = found.resistance[:, None], found.peak_temperature[:, None]
    else:
        sources = [name for name in designs[0].parts if name.startswith("heat")]
        means = np.column_stack([found[f"{name}_mean_rise"] for name in sources])
        peaks = np.column_stack([found[f"{name}_peak_temperature"] for name in sources])
    exact_means, exact_peaks = np.swapaxes(list(map(_exact, designs)), 0, 1)
    peaks = peaks - found.inputs["coolant_temperature"]
    of_peaks = abs(peaks - exact_peaks).max(axis=1) / exact_peaks.max(axis=1)
    return np.maximum(abs(means / exact_means - 1).max(axis=1), of_peaks), found.status


if __name__ == "__main__":
    print("| family | cases | status 0 | median error | worst with status 0 | worst of all |")
    print("|---|---|---|---|---|---|")
    counts = dict.fromkeys([layered_plate, skin, board, package], 300)
    for family, count in (counts | {chip: 100, circuit_board: 100}).items():
        missed, status = errors(family, count)
        figures = (np.median(missed), missed[status == 0].max(), missed.max())
        cells = [
            family.__name__,
            count,
            f"{np.mean(status == 0):.0%}",
            *map("{:.2%}".format, figures),
        ]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
