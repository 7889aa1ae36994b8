"""Loads, fits and messages, where a joint is a part of a stack."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import tcrjax
from tcrjax import InputError, calibrate, evaluate
from tcrjax.models.scope import Key, Phrase, Scope

PAIR = tcrjax.stack(top="solid", j="plastic_contact", base="solid")
SOLIDS = dict(power=30.0, cooling_conductance=2e3)
SOLIDS |= dict(top_material="6061", top_thickness=5e-3, top_length=0.02, top_width=0.02)
SOLIDS |= dict(base_material="304", base_thickness=2e-3, base_length=0.04, base_width=0.04)
DRY = SOLIDS | dict(j_ra1=0.8e-6, j_ra2=0.8e-6)
J = dict(material1="6061", material2="304", ra1=0.8e-6, ra2=0.8e-6)
BOLT = dict(bolt="M4", torque=0.5, bolts=3)
FORCE = 3 * 0.5 / (0.2 * 4e-3)


def of_joint(inputs):
    return {f"j_{name}": value for name, value in inputs.items()}


@pytest.mark.parametrize(
    ("load", "change"),
    [
        (dict(j_force=300.0), dict(j_force=900.0)),
        (dict(j_force=300.0), dict(top_length=0.03)),
        (dict(j_pressure=1e6), dict(top_length=0.03)),
        (dict(j_pressure=1e6), dict(j_pressure=2e6)),
        (of_joint(BOLT), dict(top_length=0.03)),
    ],
)
@pytest.mark.exhaustive
def test_the_inputs_of_a_result_can_be_changed_in_ones_own_code(load, change):
    si = evaluate(PAIR, **DRY, **load).inputs
    assert ("j_pressure" in si) == ("j_pressure" in load) != ("j_force" in si)
    expected = evaluate(PAIR, **DRY | load | change).temperature_rise
    assert_allclose(PAIR(**si | change).temperature_rise, expected, 1e-12)


@pytest.mark.exhaustive
def test_the_gradient_by_such_a_force_is_that_of_sensitivity():
    si = evaluate(PAIR, **DRY, j_force=300.0).inputs
    slope = jax.grad(lambda force: PAIR(**si | {"j_force": force}).temperature_rise)(900.0)
    expected = tcrjax.sensitivity(PAIR, wrt="j_force", **DRY, j_force=900.0).gradient["j_force"]
    assert slope < 0 and slope == pytest.approx(expected, 1e-10)


RECESSES = dict(recess_radius=5e-4, recess_depth=2e-7, cell_radius=1e-3)


@pytest.mark.parametrize(
    ("model", "inputs"),
    [
        ("plastic_contact", J),
        ("elastic_contact", J),
        ("crowned_contact", J | dict(flatness1=5e-6)),
        ("anisotropic_contact", dict(material1="6061", material2="304")),
        ("recessed_contact", dict(material1="6061", material2="304") | RECESSES),
        ("interface_layer", dict(pad="Sil-Pad 2000")),
    ],
)
@pytest.mark.exhaustive
def test_any_loaded_joint_takes_bolts(model, inputs):
    found = evaluate(model, **inputs, **BOLT, area=1e-3)
    expected = evaluate(model, **inputs, pressure=FORCE / 1e-3, area=1e-3)
    assert_allclose(next(iter(found.values())), next(iter(expected.values())), 1e-12)
    assert not any("not used" in line for line in found.assumed)


def test_a_load_without_an_area_is_refused_if_the_model_needs_a_pressure():
    for name, load in (("force", {"force": 300}), ("torque", BOLT)):
        with pytest.raises(InputError, match=f"^{name} needs the size of the joint"):
            evaluate("plastic_contact", **J, **load)


@pytest.mark.exhaustive
def test_a_joint_of_a_stack_takes_bolts_with_their_spread():
    found = evaluate(PAIR, **DRY, **of_joint(BOLT))
    assert_allclose(found.temperature_rise, evaluate(PAIR, **DRY, j_force=FORCE).temperature_rise)
    assert tcrjax.uncertainty(found).shares["j_nut_factor"] > 0.01
    with pytest.raises(InputError, match="give j_force or j_pressure, not both; a torque"):
        evaluate(PAIR, **DRY, **of_joint(BOLT), j_pressure=1e6)


@pytest.mark.exhaustive
def test_a_chain_in_a_stack_uses_its_torque_or_says_that_it_does_not():
    chained = tcrjax.stack(top="solid", j="bolt_preload+plastic_contact", base="solid")
    found = evaluate(chained, **DRY, **of_joint(BOLT))
    assert_allclose(found.temperature_rise, evaluate(PAIR, **DRY, j_force=FORCE).temperature_rise)
    loaded = evaluate(chained, **DRY, j_bolt="M4", j_torque=[0.1, 2], j_pressure=1e6)
    assert any("j_torque" in line and "not used" in line for line in loaded.assumed)


@pytest.mark.exhaustive
def test_a_chain_in_a_stack_says_what_does_not_reach_its_conductance():
    chained = tcrjax.stack(top="solid", j="plastic_contact+anisotropic_contact", base="solid")
    found = evaluate(chained, **DRY, j_force=300, j_conductance_coefficient=1.1)
    assert any(line.startswith("j_conductance_coefficient: not used") for line in found.warnings)


@pytest.mark.exhaustive
@pytest.mark.parametrize("held", [dict(j_force=300.0), dict(j_pressure=2e6), of_joint(BOLT)])
def test_a_load_that_a_fit_held_gives_way_to_any_other(held, tmp_path):
    data = {"power": [10.0, 20.0, 30.0]}
    fixed = {name: value for name, value in DRY.items() if name != "power"}
    data["temperature_rise"] = 1.1 * evaluate(PAIR, **fixed, **held, **data).temperature_rise
    fit = calibrate(PAIR, data, free="j_conductance_coefficient", fixed=fixed | held, starts=1)
    fit.save(tmp_path / "fit.json")
    for load in (dict(j_pressure=1e6), dict(j_force=500.0), dict(j_bolt="M3", j_torque=0.3)):
        bolts = {"j_bolts": 3} if "j_torque" in load and "j_bolts" in held else {}
        expected = evaluate(PAIR, **DRY, **load, **bolts, **fit.values).temperature_rise
        found = evaluate(PAIR, fit=tmp_path / "fit.json", power=30, **load)
        assert_allclose(found.temperature_rise, expected, 1e-12)
    assert "j: h_spot = " in tcrjax.write_report(tmp_path / "fit.html", fit).read_text("utf-8")


@pytest.mark.exhaustive
def test_a_users_own_words_are_not_taken_for_names_of_inputs():
    own = {"name": "alloy2 $ra1", "source": "datasheet rev2, body 1", "k": 150}
    given = DRY | dict(top_material=own, j_force=300)
    with pytest.raises(InputError, match=r"^j: alloy2 \$ra1 may be the softer.*give top_hardness"):
        evaluate(PAIR, **given)
    lines = evaluate(PAIR, **given, top_hardness="1 GPa").assumed
    source = "alloy2 $ra1, on record for 20 °C only, from datasheet rev2"
    assert f"top_k = 150 W/m/K: {source}, body 1" in lines
    assert any("an estimate from top_hardness" in line for line in lines)


def test_a_phrase_keeps_its_fields_inside_another():
    inner = Phrase("$k1 of ${body 1}, at $price", price="$k1")
    whole = Phrase("give $ra1 or $other", other=Phrase.joined(" and ", [inner, "ra2"]))
    scope = Scope("j", (("k1", Key("top", "k")), ("body 1", Key("top", ""))))
    assert whole == "give ra1 or k1 of body 1, at $k1 and ra2"
    assert scope.about(whole) == "j: give j_ra1 or top_k of top, at $k1 and ra2"


@pytest.mark.exhaustive
def test_a_design_has_the_same_band_beside_a_sheet():
    spreader = tcrjax.stack(sheet="solid")
    given = dict(source_length=5e-3, source_width=5e-3, cooling_conductance=1e3)
    given |= dict(sheet_thickness=1e-3, sheet_length=0.05, sheet_width=0.05)
    names = ["copper", "graphite sheet"]
    both = tcrjax.uncertainty(evaluate(spreader, sheet_material=names, **given))
    for row, name in enumerate(names):
        alone = tcrjax.uncertainty(evaluate(spreader, sheet_material=name, **given))
        assert_allclose([both.low[row], both.high[row]], np.array([alone.low, alone.high]), 1e-9)
