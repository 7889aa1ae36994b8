"""Reducing sweeps beside the bare kernel and beside each other, and the memory of a long one."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import tcrjax
from experiments.benchmarks import closed_form_peers as closed
from experiments.benchmarks import flash_peers, groove_peers
from experiments.benchmarks.kernels import bare
from experiments.benchmarks.timing import Row, best_times
from tcrjax.runtime.hardware import Hardware

SAMPLED = ("plate_joint", "anisotropic_contact", "recessed_contact", "ring_joint")
COUNT = 2**22
LONG = """
import tcrjax
tcrjax.sweep("ring_joint", ranges={ranges}, samples=10**9, minimize="resistance", device={device!r})
print(next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""


def ranges(model: str) -> dict[str, Any]:
    return {name: tcrjax.LogUniform(*ends) for name, ends in closed.RANGES[model].items()}


def shares(device: str | None) -> Iterator[Row]:
    """The closed forms' sweeps also draw every input, log-uniformly. The solvers' read a table."""
    tables = {"filled_gap": groove_peers.designs(2**17, 0)}
    tables["flash_temperature"] = flash_peers.designs(2**12, 0)
    hardware = Hardware(device=device)
    for model in (*SAMPLED, *tables):
        inputs = tables.get(model) or closed.designs(model, COUNT, 0)
        designs = {"table": inputs} if model in tables else {"ranges": ranges(model)}
        count, objective = len(inputs["k1"]), next(iter(getattr(tcrjax.models, model).outputs))
        with hardware.active():
            rivals = {"one loop": bare(model, inputs, hardware, False)}
            rivals["fused loops"] = bare(model, inputs, hardware, False, alone=False)
        rivals["sweep"] = partial(
            tcrjax.sweep,
            model,
            **designs,
            samples=count,
            minimize=objective,
            device=device,
            progress=False,
        )
        *kernels, sweep = (1e9 * time / count for time in best_times(rivals, 1).values())
        kernel = min(kernels)
        work = f"a reducing sweep of `{model}`, as a share of the kernel"
        yield Row(
            work, kernel / sweep, at_least=0.6, detail=f"{sweep:,.1f} ns against {kernel:,.1f} ns"
        )


def reductions(device: str | None) -> Iterator[Row]:
    study = partial(
        tcrjax.sweep,
        "ring_joint",
        ranges=ranges("ring_joint"),
        samples=COUNT,
        device=device,
        progress=False,
    )
    times = best_times(
        {
            "best": partial(study, minimize="resistance"),
            "a front": partial(study, minimize=["resistance", "conductance"]),
            "a histogram": partial(study, histograms={"resistance": np.geomspace(1e-4, 1e5, 101)}),
        },
        1,
    )
    best = times.pop("best")
    for name, time in times.items():
        work = f"a sweep of `ring_joint` with {name}, over one for the best design"
        yield Row(work, time / best, at_most=1.3)


def memory(device: str | None) -> Row:
    """In a process of its own, on Linux."""
    code = LONG.format(ranges=closed.RANGES["ring_joint"], device=device)
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    work = "peak memory in GB, for 10^9 reduced designs of `ring_joint`"
    return Row(work, int(done.stdout) * 1024 / 1e9, at_most=0.5)


def rows(device: str | None) -> Iterator[Row]:
    yield from shares(device)
    yield from reductions(device)
    yield memory(device)
