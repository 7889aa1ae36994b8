"""The accelerator's programs: run on the CPU, where they must agree, and lowered for CUDA."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from functools import wraps
from types import SimpleNamespace
from unittest.mock import patch

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import tcrjax
from tcrjax import gaussian_surface
from tcrjax.inputs.catalogue import catalogue
from tcrjax.models import plate_joint
from tcrjax.models.declaration import model
from tcrjax.numerics.batching import elementwise, in_blocks, recompute_where
from tcrjax.numerics.targets import ACCELERATOR, CPU, target
from tcrjax.runtime import hardware, programs
from tcrjax.runtime.hardware import GPU_ON_CPU, Hardware
from tcrjax.runtime.host import memory
from tests.models.designs import DESIGNS
from tests.support import reference, run_python

PLATE = dict(k2=20.0, thickness1=1e-3, thickness2=2e-3, conductance=1e4, width=0.1)
RANGES = {"k1": (10, 400), "length": (0.01, 0.1)}


@contextmanager
def sent_to_cuda(kind=ACCELERATOR):
    """Lowers for CUDA every program of this kind that a study compiles, and checks it."""
    texts = []

    def lowered(traced):
        if target.value == kind:
            texts.append(traced.lower(lowering_platforms=("cuda",)).as_text())
        return traced.lower()

    with patch.object(programs, "lowered", lowered):
        yield
    assert texts
    for text in texts:
        assert "xla_cpu" not in text and "custom_call" not in text  # no host callback, no LAPACK


def designs(name):
    """Inputs for a model, enough of them to take the paths of a large batch."""
    known = reference("flash_engineering_range")[0] | reference("filled_gap")[0]
    known = {key: np.resize(value, 40) for key, value in known.items()}
    known["k_gap"] *= np.resize([1, 1, 1, 0.03, 1e-3], 40)  # for each of the gap's bases
    known |= {"position": 1e-5, "force": 20.0, "line_load": 1e5, "friction": 0.1, "speed2": 2.0}
    known |= {"curvature_radius": 0.01, "effective_modulus": 1.1e11}
    known |= {"surface1": gaussian_surface(1e-6, 0.1, points=64)}
    found = catalogue()[name]
    inputs = DESIGNS.get(name) or {key: known[key] for key in found.inputs if key in known}
    if found.chunk == 1:
        inputs = {key: x[0] if np.ndim(x) else x for key, x in inputs.items()}
        return inputs | {"pressure": np.array([1e7, 1e8]), "k_gap": 0.026}
    count = min(2 * found.chunk, 1100) if found.chunk else 5000
    return {key: np.resize(x, count) if np.ndim(x) else x for key, x in inputs.items()}


def studies(joint):
    """By name, a function of the device that gives a study's numbers."""
    k1 = np.linspace(10, 400, 5000)
    space = dict(ranges=RANGES, fixed=PLATE)
    rig = {"k1": k1[::250], "length": np.resize([0.02, 0.05, 0.09], 20)}
    rig["resistance"] = plate_joint(**rig, **PLATE).resistance * (1 + 0.01 * np.sin(np.arange(20)))
    held = {name: value for name, value in PLATE.items() if name != "conductance"}

    def evaluate(device):
        return tcrjax.evaluate(joint, k1=k1, length=0.05, device=device, **PLATE).resistance

    def sensitivity(device):
        asked = dict(wrt=["k1", "k2"], hessian=True, device=device)
        found = tcrjax.sensitivity(joint, k1=k1, length=0.05, **asked, **PLATE)
        return found.gradient["k1"], found.hessian["k1", "k2"]

    def sweep(device):
        found = tcrjax.sweep(joint, **space, samples=5000, minimize="resistance", device=device)
        return found.best["index"], found.best["resistance"]

    def sobol(device):
        return list(tcrjax.sobol(joint, **space, samples=4096, device=device).total.values())

    def screen(device):
        return list(tcrjax.screen(joint, **space, samples=4096, device=device).total_bound.values())

    def propagate(device):
        return tcrjax.propagate(joint, **space, samples=8192, device=device).values

    def calibrate(device):
        free = {"conductance": 5e3}
        fit = tcrjax.calibrate(joint, rig, free=free, fixed=held, resamples=50, device=device)
        return fit.values["conductance"], fit.stderr["conductance"]

    def optimize(device):
        asked = dict(bounds={"length": (1e-3, 0.5)}, fixed=PLATE | {"k1": 50.0}, device=device)
        return tcrjax.optimize(joint, minimize="resistance", **asked).design["length"]

    chosen = evaluate, sensitivity, sweep, sobol, screen, propagate, calibrate, optimize
    return {study.__name__: study for study in chosen}


def compare(study, tolerance, name="", floor=1e-300):
    with sent_to_cuda():
        rehearsed = study(GPU_ON_CPU)
    assert np.isfinite(rehearsed).mean() > 0.5, name
    assert_allclose(rehearsed, study("cpu"), tolerance, floor, err_msg=name)


def blocked_joint():
    """A new model, whose program differs between the platforms."""

    @wraps(plate_joint.__wrapped__)
    def joint(k1, **others):
        k1 = in_blocks(jnp.abs, (k1.ravel(),), 256).reshape(k1.shape)
        return plate_joint.__wrapped__(k1=k1, **others)

    return model()(joint)


@pytest.mark.parametrize("name", ["evaluate", "sweep"])
def test_a_blocked_model_is_compiled_for_the_device_asked_for(name):
    compare(studies(blocked_joint())[name], 1e-12)


def every_study():
    for name, study in studies(plate_joint).items():
        compare(study, 1e-6, name)


def every_model(names):
    for name in names:
        inputs = designs(name)

        def values(device, name=name, inputs=inputs):
            return list(tcrjax.evaluate(name, device=device, **inputs).values())

        def slopes(device, name=name, inputs=inputs):
            found = tcrjax.sensitivity(name, device=device, **inputs)
            return np.array(list(found.elasticity.values()))

        compare(values, 1e-7, name)
        if name in ("plastic_contact", "ring_joint", "filled_gap", "flash_temperature"):
            compare(
                slopes, 1e-9, name, floor=1e-10
            )  # an elasticity may be 0, and is near 1 at most


# With the optimiser on. A rehearsal gets none of the CPU's options and hints, so these also
# compare our kernels with and without wide vectors.
@pytest.mark.exhaustive
@pytest.mark.parametrize("part", range(2))
def test_every_model_agrees_and_lowers(part):
    names = list(catalogue())[part::2]
    run_python(f"from {__name__} import every_model; every_model({names})", timeout=1200)


@pytest.mark.exhaustive
def test_every_study_agrees_and_lowers():
    run_python(f"from {__name__} import every_study; every_study()", timeout=600)


def test_a_users_own_jit_gets_the_program_of_its_platform():
    def kernel(x):
        rough = in_blocks(jnp.sqrt, (x,), 4)
        return recompute_where(jnp.exp, (x,), rough, x > 2, 2)

    x = np.linspace(1, 3, 10)
    both = jax.jit(jax.vmap(jax.value_and_grad(elementwise(kernel))))
    texts = {p: both.trace(x).lower(lowering_platforms=(p,)).as_text() for p in ("cpu", "cuda")}
    assert "xla_cpu_small_call" in texts["cpu"] and "xla_cpu" not in texts["cuda"]
    assert_allclose(both(x), np.where(x > 2, np.exp(x), [np.sqrt(x), 0.5 / np.sqrt(x)]))


def test_the_cpu_of_a_gpu_host_gets_the_cpus_program(monkeypatch):
    local, card = jax.local_devices, SimpleNamespace(platform="gpu")
    monkeypatch.setattr(jax, "local_devices", lambda backend: local() if backend else [card])
    assert Hardware().accelerated
    with pytest.raises(AssertionError, match="xla_cpu"), sent_to_cuda(CPU):
        studies(blocked_joint())["evaluate"]("cpu")


def spied(monkeypatch, most):
    """The sizes of the chunks that are run, by a device that has room for `most` designs."""
    sizes, prepared = [], programs.CompiledFunction.prepared

    def limited(program, *arguments):
        def call(*dynamic):
            results = prepared(program, *arguments)(*dynamic)
            sizes.append(len(results["status",]))
            if sizes[-1] > most:
                raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
            return results

        return call

    monkeypatch.setattr(programs.CompiledFunction, "prepared", limited)
    return sizes


def test_a_chunk_is_halved_until_the_device_has_room(monkeypatch):
    sizes, x = spied(monkeypatch, 256), np.arange(1000.0)
    assert_allclose(tcrjax.evaluate(lambda x: 2 * x, x=x).value, 2 * x)
    assert sizes == [1024, 512, 256, 256, 256, 256]


def test_a_chunk_keeps_within_the_budget(monkeypatch):
    monkeypatch.setitem(programs.BUDGETS, ACCELERATOR, 2**20)
    sizes, x = spied(monkeypatch, np.inf), np.arange(1.0, 3000)

    def hungry(x):  # sorting needs all 8 kB of each design at once
        return jnp.sort(x * jnp.arange(1000.0, 0, -1))[1]

    assert_allclose(tcrjax.evaluate(hungry, x=x, device=GPU_ON_CPU).value, 2 * x)
    assert 32 <= max(sizes) <= 128


def test_designs_that_are_too_large_alone_take_turns(monkeypatch):
    monkeypatch.setitem(programs.BUDGETS, CPU, 1)
    inside, most = [], []

    def slow(x):
        inside.append(x)
        time.sleep(0.02)
        most.append(len(inside))
        inside.pop()
        return x

    x, program = np.arange(4.0), programs.jit()(lambda x: jax.pure_callback(slow, x, x))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(program, x.astype("float32"))) == list(x)
    assert most == [1] * 4


def test_an_accelerators_threads_and_calls_fit_eight_gigabytes(monkeypatch):
    monkeypatch.setattr(hardware, "cores", lambda: 96)
    card = Hardware(device=GPU_ON_CPU)
    assert 2 * card.threads * card.budget < 0.75 * 8e9  # JAX takes three quarters of a card


def every_device():
    used, prepared = set(), programs.CompiledFunction.prepared

    def watched(program, *arguments):
        used.add(programs.current_device().id)
        return prepared(program, *arguments)

    x = np.linspace(1, 2, 20_000)
    with patch.object(programs.CompiledFunction, "prepared", watched):
        assert_allclose(tcrjax.evaluate(lambda x, y: x**y, x=x, y=3).value, x**3)
        assert used == {0, 1, 2}
        used.clear()
        found = tcrjax.sensitivity(lambda x, y: x**y, x=x, y=3, wrt="x")
        assert_allclose(found.gradient["x"], 3 * x**2)
        assert used == {0, 1, 2}
        used.clear()
        assert_allclose(tcrjax.evaluate(lambda x: 2 * x, x=x, device="cpu:1").value, 2 * x)
        assert used == {1}
        # A load of 1 Pa has a limit to name, and the summary has a band.
        joint = dict(material1="304", material2="304", ra1="1 um", ra2="1 um", pressure=[1, 1e6])
        there = tcrjax.evaluate("plastic_contact", **joint, device="cpu:1")
        assert "band" in tcrjax.summary(tcrjax.uncertainty(there)) and there.warnings
        assert tcrjax.sensitivity("plastic_contact", **joint, device="cpu:1").warnings
        row = {"A [degC]": 60, "B [degC]": 50, "C [degC]": 35, "D [degC]": 25}
        rig = dict(hot={"A": 0.025, "B": 0.005}, cold={"C": 0.005, "D": 0.025}, k1=200, k2=200)
        tcrjax.reduce_rig(row, **rig, device="cpu:1")
        assert used == {1}
        used.clear()
        with jax.default_device(jax.devices()[2]):
            there = tcrjax.evaluate("plastic_contact", **joint)
            tcrjax.evaluate(lambda x: 2 * x, x=x)
        assert there.warnings and used == {2}

    mesh = jax.make_mesh((2,), ("designs",))
    sharded = jax.device_put(x.astype("float32"), jax.NamedSharding(mesh, jax.P("designs")))
    for around in (nullcontext, lambda: jax.set_mesh(mesh)):
        with around():
            found = tcrjax.evaluate("plastic_contact", **joint | dict(pressure=1e6 * sharded))
            slopes = tcrjax.sensitivity(lambda x: x**2, x=sharded).gradient["x"]
        assert_allclose(found.conductance, there.conductance[1] * x**0.95, 0.02)
        assert_allclose(slopes, 2 * x, 1e-6)


def test_double_precision_on_a_device_is_announced_if_jax_has_it_off(caplog):
    for is_on, precision in [(False, "float64"), (True, "float64"), (False, "float32")]:
        caplog.clear()
        with jax.enable_x64(is_on):
            tcrjax.evaluate(lambda x: 2 * x, x=[1, 2], on_device=True, precision=precision)
        assert ("jax_enable_x64 is off" in caplog.text) == (not is_on and precision == "float64")


def test_the_memory_is_asked_of_windows(monkeypatch):
    def installed(kilobytes):
        kilobytes._obj.value = 2**20

    windows = SimpleNamespace(
        kernel32=SimpleNamespace(GetPhysicallyInstalledSystemMemory=installed)
    )
    monkeypatch.setattr("ctypes.windll", windows, raising=False)
    assert memory.__wrapped__() == 2**30


@pytest.mark.exhaustive
def test_a_batch_is_shared_between_the_local_devices():
    flags = "--xla_force_host_platform_device_count=3"
    run_python(f"from {__name__} import every_device; every_device()", XLA_FLAGS=flags)
