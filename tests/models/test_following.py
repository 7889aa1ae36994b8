"""Conductivities and joints that follow the temperatures which they cause."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.optimize import brentq

import tcrjax
from experiments.accuracy.assembly_calculix import with_calculix
from tcrjax.derivations.materials.built_in import built_in
from tcrjax.models import conductivity
from tests.support import needs_calculix

BAR = dict(bar_thickness=0.1, bar_length=0.02, bar_width=0.01)
STRAP = dict(bar_thickness=0.2, bar_length=0.01, bar_width=2e-3)


def k_of(material, temperature):
    curve = next(m.curve for m in built_in().values() if material in m.name)
    return conductivity.conductivity(np, conductivity.stack([curve]), 0, temperature)


def hot_end(material, cold, integral):
    """By Kirchhoff's transformation, with SciPy's quadrature and root finder."""
    return brentq(lambda hot: quad(lambda t: k_of(material, t), cold, hot)[0] - integral, cold, 900)


def bar(**inputs):
    return tcrjax.evaluate(tcrjax.stack(bar="solid"), **BAR | inputs)


@pytest.mark.parametrize(
    ("material", "sizes", "expected"), [("6061", BAR, 26.9), ("OFHC RRR 100", STRAP, 12.1)]
)
def test_a_cold_bar_against_nists_curves(material, sizes, expected):
    found = bar(bar_material=material, coolant_temperature="4 K", **sizes)
    assert found.peak_temperature == pytest.approx(expected, abs=0.05)
    assert found.status == 0 and not found.warnings


@pytest.mark.parametrize(
    ("material", "cold", "power"),
    [("304", 4.0, 2.0), ("304", 293.15, 15.0), ("Silicon", 300.0, 60.0), ("C11000", 4.2, 60.0)],
)
def test_a_bar_carries_the_integral_of_its_conductivity(material, cold, power):
    found = bar(bar_material=material, coolant_temperature=cold, power=power)
    assert_allclose(found.peak_temperature, hot_end(material, cold, power * 500), 2e-4)
    assert_allclose(found.resistance * power, found.temperature_rise, 1e-9)


def test_the_status_tells_of_a_part_beyond_its_figures():
    molten = bar(bar_material="6061", power="5 kW")
    assert molten.status == 1
    assert any("bar: " in line and "melting point" in line for line in molten.warnings)
    too_cold = bar(bar_material="6061", coolant_temperature="0.1 K", power="1 uW")
    assert too_cold.status == 1 and "conductivity on record" in too_cold.warnings[0]
    assert "no solid is known above" in bar(bar_k=167, power="5 kW").warnings[0]


@pytest.mark.exhaustive
def test_a_given_temperature_fixes_the_properties():
    found = bar(bar_material="6061", temperature=[4.0, 290.0], coolant_temperature=285.0)
    assert_allclose(found.resistance, 500 / k_of("6061", np.array([4.0, 290.0])), 1e-9)
    assert found.status.tolist() == [1, 0] and "leave it out" in found.warnings[0]


@pytest.mark.exhaustive
def test_a_users_own_curve_is_followed(tmp_path):
    """k = T/10, so that T² rises by 20 times the integral."""
    materials = tmp_path / "stock.csv"
    rows = [f"ramp,{temperature},{temperature / 10}" for temperature in range(50, 600, 10)]
    materials.write_text("\n".join(["name,temperature [K],k [W/m/K]", *rows]))
    found = bar(bar_material="ramp", materials=materials, coolant_temperature=100, power=8)
    assert_allclose(found.peak_temperature, np.sqrt(100**2 + 20 * 8 * 500), 1e-4)
    again = tcrjax.stack(bar="solid")(**found.inputs)
    assert_allclose(again.peak_temperature, found.peak_temperature, 1e-12)


@pytest.mark.exhaustive
def test_the_derivatives_are_those_of_the_integral():
    given = BAR | dict(bar_material="6061", coolant_temperature=4.0, power=1.0)
    found = tcrjax.sensitivity(tcrjax.stack(bar="solid"), output="peak_temperature", **given)
    at_ends = k_of("6061", np.array([4.0, found.value]))
    assert_allclose(found.gradient["power"], 500 / at_ends[1], 1e-4)
    assert_allclose(found.gradient["coolant_temperature"], at_ends[0] / at_ends[1], 1e-3)


@pytest.mark.exhaustive
def test_a_joint_has_the_properties_of_its_own_temperature():
    """The solids are thin and alike in size, so the joint is 1 K/W times the power above 300 K."""
    sizes = dict(thickness=1e-5, length=0.02, width=0.02)
    given = {f"{name}_{key}": value for name in "ab" for key, value in sizes.items()}
    given |= dict(a_material="304", b_material="6061", coolant_temperature=300, cooling_rating=1)
    joint = dict(ra1=2e-6, ra2=2e-6, pressure=1e6, gas="helium")
    given |= {f"j_{name}": value for name, value in joint.items()}
    model = tcrjax.stack(a="solid", j="plastic_contact", b="solid")
    found = tcrjax.evaluate(model, power=np.array([1, 100]), **given)
    own = 300 + np.array([1, 100]) * (1 + found.b_resistance + found.j_resistance / 2)
    alone = tcrjax.evaluate(
        "plastic_contact", material1="304", material2="6061", temperature=own, **joint
    )
    assert_allclose(found.j_resistance * 4e-4, alone.area_resistance, 1e-4)
    assert found.j_resistance[1] < 0.95 * found.j_resistance[0]


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("top", "base", "coolant", "power", "cooling", "status"),
    [
        ("Silicon", "6061", 300.0, 35.0, 2e4, 0),
        ("6061", "304", 4.0, 0.3, 3e3, 0),
        ("304", "304", 4.0, 0.03, 3e3, 1),
    ],
    ids=["a hot die", "a cold plate", "k that varies too much along the back"],
)
@needs_calculix
def test_spreading_against_calculix(top, base, coolant, power, cooling, status, tmp_path):
    """Each rise is divided by that with a constant k, which takes out the error of the mesh."""
    parts = {
        "spot": dict(kind="source", on="top", length=3e-3, width=3e-3, x=2e-3, power=power),
        "top": dict(on="joint", material=top, thickness=5e-4, length=0.012, width=0.01),
        "joint": dict(kind="given", on="base", area_resistance=2e-5),
        "base": dict(material=base, thickness=3e-3, length=0.03, width=0.02),
    }
    given = dict(cooling_conductance=cooling, coolant_temperature=coolant)
    found = tcrjax.evaluate(tcrjax.assembly(parts), **given)
    linear = tcrjax.evaluate(tcrjax.assembly(parts), temperature=coolant, **given)
    ours = np.array([found[name] / linear[name] for name in ("spot_mean_rise", "temperature_rise")])

    def meshed(k_of_material):
        solids = {n: parts[n] | {"k": k_of_material(parts[n]["material"])} for n in ("top", "base")}
        return np.ravel(with_calculix(parts | solids, cooling, tmp_path, 6, coolant))

    table = coolant * np.geomspace(1, 1 + 2 * found.temperature_rise / coolant, 40)
    theirs = meshed(lambda name: np.c_[table, k_of(name, table)])
    theirs /= meshed(lambda name: float(k_of(name, coolant)))
    assert found.status == status and abs(theirs - 1).min() > 0.03
    assert (abs(ours / theirs - 1).max() < 0.02) == (status == 0)
