"""A few designs compile one program, whatever is then asked of them."""

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tcrjax
from tcrjax.models.verdict import Verdict
from tcrjax.numerics import differences
from tcrjax.runtime import chunks, limits
from tcrjax.studies import bands
from tcrjax.studies.sweep import few

JOINT = dict(material1="6061", material2="304", ra1=0.8e-6, ra2=0.8e-6, gas="air")
BOLT = dict(bolt="M4", torque=2.0, thickness2=5e-3, outer_radius=0.03)
STACK = dict(
    power=30,
    cooling_conductance=2e3,
    block_material="copper",
    block_thickness=5e-3,
    block_length=0.02,
    block_width=0.02,
    joint_ra1=8e-7,
    joint_ra2=8e-7,
    joint_gas="air",
    sink_material="6061",
    sink_thickness=6e-3,
    sink_length=0.08,
    sink_width=0.08,
)
PAIR = tcrjax.stack(block="solid", joint="plastic_contact", sink="solid")
# The model, its fixed inputs, and three values of one more. The last is outside its checked range.
CASES = {
    "flat": ("plastic_contact", JOINT, {"pressure": [1e6, 2e6, 3e8]}),
    "bolted": ("bolted_joint", JOINT | BOLT, {"thickness1": [3e-3, 2e-3, 1e-4]}),
    "stack": (PAIR, STACK, {"joint_force": [300.0, 600.0, 4e4]}),
}


@pytest.mark.parametrize("case", CASES)
def test_value_band_warnings_and_a_small_sweep_share_one_program(case, compilations, monkeypatch):
    model, fixed, varied = CASES[case]
    monkeypatch.setattr(chunks.compiled_chunk, "_ready", {})
    one = tcrjax.evaluate(model, **fixed, **{name: values[0] for name, values in varied.items()})
    assert "95 % band" in tcrjax.summary(one)
    three = tcrjax.evaluate(model, **fixed, **varied)
    assert_array_equal(three.status, [0, 0, 1])
    assert any("outside the checked range" in line for line in three.warnings)
    output, band = next(iter(one)), tcrjax.uncertainty(three)
    assert np.all((band.low < three[output]) & (three[output] < band.high))
    swept = tcrjax.sweep(model, grid=varied, fixed=fixed)
    assert_allclose(swept[output], three[output], 1e-13)
    assert len(compilations) == 1


@pytest.mark.parametrize("case", ["flat", "bolted"])
@pytest.mark.exhaustive
def test_a_band_by_differences_is_the_band_by_autodiff(case, monkeypatch):
    model, fixed, varied = CASES[case]
    result = tcrjax.evaluate(model, **fixed, **varied)
    found = tcrjax.uncertainty(result)
    monkeypatch.setattr(bands, "are_few", lambda *_: False)
    expected = tcrjax.uncertainty(result)
    assert_allclose([found.low, found.high], [expected.low, expected.high], 1e-12)
    for label, share in expected.shares.items():
        assert_allclose(found.shares[label], share, atol=1e-10)


def around(function, centres, step=2**-7):
    return function(centres), function(centres + step * differences.STEPS[:, None])[None]


def test_differences_are_exact_to_the_fourth_order_and_skip_a_design_without_a_solution():
    centres = np.array([0.3, np.nan, 2.0])
    (found,) = differences.slopes(*around(np.exp, centres))
    assert_allclose(found * 2**7, np.exp(centres), 2e-10)


@pytest.mark.parametrize("distance", [0, 0.3, 0.5, 1, 1.5, 1.9])
@pytest.mark.parametrize(
    "function",
    [
        lambda x: x + 0.1 * abs(x),
        lambda x: x + 1e-4 * (x > 0),
        lambda x: np.where(x > 0, np.nan, x),
    ],
    ids=["kink", "jump", "edge"],
)
def test_differences_refuse_a_function_that_is_not_smooth_within_their_steps(function, distance):
    assert differences.slopes(*around(function, np.array([-1.0, -distance * 2**-7]))) is None


def test_a_band_at_a_kink_comes_from_autodiff(monkeypatch):
    """The conductivity of 6061 is 167 W/m/K, which is within a step of the kink."""

    def capped(k1, k2):
        return jnp.minimum(k1, 167.01) + k2

    result = tcrjax.evaluate(capped, material1="6061", material2="304")
    found = tcrjax.uncertainty(result)
    monkeypatch.setattr(bands, "are_few", lambda *_: False)
    expected = tcrjax.uncertainty(result)
    assert_allclose([found.low, found.high], [expected.low, expected.high], 1e-12)


@pytest.mark.exhaustive
def test_a_small_sweep_gives_what_the_program_of_a_large_one_does(monkeypatch):
    grid = {"material2": ["304", "copper", "6061"], "pressure": np.geomspace(1e5, 5e8, 7)}
    fixed = {name: value for name, value in JOINT.items() if name not in grid}

    def sweeps():
        space = dict(model="plastic_contact", grid=grid, fixed=fixed)
        return tcrjax.sweep(**space), tcrjax.sweep(**space, maximize="conductance", top=3)

    rows, best = sweeps()
    monkeypatch.setattr(few, "are_few", lambda *_: False)
    expected_rows, expected_best = sweeps()
    assert_allclose(rows["conductance"], expected_rows["conductance"], 1e-12)
    assert_array_equal(rows["status"], expected_rows["status"])
    assert set(rows["status"].ravel()) == {0, 1, 2} and rows.warnings == expected_rows.warnings
    assert tcrjax.summary(best) == tcrjax.summary(expected_best)


def test_more_limits_than_one_integer_has_bits_come_back_as_they_were():
    met = np.random.default_rng(0).random((150, 5)) < 0.5
    solved = {f"limit number {i}": row for i, row in enumerate(met[:70])}
    checked = {f"limit number {i}": row for i, row in enumerate(met[70:])}
    words = limits.packed(Verdict(solved, checked), (5,))
    found = limits.unpacked({key: np.asarray(word) for key, word in words.items()})
    assert len(words) == 3 and [*found.solved, *found.checked] == [*solved, *checked]
    assert_array_equal([*found.solved.values(), *found.checked.values()], met)
