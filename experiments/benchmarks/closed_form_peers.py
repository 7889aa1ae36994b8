"""The closed-form models in NumPy, SciPy and parallel Numba, written for speed.

Each formula is written once, and serves both NumPy (on blocks of an array)
and Numba (on scalars inside a parallel loop). The peers check no input and set no status.
"""

import math
from collections.abc import Callable

import numba
import numpy as np
from scipy.special import i0e, i1e, k0e

Arrays = dict[str, np.ndarray]
BLOCK = 2**13  # NumPy's temporaries then stay in the cache

_LAP = {
    "k1": (1, 400),
    "k2": (1, 400),
    "thickness1": (1e-4, 1e-2),
    "thickness2": (1e-4, 1e-2),
    "conductance": (10, 1e6),
}
_PAIR = {"k1": (10, 400), "k2": (10, 400)}
RANGES = {
    "plate_joint": _LAP | {"length": (1e-3, 0.2), "width": (1e-2, 0.5)},
    "ring_joint": _LAP | {"inner_radius": (1e-3, 0.02), "outer_radius": (0.021, 0.2)},
    "anisotropic_contact": _PAIR
    | {
        "pressure": (1e4, 3e7),
        "microhardness": (6e8, 6e9),
        "rz1": (1e-6, 4e-5),
        "rz2": (1e-6, 4e-5),
        "k_gap": (0.005, 0.2),
        "spot_radius": (5e-6, 5e-5),
        "bearing_b": (1, 4),
        "bearing_nu": (1.2, 3),
        "eccentricity": (0.01, 0.3),
    },
    "recessed_contact": _PAIR
    | {
        "pressure": (5e5, 1e8),
        "young1": (4e10, 4e11),
        "young2": (4e10, 4e11),
        "poisson1": (0.2, 0.4),
        "poisson2": (0.2, 0.4),
        "recess_radius": (1e-4, 6e-4),
        "recess_depth": (1e-7, 2e-6),
        "cell_radius": (1e-3, 2e-3),
    },
    "plastic_contact": _PAIR
    | {
        "pressure": (1e5, 1e7),
        "roughness": (2e-7, 5e-6),
        "slope": (0.03, 0.3),
        "vickers_c1": (2e9, 8e9),
        "vickers_c2": (-0.3, -0.05),
        "k_gap": (0.005, 0.2),
        "jump_distance": (1e-7, 3e-6),
    },
}
OUTPUTS = {
    "plate_joint": ("resistance",),
    "ring_joint": ("resistance",),
    "anisotropic_contact": (
        "conductance",
        "area_resistance",
        "spot_conductance",
        "gap_conductance",
        "area_fraction",
        "approach",
        "displacement_coefficient",
    ),
    "recessed_contact": ("area_resistance", "gap_radius", "closing_pressure"),
    "plastic_contact": (
        "conductance",
        "area_resistance",
        "spot_conductance",
        "gap_conductance",
        "radiation_conductance",
        "area_fraction",
        "microhardness",
        "spot_radius",
        "separation",
    ),
}

# The normal quantile for tails from 1.4e-11 to 0.075, which is all that the designs need, as a
# ratio of polynomials: Wichura's algorithm AS 241, with the values in Python's `statistics`.
_TAIL = (
    (0.0007745450142783414, 1.0507500716444169e-09),
    (0.022723844989269184, 0.0005475938084995345),
    (0.2417807251774506, 0.015198666563616457),
    (1.2704582524523684, 0.14810397642748008),
    (3.6478483247632045, 0.6897673349851),
    (5.769497221460691, 1.6763848301838038),
    (4.630337846156546, 2.053191626637759),
    (1.4234371107496835, 1.0),
)


def designs(model: str, count: int, seed: int) -> Arrays:
    random = np.random.default_rng(seed)
    return {n: a * (b / a) ** random.uniform(size=count) for n, (a, b) in RANGES[model].items()}


def in_vacuum(count: int) -> Arrays:
    """Designs of `plastic_contact` that leave out the gas and the size effect of the hardness."""
    every = designs("plastic_contact", count, 0)
    return {n: every[n] for n in ("pressure", "k1", "k2", "roughness", "slope", "vickers_c1")}


def plate_joint(x: tuple) -> tuple:
    k1, k2, thickness1, thickness2, conductance, length, width = x
    span = length / width
    r1, r2 = span / (k1 * thickness1), span / (k2 * thickness2)
    total = r1 + r2
    y = np.sqrt(conductance * length * width * total)
    decay = np.exp(-y)
    square, both = decay * decay, r1 * r2
    ends = ((r1 * r1 + r2 * r2) * (1 + square) + 4 * both * decay) / (y * (1 - square))
    return ((both + ends) / total,)


def anisotropic_contact(x: tuple) -> tuple:
    k1, k2, pressure, hardness, rz1, rz2, k_gap, radius, b, nu, eccentricity = x
    fraction = pressure / hardness
    ratio = np.sqrt(fraction)
    phi = 1 + ratio * (0.7 * fraction - 1.75)
    displaced = phi + 6.8 / math.pi * np.exp(2.7 * np.log(eccentricity)) * ratio
    spot = 4 / math.pi * k1 * k2 * fraction / ((k1 + k2) * displaced * radius)
    approach = np.exp(np.log(fraction / b) / nu)
    gap = k_gap / ((rz1 + rz2) * (1 - approach))
    total = spot + gap
    return total, 1 / total, spot, gap, fraction, approach, displaced / phi


def recessed_contact(x: tuple) -> tuple:
    k1, k2, pressure, young1, young2, poisson1, poisson2, radius, depth, cell = x
    softness = (1 - poisson1 * poisson1) / young1 + (1 - poisson2 * poisson2) / young2
    closing = 3 * math.pi / 8 * depth / (softness * radius)
    gap = radius * np.sqrt(np.maximum(1 - pressure / closing, 0.0))
    ratio = gap / cell
    square = ratio * ratio
    open_ = math.pi - 2 * (np.arcsin(ratio) - ratio * np.sqrt(1 - square))
    return 4 / 3 * gap * square * (k1 + k2) / (k1 * k2 * open_), gap, closing


def plastic_contact(x: tuple) -> tuple:
    k1, k2, pressure, roughness, slope, c1, c2, k_gap, jump = x
    size = roughness / slope
    log_fraction = (np.log(pressure / c1) - c2 * np.log(1.62e6 * size)) / (1 + 0.071 * c2)
    fraction = np.exp(log_fraction)
    r = np.sqrt(-log_fraction) - 1.6
    above, below = 0.0, 0.0
    for a, b in _TAIL:
        above, below = above * r + a, below * r + b
    depth = above / below
    spot = 2.5 * k1 * k2 / ((k1 + k2) * size) * np.exp(0.95 * log_fraction)
    gap = k_gap / (depth * roughness + jump)
    radius = math.sqrt(32 / math.pi) * size * fraction * np.exp(depth * depth / 2)
    total, hardness = spot + gap, pressure / fraction
    return total, 1 / total, spot, gap, 0 * gap, fraction, hardness, radius, depth * roughness


def ring_joint(x: tuple) -> tuple:
    k1, k2, thickness1, thickness2, conductance, inner, outer = x
    sheet1, sheet2 = k1 * thickness1, k2 * thickness2
    rate, share = np.sqrt(conductance * (1 / sheet1 + 1 / sheet2)), sheet1 / sheet2
    a, b = rate * inner, rate * outer
    i0a, i1a, k0a, i0b, i1b, k0b = i0e(a), i1e(a), k0e(a), i0e(b), i1e(b), k0e(b)
    k1a, k1b = (1 / a - i1a * k0a) / i0a, (1 / b - i1b * k0b) / i0b  # cheaper than k1e
    decay = np.exp(a - b)
    square = decay * decay
    b1, b2 = i1b * k0a + k1b * i0a * square, k1a * i0b + i1a * k0b * square
    z = k1a * i1b - i1a * k1b * square
    ends = (b1 * b / share + 2 * decay + share * b2 * a) / (a * b * z)
    return ((np.log(outer / inner) + ends) / (2 * math.pi * (sheet1 + sheet2)),)


@numba.njit(parallel=True)
def stream(inputs: tuple, outputs: tuple) -> None:
    for block in numba.prange(-(-len(inputs[0]) // 1024)):
        rows = slice(1024 * block, 1024 * block + 1024)
        total = outputs[0][rows]
        total[:] = 0
        for column in inputs:
            some = column[rows]
            for i in range(len(total)):
                total[i] += some[i]
        for j in range(1, len(outputs)):
            other = outputs[j][rows]
            for i in range(len(total)):
                other[i] = total[i]


@numba.njit(parallel=True, fastmath=True)
def vacuum_conductance(
    pressure: np.ndarray,
    k1: np.ndarray,
    k2: np.ndarray,
    roughness: np.ndarray,
    slope: np.ndarray,
    vickers_c1: np.ndarray,
) -> np.ndarray:
    """The one line that an engineer would write for the designs of `in_vacuum`."""
    conductance = np.empty(len(pressure))
    for i in numba.prange(len(pressure)):
        scale = 2.5 * k1[i] * k2[i] / (k1[i] + k2[i]) * slope[i] / roughness[i]
        conductance[i] = scale * math.exp(0.95 * math.log(pressure[i] / vickers_c1[i]))
    return conductance


def with_numpy(model: str) -> Callable[..., Arrays]:
    formula, names = globals()[model], OUTPUTS[model]

    def peer(**inputs: np.ndarray) -> Arrays:
        columns = [inputs[name] for name in RANGES[model]]
        results = np.empty((len(names), len(columns[0])))
        for start in range(0, len(columns[0]), BLOCK):
            block = slice(start, start + BLOCK)
            for row, values in zip(results, formula([c[block] for c in columns]), strict=True):
                row[block] = values
        return dict(zip(names, results, strict=True))

    return peer


def with_numba(model: str) -> Callable[..., Arrays]:
    options = {"fastmath": True, "error_model": "numpy"}
    formula = numba.njit(inline="always", **options)(globals()[model])
    inputs, outputs = range(len(RANGES[model])), range(len(OUTPUTS[model]))
    # The loop is spelled out for each model, so that Numba sees plain arrays.
    source = f"""
def loop({", ".join(f"x{j}" for j in inputs)}, {", ".join(f"y{j}" for j in outputs)}):
    for i in prange(len(x0)):
        y = formula(({", ".join(f"x{j}[i]" for j in inputs)}))
        {"; ".join(f"y{j}[i] = y[{j}]" for j in outputs)}
"""
    scope = {"formula": formula, "prange": numba.prange}
    exec(source, scope)
    loop = numba.njit(parallel=True, **options)(scope["loop"])

    def peer(**inputs: np.ndarray) -> Arrays:
        results = {name: np.empty(len(inputs["k1"])) for name in OUTPUTS[model]}
        loop(*(inputs[name] for name in RANGES[model]), *results.values())
        return results

    return peer
