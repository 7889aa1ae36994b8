"""Regenerate numerics/coefficients.py: `python -m experiments.generators.special_coefficients`.

Each table is the polynomial that interpolates a smooth function at Chebyshev points, found in
50-digit arithmetic and written in powers of its argument.
"""

from collections.abc import Callable
from pathlib import Path

import mpmath as mp

TARGET = Path(__file__).parents[2] / "tcrjax" / "numerics" / "coefficients.py"
HEADER = '"""Polynomials, constant first. From experiments/generators/special_coefficients.py."""'
Function = Callable[[mp.mpf], mp.mpf]


def erfcx(t: mp.mpf) -> mp.mpf:
    x = 4 * (1 + t) / (1 - t)
    return (1 + 2 * x) * mp.exp(x * x) * mp.erfc(x)


def central_quantile(z: mp.mpf) -> mp.mpf:
    return mp.sqrt(2 / z) * mp.erfinv(2 * mp.sqrt(z))


def quantile(t: mp.mpf) -> mp.mpf:
    depth = mp.exp(3.1 + 3.5 * t)
    root = mp.sqrt(2 * depth)
    return mp.findroot(lambda z: mp.log(mp.ncdf(-z)) + depth, root) / root


def rounded_corner(t: mp.mpf) -> mp.mpf:
    z = 3 * (1 + t)
    root = mp.root(1 - z * mp.ncdf(-z) / mp.npdf(z), 8) * mp.exp(-(z**2) / 16)
    return (root - 1 + z * mp.sqrt(2 * mp.pi) / 16) / z**2


def k0_near(z: mp.mpf) -> mp.mpf:
    x = mp.sqrt(z)
    return mp.besselk(0, x) + mp.log(x) * mp.besseli(0, x)


def far(bessel: Callable[..., mp.mpf], order: int, sign: int, edge: int) -> Function:
    def scaled(t: mp.mpf) -> mp.mpf:
        x = 2 * edge / (1 + t)
        return mp.sqrt(x) * mp.exp(sign * x) * bessel(order, x)

    return scaled


# name: (what it approximates, function, interval, terms)
TABLES: dict[str, tuple[str, Function, tuple[float, float], int]] = {
    "ASIN": ("asin(x)/x in x², x ≤ 1/2", lambda z: mp.asin(z**0.5) / z**0.5, (0, 0.25), 13),
    "ERFCX": ("(1 + 2x) erfcx(x) in (x − 4)/(x + 4)", erfcx, (-1, 1), 24),
    "NDTRI_CENTRE": ("ndtri(1/2 + q)/q in q², |q| ≤ 1/4", central_quantile, (0, 1 / 16), 14),
    "NDTRI_TAIL": ("−ndtri(exp(−d))/√(2d) in (log d − 3.1)/3.5", quantile, (-1, 1), 28),
    "CORNER": ("g(z) of `_corner` in z/3 − 1, z ≤ 6", rounded_corner, (-1, 1), 11),
    "I0_NEAR": ("I0(x) in x², x ≤ 8", lambda z: mp.besseli(0, z**0.5), (0, 64), 15),
    "I1_NEAR": ("I1(x)/x in x², x ≤ 8", lambda z: mp.besseli(1, z**0.5) / z**0.5, (0, 64), 15),
    "I0_FAR": ("√x exp(−x) I0(x) in 16/x − 1, x ≥ 8", far(mp.besseli, 0, -1, 8), (-1, 1), 23),
    "I1_FAR": ("√x exp(−x) I1(x) in 16/x − 1, x ≥ 8", far(mp.besseli, 1, -1, 8), (-1, 1), 23),
    "K0_NEAR": ("K0(x) + log(x) I0(x) in x², x ≤ 2", k0_near, (0, 4), 10),
    "K0_FAR": ("√x exp(x) K0(x) in 4/x − 1, x ≥ 2", far(mp.besselk, 0, 1, 2), (-1, 1), 22),
}


def source() -> str:
    lines = [HEADER, "", "# fmt: off"]
    with mp.workdps(50):
        for name, (meaning, function, (low, high), terms) in TABLES.items():
            angles = (mp.pi * (k + 0.5) / terms for k in range(terms))
            nodes = [low + (high - low) * (1 + mp.cos(angle)) / 2 for angle in angles]
            powers = mp.matrix([[x**n for n in range(terms)] for x in nodes])
            fit = mp.lu_solve(powers, [function(x) for x in nodes])
            numbers = [f"{float(c)!r}," for c in fit]
            rows = ["    " + " ".join(numbers[i : i + 3]) for i in range(0, terms, 3)]
            lines += ["", f"# {meaning}", f"{name} = (", *rows, ")"]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    TARGET.write_text(source(), encoding="utf-8")
