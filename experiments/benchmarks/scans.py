"""The contact solve against Tamaas, and the memory that a large scan takes.

Tamaas (AGPL) is no dependency: `pip install tamaas` to include it. Its wheel has one thread, so
both run in a process that has one core. They solve the same discrete problem, which is ours
without the correction for pixels, and each gets the loosest tolerance that meets the accuracy.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from experiments.benchmarks.timing import Row, best_times, seconds

ACCURACY = 1e-5  # of the pressure, relative and rms
PRESSURE, MODULUS, ROUGHNESS, SLOPE, SPACING = 3e8, 110e9, 0.4e-6, 0.075, 1e-6


def rows(device: str | None) -> Iterator[Row]:
    if not find_spec("tamaas"):
        print("Tamaas is not installed, so its rows are left out", file=sys.stderr)
    for points in (256, 512) if find_spec("tamaas") else ():
        ours, theirs = _alone("race", points)
        work = f"contact solve on {points}² points, over Tamaas, on one core"
        yield Row(work, theirs / ours, at_least=8, detail=f"{1e3 * ours:.0f} ms")
    peak, took = _alone("memory", 2048)
    yield Row(
        "scanned_contact on 2048² points, two loads, GB", peak, at_most=2, detail=f"{took:.0f} s"
    )


def _alone(job: str, points: int) -> list[float]:
    command = [sys.executable, "-m", __spec__.name, job, str(points)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def race(points: int) -> list[float]:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    import jax
    import tamaas

    from tcrjax import gaussian_surface
    from tcrjax.models.surface.grid import PixelGrid
    from tcrjax.models.surface.pressing import press

    jax.config.update("jax_enable_x64", True)
    tamaas.set_log_level(tamaas.LogLevel.error)
    z = gaussian_surface(ROUGHNESS, SLOPE, points=points, spacing=SPACING).heights / ROUGHNESS
    load = np.float64(PRESSURE / MODULUS * SPACING / ROUGHNESS)

    @jax.jit
    def solve(z: jax.Array, load: jax.Array, tolerance: float) -> jax.Array:
        return press(PixelGrid(z.shape, 1.0, True, z.dtype, edge=0), z, load, None, tolerance)[0]

    def ours(tolerance: float) -> np.ndarray:
        return np.asarray(solve(z, load, tolerance))

    body = tamaas.Model(tamaas.model_type.basic_2d, [points, points], [points, points])
    body.E, body.nu = 1, 0

    def theirs(tolerance: float) -> np.ndarray:
        body.traction[:] = 0  # it would start from its last answer
        tamaas.PolonskyKeerRey(body, z, tolerance).solve(load)
        return np.array(body.traction)

    exact = ours(1e-11)

    def tuned(rival: Callable[[float], np.ndarray]) -> Callable[[], np.ndarray]:
        for tolerance in 10 ** -np.arange(3.5, 9, 0.5):
            if np.linalg.norm(rival(tolerance) - exact) < ACCURACY * np.linalg.norm(exact):
                return lambda found=tolerance: rival(found)
        raise AssertionError(f"{rival.__name__} does not agree")

    return list(best_times({"ours": tuned(ours), "theirs": tuned(theirs)}).values())


def memory(points: int) -> list[float]:

    import tcrjax

    z = tcrjax.gaussian_surface(ROUGHNESS, SLOPE, points=points, spacing=SPACING).heights
    joint = dict(k1=16, k2=16, effective_modulus=MODULUS, microhardness=4e9, k_gap=0.026)
    joint |= dict(surface1=tcrjax.Surface(z, SPACING), pressure=[1e7, 2e7], jump_distance=0.4e-6)
    took = seconds(
        lambda: np.testing.assert_equal(tcrjax.evaluate("scanned_contact", **joint).status, 0)
    )
    kilobytes = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return [kilobytes * 1024 / 1e9, took]


if __name__ == "__main__":
    print(json.dumps({"race": race, "memory": memory}[sys.argv[1]](int(sys.argv[2]))))
