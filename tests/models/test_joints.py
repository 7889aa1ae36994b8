"""Bolted joints and interface layers."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import tcrjax
from experiments.accuracy import bolted_calculix, bolted_elements
from experiments.calibrations import bolted_joint as calibration
from experiments.calibrations import light_loads
from tcrjax import models
from tcrjax.cli.run import run_config
from tcrjax.cli.sources import examples
from tcrjax.models.bolted.formulas import FITTED
from tcrjax.models.bolted.joint import bolted_joint
from tcrjax.models.bolted.preload import bolt_preload
from tcrjax.models.layer import interface_layer
from tests.support import needs_calculix, reference

M4 = {name: float(value) for name, value in bolted_calculix.JOINTS["M4, aluminium"].items()}
TABLE, EXPECTED = reference("bolted_joint")
TABLE["outer_conductance"] = 0 * TABLE["force"]


def worst(errors):
    return [np.abs(errors[name]).max() for name in bolted_joint.outputs]


def test_the_reference_joints_which_were_never_fitted():
    result = bolted_joint(**TABLE)
    errors = {name: getattr(result, name) / values - 1 for name, values in EXPECTED.items()}
    np.testing.assert_array_less(worst(errors), [0.015, 0.005, 0.03])
    assert not result.status.any()


def test_our_finite_elements_reproduce_the_reference_table():
    for row in range(0, 120, 20):
        found = bolted_elements.solve({name: column[row] for name, column in TABLE.items()})
        for name, tolerance in zip(found, (0.004, 0.001, 0.03), strict=True):
            assert_allclose(found[name], EXPECTED[name][row], tolerance)


def test_unseen_joints_across_the_range_with_gas_and_grease():
    errors = calibration.errors(calibration.computed_joints(15, seed=2))
    np.testing.assert_array_less(worst(errors), [0.03, 0.03, 0.04])


@pytest.mark.parametrize(
    "beyond",
    [
        {"vickers_c1": (0.25e9, 0.8e9), "force/hole_diameter²": (15e6, 60e6)},
        {"outer_radius/hole_diameter": (2, 4.5), "thickness/hole_diameter": (0.15, 1)},
    ],
    ids=["soft", "narrow"],
)
def test_plates_beyond_the_fit_are_as_accurate_wherever_the_status_is_0(beyond):
    joints = calibration.computed_joints(12, seed=4, ranges=calibration.FITTED_OVER | beyond)
    result = bolted_joint(**{name: joints[name] for name in bolted_joint.inputs if name in joints})
    good = np.asarray(result.status) == 0
    errors = {name: (getattr(result, name) / joints[name] - 1)[good] for name in EXPECTED}
    # With a gas in the contact, contact_resistance is less accurate in the fitted range too.
    has_no_gas = joints["k_gap"][good] == 0
    errors["contact_resistance"] = errors["contact_resistance"][has_no_gas]
    assert good.sum() >= 9
    np.testing.assert_array_less(worst(errors), [0.03, 0.03, 0.04])


@pytest.mark.exhaustive
def test_a_new_calibration_on_other_joints_finds_the_shipped_constants():
    found = calibration.fit(calibration.computed_joints(150, seed=3))
    for ours, new in zip(FITTED, found, strict=True):
        assert_allclose(new, ours, rtol=0.25, atol=0.12)


@needs_calculix
@pytest.mark.exhaustive
def test_against_calculix_with_real_contact_and_the_exported_table(tmp_path):
    for name, (ours, theirs) in bolted_calculix.compare(M4, tmp_path).items():
        assert_allclose(ours, theirs, 0.05 if name == "contact_radius" else 0.01, err_msg=name)


def test_swapping_the_plates_changes_nothing_and_bolts_are_in_parallel():
    leaky = TABLE | {"outer_conductance": np.geomspace(1e-3, 1e4, 120)}
    other = {"1": "2", "2": "1"}
    swapped = {
        name[:-1] + other[name[-1]] if name[-1] in other and "vickers" not in name else name: value
        for name, value in leaky.items()
    }
    one, six = bolted_joint(**leaky), bolted_joint(**swapped, bolts=6.0)
    assert_allclose(six[:3], np.array(one[:3]) / [[6], [6], [1]], rtol=1e-11)


def test_thin_leaky_plates_become_a_ring_joint():
    foil = M4 | {"thickness1": 1e-5, "thickness2": 2e-5, "outer_conductance": 1e3}
    plates = {name: foil[name] for name in ("k1", "k2", "thickness1", "thickness2")}
    ring = models.ring_profile(
        **plates, conductance=1e3, inner_radius=0.004, outer_radius=0.03, radius=0.03
    )
    # Heat that leaves ring 2 at the rim sees the same jump there as heat that enters there.
    jump = ring.temperature_rise1 - ring.temperature_rise2
    assert_allclose(bolted_joint(**foil).resistance, jump * (1 + 2e-5 / 1e-5), rtol=1e-3)


def test_resistance_and_its_slope_are_smooth_from_a_vacuum_up():
    def resistance(outer):
        return bolted_joint(**M4 | {"outer_conductance": outer}).resistance

    outer = np.r_[0, np.geomspace(1e-6, 1e5, 500)]
    value, slope = jax.jit(jax.vmap(jax.value_and_grad(resistance)))(outer)
    assert (slope < 0).all() and (np.diff(slope) > -1e-5 * abs(slope[1:])).all()
    steps = np.diff(outer) * (slope[1:] + slope[:-1]) / 2
    assert_allclose(np.diff(value)[100:], steps[100:], rtol=2e-3)
    assert_allclose(slope[0], slope[1], rtol=1e-6)


def test_far_outside_the_range_the_results_stay_physical():
    random = np.random.default_rng(0)
    wild = {name: value * 30 ** random.uniform(-1, 1, 120) for name, value in M4.items()}
    wild |= {name: TABLE[name] for name in ("poisson1", "poisson2", "vickers_c2")}
    wild["head_diameter"] = wild["hole_diameter"] * (1 + 30 ** random.uniform(-1, 0.5, 120))
    wild["outer_radius"] = wild["head_diameter"] / 2 * 100 ** random.uniform(0, 1, 120)
    wild["outer_conductance"] *= 0
    joint = bolted_joint(**wild)
    assert (joint.status == 1).all() and (joint.resistance > joint.contact_resistance).all()
    assert (joint.contact_radius >= wild["head_diameter"] / 2).all()
    assert (joint.contact_radius <= wild["outer_radius"]).all()


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({"thickness2": 0.02}, 1, "each thickness/hole_diameter"),
        ({"outer_radius": 0.01}, 1, "outer_radius/hole_diameter"),
        ({"head_diameter": 0.02}, 1, "head_diameter/hole_diameter"),
        ({"force": 50.0}, 1, "force/hole_diameter²"),
        ({"young1": 69.0}, 1, "each young"),
        ({"outer_conductance": 1e6}, 1, "outer_conductance"),
        ({"force": 8e3, "vickers_c1": 0.9e9}, 1, "a third of vickers_c1, or it crushes"),
        ({"vickers_c2": -0.3, "roughness": 6e-6, "force": 5e3}, 1, "microhardness, or it crushes"),
        ({"yield_strength2": 9e7}, 1, "yield_strength2, or it crushes"),
        ({"head_diameter": 4e-3}, 2, "must exceed hole_diameter"),
        ({"outer_radius": 3e-3}, 2, "at least half of head_diameter"),
    ],
)
def test_each_limit_is_named(change, status, words):
    good = M4 | {"yield_strength2": 4e8}
    assert bolted_joint.explained(**good).status.status() == 0
    found = bolted_joint.explained(**good | change).status
    missed = found.solved if status == 2 else found.checked
    (reason,) = [text for text, met in missed.items() if not met]
    assert found.status() == status and words in reason


def test_preload():
    found = bolt_preload(torque=2, bolt_diameter=[4e-3, 4e-3, 4], nut_factor=[0.2, 0.125, 0.2])
    assert_allclose(found.force, [2500, 4000, 2.5])
    assert found.status.tolist() == [0, 0, 1]


def test_a_pad_thins_under_load():
    pad = dict(k_gap=2, layer_thickness=1e-3, boundary_resistance=1e-4)
    found = interface_layer(**pad, pressure=[0, 2e5, 6e5, 1e6], layer_modulus=1e6)
    assert_allclose(found.bond_line, [1e-3, 8e-4, 4e-4, np.nan])
    assert_allclose(found.conductance, 1 / np.array([6e-4, 5e-4, 3e-4, np.nan]))
    assert found.status.tolist() == [0, 0, 1, 2]
    slips = interface_layer(k_gap=2, layer_thickness=[50, 5e-5], boundary_resistance=[0, 4.2])
    assert slips.status.tolist() == [1, 1]


def test_the_d5470_config_finds_the_straight_line_and_carries_it_into_the_lap_joint(tmp_path):
    config = examples()["interface_layer"]
    results = run_config(config, tmp_path)
    table = tcrjax.read_table(config.parent / "data" / "synthetic_grease.csv")
    slope, intercept = np.polyfit(table["layer_thickness"], table["area_resistance"], 1)
    assert_allclose(list(results["d5470"].values.values()), [1 / slope, intercept], rtol=1e-4)
    strap = dict(k1=390, k2=167, thickness1=2e-3, thickness2=3e-3, length=0.02, width=0.025)
    thinnest = models.plate_joint(**strap, conductance=1 / (30e-6 * slope + intercept))
    assert_allclose(results["strap"]["resistance"][0], thinnest.resistance, rtol=1e-4)


@pytest.mark.exhaustive
def test_the_light_load_config_and_what_two_points_predict(tmp_path):
    fit = run_config(examples()["fit_peak_height"], tmp_path)["fit"]
    coefficient, *heights = fit.values.values()
    assert fit.converged and round(100 * fit.rms, 2) == 5.90
    assert_allclose([coefficient, min(heights), max(heights)], [1.0735, 3.13, 3.72], rtol=2e-3)
    for peaks, law, rescaled in light_loads.errors().values():
        assert peaks < 0.09 and min(law, rescaled) > 0.13
