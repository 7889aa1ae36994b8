"""JAX arrays in and out, and large NumPy arrays that are used without a copy."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tcrjax
from tcrjax import InputError
from tcrjax.runtime import hardware
from tcrjax.runtime.borrowing import MOST_COPIED, Borrowed
from tests.support import run_python

JOINT = dict(material1="304", material2="6061", ra2="1.6 um", gas="air")
PLATE = dict(k2=20.0, thickness1=1e-3, thickness2=2e-3, conductance=1e4, width=0.1)
COUNT = 5000
DESIGNS = dict(pressure=np.geomspace(1e5, 1e7, COUNT), ra1=np.linspace(1e-6, 3e-6, COUNT))


@pytest.fixture
def fetched(monkeypatch):
    """The number of values in each JAX array that NumPy is asked to read."""
    sizes = []

    def watched(read):
        def reader(value, *arguments, **options):
            if isinstance(value, jax.Array) and not isinstance(value, jax.core.Tracer):
                sizes.append(value.size)
            return read(value, *arguments, **options)

        return reader

    for name in ("asarray", "array"):
        monkeypatch.setattr(np, name, watched(getattr(np, name)))
    monkeypatch.setattr(jax, "device_get", lambda tree: jax.tree.map(np.asarray, tree))
    return sizes


def test_arrays_stay_on_the_device_and_give_the_same_numbers(fetched, monkeypatch, tmp_path):
    monkeypatch.setattr(hardware, "CPU_CHUNK", 2048)  # the last chunk is not full
    there = jax.device_put(DESIGNS)
    joints = tcrjax.evaluate("plastic_contact", on_device=True, **there, **JOINT)
    asked = dict(wrt=["ra1", "roughness"], **JOINT)
    slopes = tcrjax.sensitivity("plastic_contact", on_device=True, **there, **asked)
    assert max(fetched, default=0) <= 1
    arrays = [*joints.values(), slopes.value, *slopes.gradient.values(), slopes.elasticity["ra1"]]
    assert all(isinstance(array, jax.Array) for array in arrays)

    expected = tcrjax.evaluate("plastic_contact", **DESIGNS, **JOINT)
    assert max(fetched) > 1  # the watch works
    assert_allclose(joints.conductance, expected.conductance, 1e-12)
    assert tcrjax.summary(joints) == tcrjax.summary(expected)
    assert_allclose(joints.to_pandas(), expected.to_pandas(), 1e-12)
    expected = tcrjax.sensitivity("plastic_contact", **DESIGNS, **asked)
    for name, elasticity in expected.elasticity.items():
        assert_allclose(slopes.elasticity[name], elasticity, 1e-10)
    assert tcrjax.summary(slopes) == tcrjax.summary(expected)
    tcrjax.write_report(tmp_path / "report.html", joints, slopes)


def in_single_precision():
    """As most programs use JAX: without `jax_enable_x64`."""
    k1, length = jnp.arange(10, 14)[:, None], jnp.linspace(0.01, 0.05, 3)
    expected = tcrjax.evaluate("plate_joint", k1=k1.tolist(), length=length.tolist(), **PLATE)
    found = tcrjax.evaluate("plate_joint", k1=k1, length=length, **PLATE)
    assert isinstance(found.resistance, np.ndarray) and found.resistance.flags.writeable
    assert_allclose(found.resistance, expected.resistance, 1e-14)
    for designs in (dict(k1=k1, length=length), dict(k1=k1.tolist(), length=length.tolist())):
        there = tcrjax.evaluate("plate_joint", on_device=True, **designs, **PLATE)
        assert isinstance(there.resistance, jax.Array) and there.resistance.dtype == "float64"
        assert tcrjax.summary(there) == tcrjax.summary(expected)
    slopes = tcrjax.sensitivity("plate_joint", k1=k1, length=length, **PLATE)
    assert_allclose(slopes.elasticity["width"], -1, 1e-14)
    assert tcrjax.evaluate("plate_joint", k1=k1[:0], length=length, **PLATE).status.shape == (0, 3)
    second = jax.device_put(length, jax.devices()[1])
    there = tcrjax.evaluate("plate_joint", k1=9, length=second, on_device=True, **PLATE)
    assert there.resistance.devices() == second.devices()


@pytest.mark.exhaustive
def test_arrays_of_any_type_shape_and_device():
    flags = "--xla_force_host_platform_device_count=2 --xla_backend_optimization_level=0"
    code = f"from {__name__} import in_single_precision; in_single_precision()"
    run_python(code, XLA_FLAGS=flags, PYTHONWARNINGS="error")


def test_an_impossible_value_on_the_device_is_named_with_its_row():
    k1 = jnp.full((3, 4), 20.0).at[1, 2].set(-5).at[2, 0].set(jnp.nan)
    with pytest.raises(InputError, match=r"k1 = -5 W/m/K \(row \(1, 2\), and 1 more\) is imposs"):
        tcrjax.evaluate("plate_joint", k1=k1, length=0.02, on_device=True, **PLATE)


@pytest.mark.parametrize(
    "study",
    [
        lambda **space: tcrjax.sweep(**space, minimize="resistance"),
        lambda **space: tcrjax.sobol(**space, resamples=16),
        lambda **space: tcrjax.propagate(**space),
    ],
    ids=["sweep", "sobol", "propagate"],
)
def test_a_study_moves_only_what_its_result_holds(study, fetched):
    ranges = {"k1": (10, 400), "length": (0.01, 0.1)}
    space = dict(model="plate_joint", ranges=ranges, fixed=PLATE, device=hardware.GPU_ON_CPU)
    result = study(**space, samples=2**16)
    assert 0 < sum(fetched) - len(getattr(result, "values", ())) < 1000


def test_a_large_array_that_is_overwritten_is_never_shown_beside_old_results():
    k1 = np.linspace(10, 400, MOST_COPIED + 1)
    read, unread = (tcrjax.evaluate("plate_joint", k1=k1, length=0.02, **PLATE) for _ in "12")
    before, inputs = read.to_pandas(), read.inputs
    assert pickle.loads(pickle.dumps(unread)).to_pandas().equals(before)
    k1[:] = k1[::-1].copy()
    assert read.to_pandas().equals(before) and inputs["k1"][7] < inputs["k1"][8]
    for show in (lambda: unread.inputs, unread.to_pandas, lambda: tcrjax.summary(unread)):
        with pytest.raises(InputError, match="the array of k1 was overwritten"):
            show()
    assert_array_equal(unread.resistance, read.resistance)


@pytest.mark.parametrize("shape", [(10**6,), (1000, 1000), (2**17, 8), (8, 2**17)])
def test_the_sample_notices_when_part_of_an_array_is_filled_anew(shape):
    """Such as the last few designs, a short stretch, or one column of a grid."""
    rows = np.arange(np.prod(shape)).reshape(shape)
    parts = [rows == rows.size - 1, (rows >= 5000) & (rows < 7200), rows % 8 == 3, rows % 50 == 7]
    for part in parts:
        values = np.full(shape, np.nan)  # which is no change, though it differs from itself
        borrowed = Borrowed({"k1": np.ones(shape), "k2": values})
        borrowed.verify()
        values[part] = 1.0
        with pytest.raises(InputError, match="the array of k2 was overwritten"):
            borrowed.verify()


def test_the_outputs_are_the_results_own_and_can_be_written():
    k1 = np.linspace(10, 400, MOST_COPIED + 1)
    for designs in (k1, k1[:3]):
        first, second = (
            tcrjax.evaluate("plate_joint", k1=designs, length=0.02, **PLATE) for _ in "12"
        )
        first.resistance[:] = 0
        assert second.resistance.all() and designs.all()


def test_a_default_is_a_constant_but_a_given_value_compiles_once(compilations):
    joint = dict(k1=16.0, k2=16.0, roughness=2e-6, slope=0.1, vickers_c1=3e9)
    joint["pressure"] = DESIGNS["pressure"]
    plain = tcrjax.evaluate("plastic_contact", **joint).conductance
    for value in (0.95, 0.9, 1.0):
        found = tcrjax.evaluate("plastic_contact", pressure_exponent=value, **joint).conductance
        assert_allclose(found, plain * (joint["pressure"] / 3e9) ** (value - 0.95), 1e-12)
        assert bool(compilations) == (value == 0.95)
        compilations.clear()
