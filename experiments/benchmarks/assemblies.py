"""Stacks and assemblies: beside the same method in NumPy, CalculiX, and the release 0.3.0."""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import tcrjax
from experiments.accuracy.assembly import Dice, chip
from experiments.accuracy.assembly_calculix import with_calculix
from experiments.accuracy.series import sides_of
from experiments.benchmarks.assembly_peers import prepared, with_numpy
from experiments.benchmarks.kernels import agreement
from experiments.benchmarks.timing import Row, best_times, seconds
from tcrjax.inputs.catalogue import resolve
from tcrjax.models.assembly.profiles import Geometry
from tcrjax.models.assembly.tree import Tree
from tcrjax.runtime.hardware import Hardware

ROOT = Path(__file__).parents[2]
COUNT = 64
RELEASE = "5e7c2bf"

# Each of these runs in a process of its own, and prints one number.
STACK = """
import time, numpy as np, tcrjax
model = tcrjax.stack(die="solid", tim1="given", lid="solid", tim2="given", sink="solid")
given = dict(source_length=8e-3, source_width=8e-3, cooling_conductance=5e3)
given |= dict(tim1_area_resistance=1.2e-5, tim2_area_resistance=3e-5)
lids = np.linspace(1e-3, 5e-3, 1024)
for name, *own in [("die", 148, 5e-4, 0.01), ("lid", 390, lids, 0.03), ("sink", 167, 6e-3, 0.08)]:
    given |= {f"{name}_{key}": v for key, v in zip(("k", "thickness", "length"), own)}
    given[f"{name}_width"] = own[-1]
times = []
for _ in range(6):
    began = time.perf_counter()
    tcrjax.evaluate(model, **given)
    times.append(time.perf_counter() - began)
print(min(times) / len(lids))
"""
MEMORY = """
import tcrjax
from experiments.accuracy.assembly import Dice, chip
parts, cooling = chip(Dice(0), 256)
tcrjax.evaluate(tcrjax.assembly(parts), cooling_conductance=cooling)
# `getrusage` would count the memory of the process that started this one.
print(1024 * int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]))
"""


def _printed(code: str, folder: Path | str) -> float:
    command = [sys.executable, "-c", f"import os; os.environ['TCRJAX_CACHE'] = 'off'\n{code}"]
    return float(subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout)


def _stack_beside_the_release() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        archive = ["git", "archive", f"--output={folder}/release.tar", RELEASE, "tcrjax"]
        if subprocess.run(archive, cwd=ROOT, capture_output=True, check=False).returncode:
            return  # this is no clone, or a shallow one
        shutil.unpack_archive(f"{folder}/release.tar", folder)
        theirs, ours = _printed(STACK, folder), _printed(STACK, ROOT)
    detail = f"{1e3 * ours:.2f} and {1e3 * theirs:.2f} ms a design"
    yield Row("a stack of five parts over release 0.3.0", theirs / ours, at_least=1, detail=detail)


def _module(device: str | None) -> Iterator[Row]:
    """Three dies on a ceramic substrate and a base."""
    case = json.loads((ROOT / "tests/reference/assembly.json").read_text(encoding="utf-8"))[0]
    parts, cooling, model = (
        case["parts"],
        case["cooling_conductance"],
        tcrjax.assembly(case["parts"]),
    )
    inputs = {"cooling_conductance": np.full(COUNT, cooling)}
    ours = tcrjax.evaluate(model, device=device, **inputs)

    _, (listed, curves) = resolve(model).bare.recipe
    tree = Tree(listed, curves, is_centred=False)
    layout, solids = tree.layout("standard", (False,) * 3), [parts[name] for name in tree.solids]
    low, high = np.transpose([sides_of(parts[name]) for name in (*tree.solids, *tree.sources)])
    steps = prepared(layout, Geometry(low, high, np.array([s["thickness"] for s in solids])))
    joints = [
        parts[s["on"]].get("area_resistance", 0) if "on" in s else 1 / cooling for s in solids
    ]
    peer = partial(with_numpy, layout, *steps, np.array([s["k"] for s in solids]), np.array(joints))
    means = np.array([ours[f"{name}_mean_rise"][0] for name in tree.sources])
    np.testing.assert_allclose(peer().sum(axis=1), means, 1e-3)
    if Hardware(device=device).accelerated:
        yield agreement(model, inputs, ours, 1e-6)

    rivals = {"ours": lambda: tcrjax.evaluate(model, device=device, **inputs), "NumPy": peer}
    times = best_times(rivals, 3)
    each, numpy = 1e3 * times["ours"] / COUNT, 1e3 * times["NumPy"]
    detail = f"{each:.1f} and {numpy:.1f} ms a design"
    yield Row("a module of three dies over NumPy", numpy / each, at_least=3, detail=detail)
    if shutil.which("ccx"):
        with tempfile.TemporaryDirectory() as folder:
            found: list[np.ndarray] = []
            time = seconds(lambda: found.extend(with_calculix(parts, cooling, Path(folder), 4)))
        detail = f"{time:.1f} s, on a mesh that agrees within {abs(found[0] / means - 1).max():.1%}"
        yield Row("a module of three dies over CalculiX", 1e3 * time / each, detail=detail)


def _floorplans(device: str | None) -> Iterator[Row]:
    times = {}
    for blocks in (30, 64, 256):
        parts, cooling = chip(Dice(0), blocks)
        model = tcrjax.assembly(parts)
        run = partial(tcrjax.evaluate, model, cooling_conductance=cooling, device=device)
        times[blocks] = min(seconds(run) for _ in range(4))
    yield Row("milliseconds for a floorplan of 30 blocks", 1e3 * times[30], at_most=100)
    power = np.log(times[256] / times[64]) / np.log(256 / 64)
    detail = f"{times[64]:.2f} s for 64, and {times[256]:.2f} s for 256"
    yield Row("power of the number of sources by which time grows", power, at_most=2, detail=detail)
    if sys.platform == "linux":
        memory = _printed(MEMORY, ROOT) / 1e9
        yield Row("GB of a process that compiles and solves 256 sources", memory, at_most=1)


def rows(device: str | None) -> Iterator[Row]:
    yield from _stack_beside_the_release()
    yield from _module(device)
    yield from _floorplans(device)
