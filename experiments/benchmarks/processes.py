"""How long a second run takes, with its programs in the cache, beside a bare start of JAX."""

import compileall
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import tcrjax
from experiments.benchmarks.timing import Row, seconds

TURNS = 5
BARE = "import jax; jax.numpy.zeros(1).block_until_ready()"
GAP = (
    "pressure=20e6 heat_flux=1e6 k1=16 k2=167 young1=193e9 young2=69e9 poisson1=0.29 poisson2=0.33 "
    "expansion1=17e-6 expansion2=23e-6 k_gap=0.026 groove_half_width=1e-3 groove_depth=1e-6"
)
JOINT = "material1=6061 material2=304 ra1=1.6um ra2=1.6um pressure=1MPa gas=air"
FIT = (
    "plastic_contact builtin:flat_joints --target conductance --group series "
    "--free conductance_coefficient,pressure_exponent"
)


def commands(device: str | None) -> dict[str, tuple[list[str], float]]:
    """By title: Python's arguments, and the target."""
    flag = f" --device {device}" if device else ""
    arguments = ", ".join(GAP.split())
    script = f"import tcrjax; tcrjax.sensitivity('filled_gap', device={device!r}, {arguments})"
    return {
        "`tcrjax eval filled_gap`": (f"-m tcrjax eval filled_gap {GAP}{flag}".split(), 1.3),
        "`tcrjax eval plastic_contact`, from materials, finishes and a gas": (
            f"-m tcrjax eval plastic_contact {JOINT}{flag}".split(),
            1.3,
        ),
        "a script that calls `sensitivity` of `filled_gap`": (["-c", script], 1.3),
        "the demo's `tcrjax fit`": (f"-m tcrjax fit {FIT}{flag}".split(), 1.7),
    }


def python(arguments: list[str], cache: str) -> None:
    environment = os.environ | {"TCRJAX_CACHE": cache}
    subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=True)


def rows(device: str | None) -> Iterator[Row]:
    compileall.compile_dir(tcrjax.__path__[0], quiet=1)  # as pip does
    with tempfile.TemporaryDirectory() as folder:
        timed = commands(device)
        runs = {title: partial(python, words, folder) for title, (words, _) in timed.items()}
        runs["bare"] = partial(python, ["-c", BARE], folder)
        first, *later = ({n: seconds(run) for n, run in runs.items()} for _ in range(1 + TURNS))
    best = {name: min(turn[name] for turn in later) for name in runs}
    for title, (_, target) in timed.items():
        detail = f"{best[title]:.2f} and {best['bare']:.2f} s; first run {first[title]:.1f} s"
        work = f"second run over a bare start of JAX: {title}"
        yield Row(work, best[title] / best["bare"], at_most=target, detail=detail)
