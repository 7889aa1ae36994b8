"""Cases in which the route, a fit or a chain once changed the answer to one question."""

import logging

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tcrjax
from tcrjax import InputError, calibrate, evaluate, load_fit, propagate, sensitivity, sweep
from tcrjax.inputs.folding import LARGE

FLAT = "plastic_contact"
STEEL = dict(material1="304", material2="304", ra1=0.8e-6, ra2=0.8e-6)
BOLTED = dict(bolt="M4", material1="6061", material2="6061", ra1=0.8e-6, ra2=0.8e-6)
BOLTED |= dict(thickness1=3e-3, thickness2=5e-3, outer_radius=0.03)
AIR = dict(gas="air", temperature=293.15, gas_pressure=101325)
AIR |= dict(accommodation1=0.82, accommodation2=0.82)
PIN = dict(force=1, friction=0.1, speed2=2, curvature_radius=3e-3)
PIN |= dict(material1="52100", material2="52100")
PRESSURE = np.geomspace(4e5, 3e6, 8)
SCATTER = 1 + 0.01 * np.cos(2.0 * np.arange(8))


def told(result):
    return " | ".join((*result.assumed, *result.warnings))


def without(inputs, *names):
    return {name: value for name, value in inputs.items() if name not in names}


def fitted(free, fixed=STEEL, truth=None, factor=1.0, columns=None):
    exact = evaluate(FLAT, pressure=PRESSURE, **(truth or fixed) | (columns or {})).conductance
    data = {"pressure": PRESSURE, "conductance": factor * exact * SCATTER} | (columns or {})
    return calibrate(FLAT, data, free=free, fixed=fixed, starts=1)


@pytest.mark.parametrize("count", [1, LARGE - 1, LARGE])
def test_the_softer_body_is_chosen_at_the_size_of_the_spots(count):
    smooth = dict(ra1=np.full(count, 2e-8), ra2=2e-8, slope=0.1, pressure=1e6)
    found = evaluate(FLAT, material1="304", material2="Ni200", **smooth, outputs="conductance")
    assert_allclose(found.conductance, 16_598.54, rtol=1e-6)
    assert_array_equal(found.inputs["vickers_c2"], -0.229)


def test_the_derivative_by_a_given_input_is_that_of_evaluate():
    joint = BOLTED | dict(torque=2)
    ends = evaluate("bolted_joint", **joint, k_gap=0.026 + np.array([-1e-7, 1e-7])).resistance
    local = sensitivity("bolted_joint", **joint, k_gap=0.026, wrt="k_gap").gradient["k_gap"]
    swept = sweep(
        "bolted_joint", grid={"k_gap": [0.026]}, fixed=joint, wrt="k_gap", outputs="resistance"
    )
    assert_allclose([local, swept["d_resistance_d_k_gap"][0]], np.diff(ends)[0] / 2e-7, rtol=1e-6)


@pytest.mark.parametrize(
    "study",
    [
        lambda fixed: sweep(FLAT, grid={"ra1": [1e-6, 1.6]}, fixed=fixed),
        lambda fixed: sweep(FLAT, ranges={"ra1": (0.4, 1.6)}, fixed=fixed),
        lambda fixed: sweep(FLAT, table={"ra1": [1.6]}, fixed=fixed),
        lambda fixed: propagate(FLAT, ranges={"ra1": tcrjax.Normal(1.6, 0.1)}, fixed=fixed),
        lambda fixed: tcrjax.optimize(
            FLAT, maximize="conductance", bounds={"ra1": (0.4, 1.6)}, fixed=fixed
        ),
        lambda fixed: evaluate(FLAT, rq1=np.r_[np.full(LARGE, 1e-6), 1.6], **fixed),
    ],
    ids=range(6),
)
def test_every_study_refuses_a_finish_without_its_unit(study):
    with pytest.raises(InputError, match="add its unit"):
        study(without(STEEL, "ra1") | {"pressure": 1e6})


def test_a_users_own_default_stands():
    def outer(k_gap, outer_conductance=10.0):
        return outer_conductance + 0 * k_gap

    def clamp(torque, bolt_diameter, force=7.0):
        return force + 0 * torque * bolt_diameter

    assert evaluate(outer, k_gap=0.026).value == evaluate(outer, gas="air").value == 10
    assert evaluate(outer, k_gap=0.026, gap_width=26e-6).value == pytest.approx(1000)
    assert evaluate(clamp, torque=2, bolt_diameter=4e-3).value == 7


@pytest.mark.parametrize("count", [3, 2 * LARGE])
def test_results_do_not_change_with_the_callers_arrays(count):
    pressure, names = np.linspace(1e6, 2e6, count), np.resize(["304", "6061"], count)
    rest = without(STEEL, "material1") | {"material1": "304"}
    results = [
        evaluate(FLAT, pressure=pressure, **rest | {"material1": names}, outputs="conductance"),
        evaluate(FLAT, table={"pressure": pressure}, **rest, outputs="conductance"),
        sweep(FLAT, grid={"pressure": pressure}, fixed=rest, outputs="conductance"),
    ]
    pressure[:], names[:] = 0, "2024"
    for result in results:
        assert result.to_pandas()["pressure"][0] == 1e6
    assert results[0].inputs["pressure"][0] == results[2].axes["pressure"][0] == 1e6
    assert results[0].designs["material1"][0] == "304"


@pytest.mark.exhaustive
def test_a_fit_in_air_is_used_in_a_vacuum(tmp_path):
    torque = np.linspace(1, 2.4, 8)
    data = {"torque": torque}
    data["resistance"] = evaluate("bolted_joint", **BOLTED, gas="air", **data).resistance
    fit = calibrate(
        "bolted_joint",
        data,
        free="conductance_coefficient",
        fixed=BOLTED | {"gas": "air"},
        starts=1,
    )
    fit.save(tmp_path / "fit.json")
    in_vacuum = evaluate("bolted_joint", **BOLTED, torque=1.5).resistance
    for each in (fit, load_fit(tmp_path / "fit.json")):
        assert each.predict(gas="vacuum", torque=1.5).value == pytest.approx(in_vacuum)


@pytest.mark.parametrize(
    ("free", "change"),
    [
        ("roughness", dict(ra1=3e-6, ra2=3e-6)),
        ("vickers_c1", dict(material1="6061", material2="6061")),
        ("vickers_c1", dict(hardness1="50 HV")),
        ("k1", dict(material1="brass")),
        ("slope", dict(slope1=0.2)),
    ],
)
def test_what_is_given_now_displaces_a_fitted_value(free, change):
    fit = fitted(free, factor=1.3)
    found = evaluate(FLAT, fit=fit, pressure=1e6, **change)
    assert_allclose(found.conductance, evaluate(FLAT, pressure=1e6, **STEEL | change).conductance)
    assert any(line.startswith(f"the fit's {free} = ") for line in found.warnings)
    as_table = evaluate(FLAT, fit=fit, table={"pressure": [1e6]} | change)
    assert_allclose(as_table.conductance, found.conductance)
    again = evaluate(FLAT, fit=fit, pressure=PRESSURE, **STEEL | {"material1": "AISI 304"})
    assert_allclose(again.conductance, fit.predicted)
    assert not again.warnings


def test_a_fitted_value_stands_in_the_rows_that_are_as_they_were():
    fit, names = fitted("vickers_c1", factor=1.3), ["304", "6061", "SS304"]
    each = [fit.predict(pressure=1e6, material1=name) for name in names]
    rows = fit.predict(pressure=1e6, material1=names)
    grid = sweep(FLAT, fit=fit, grid={"material1": names}, fixed={"pressure": 1e6})
    assert each[0].value == each[2].value and each[0].high > each[0].value
    assert_allclose([rows.value, grid["conductance"]], [[one.value for one in each]] * 2)
    assert_allclose(rows.high, [one.high for one in each])
    assert "where material1 is not that of the fit" in told(grid)


def test_a_fit_made_with_numbers_keeps_its_hardness_only_for_a_material_that_agrees():
    numbers = dict(k1=15, k2=15, roughness=2e-6, slope=0.1)
    fit = fitted("vickers_c1", numbers, numbers | {"vickers_c1": 2e9})
    for name, hardness in (("304", fit.values["vickers_c1"]), ("6061", 1.123e9)):
        found = evaluate(FLAT, fit=fit, pressure=1e6, material1=name, material2=name)
        assert found.inputs["vickers_c1"] == pytest.approx(hardness)
    lone = evaluate(FLAT, fit=fit, pressure=1e6, material1="6061")
    assert "vickers_c1 stays as it was in the fit" in told(lone)


@pytest.mark.exhaustive
def test_propagate_takes_a_rival_of_a_fitted_input():
    data = {"thickness1": np.linspace(2e-3, 4e-3, 8)}
    fixed = without(BOLTED, "thickness1")
    data["resistance"] = evaluate("bolted_joint", **fixed, **data, force=2e3).resistance
    fit = calibrate("bolted_joint", data, free={"force": 1e3}, fixed=fixed, starts=1)
    ranges = {"thickness1": (2.999e-3, 3.001e-3)}
    spread = propagate("bolted_joint", fit=fit, ranges=ranges, fixed={"torque": 0.5}, samples=64)
    assert spread.mean == pytest.approx(
        evaluate("bolted_joint", **BOLTED, torque=0.5).resistance, rel=1e-5
    )

    fit = fitted("ra1", without(STEEL, "ra1"), STEEL)
    spread = propagate(
        FLAT, fit=fit, ranges={"pressure": (0.999e6, 1.001e6)}, fixed={"rq1": 3e-6}, samples=64
    )
    expected = evaluate(FLAT, pressure=1e6, rq1=3e-6, **without(STEEL, "ra1")).conductance
    assert spread.mean == pytest.approx(expected, rel=1e-5)
    assert "the fit's ra1" in " ".join(spread.warnings)


@pytest.mark.exhaustive
@pytest.mark.parametrize("own", [False, True])
def test_a_fit_remembers_materials_that_were_constant_columns(tmp_path, own):
    (stock := tmp_path / "stock.csv").write_text(
        "name,temperature [K],k [W/mK],vickers_c1 [GPa]\nmine,70,8,3\nmine,300,15,\nmine,700,21,\n"
    )
    name, extra = ("mine", {"materials": stock}) if own else ("304", {})
    columns = dict.fromkeys(["material1", "material2"], [name] * 8) | {"temperature": [300] * 8}
    fixed = dict(ra1=0.8e-6, ra2=0.8e-6) | extra
    fit = fitted("conductance_coefficient", fixed, columns=columns)
    new = dict(pressure=1e6, temperature=[77, 300, 600])
    expected = evaluate(FLAT, **new, **fixed, **fit.values, material1=name, material2=name)
    fit.save(tmp_path / "fit.json")
    stock.unlink()
    assert_allclose(load_fit(tmp_path / "fit.json").predict(**new).value, expected.conductance)


def test_a_fit_on_its_own_table_gives_what_it_predicted():
    numbers = dict(k1=20, k2=20, roughness=2e-6, slope=0.1)
    table = {"pressure": PRESSURE, "material1": ["304"] * 8, "material2": ["lot 7"] * 8}
    table |= {"vickers_c1": [3e9] * 8, "conductance": 500 * (PRESSURE / 1e6) ** 0.95 * SCATTER}
    fit = calibrate(FLAT, table, free="vickers_c1", fixed=numbers, starts=1)
    assert_allclose(evaluate(FLAT, fit=fit, table=table).conductance, fit.predicted)


def test_what_varied_in_a_fit_is_missed_when_it_is_left_out():
    fit = fitted("conductance_coefficient", columns={"gas": ["air", "helium"] * 4})
    assert "gas varied in the fit's data" in told(fit.predict(pressure=1e6))
    assert not fit.predict(pressure=1e6, gas="air").warnings


@pytest.mark.exhaustive
def test_both_finishes_that_give_one_conductance_are_found():
    fit = fitted("ra1", without(STEEL, "ra1"), STEEL)
    assert fit.values["ra1"] == pytest.approx(0.8e-6, rel=0.02)
    (line,) = fit.warnings
    other = float(line.removeprefix("another optimum fits equally well: ra1 = "))
    assert other < 1e-8
    assert_allclose(
        evaluate(FLAT, pressure=PRESSURE, **STEEL | {"ra1": other}).conductance,
        fit.predicted,
        rtol=1e-3,
    )


def test_a_chain_derives_inputs_from_earlier_outputs():
    joint = BOLTED | AIR | dict(torque=2)
    both = [
        evaluate(model, **joint).resistance for model in ("gap_gas+bolted_joint", "bolted_joint")
    ]
    assert_allclose(both, 0.4228, atol=5e-5)
    cooled = evaluate([lambda cold: {"temperature": cold}, FLAT], cold=77, pressure=1e6, **STEEL)
    assert_allclose(
        cooled.conductance, evaluate(FLAT, temperature=77, pressure=1e6, **STEEL).conductance
    )


def test_a_chain_says_what_does_not_reach_its_result():
    found = evaluate("gap_gas+interface_layer", **AIR | dict(layer_thickness=1e-4, gas_pressure=1))
    assert any("gas_pressure" in line and "not used" in line for line in found.warnings)


@pytest.mark.parametrize("model", ["plastic_contact+anisotropic_contact", "anisotropic_contact"])
def test_a_thin_gas_conducts_as_a_vacuum_does(model):
    joint = dict(material1="304", material2="304", pressure=1e6, rz1=5e-6, rz2=5e-6)
    joint |= STEEL if "+" in model else {}
    found = evaluate(model, **joint, gas="helium", gas_pressure=[1e-4, 1e5])
    assert_allclose(found.conductance[0], evaluate(model, **joint).conductance, 1e-6)
    path = 1e-5 * (1 - found.approach) + found.inputs["jump_distance"]
    assert_allclose(found.gap_conductance, found.inputs["k_gap"] / path)
    assert not found.warnings


def test_the_papers_anisotropic_contact_has_no_jump_until_one_is_asked_for():
    joint = dict(material1="304", material2="304", pressure=1e6, rz1=5e-6, rz2=5e-6)
    found = evaluate("anisotropic_contact", **joint, gas="helium")
    assert_allclose(found.gap_conductance, found.inputs["k_gap"] / (1e-5 * (1 - found.approach)))
    assert "neglects the temperature jump" in told(found)


def test_a_chain_warns_of_a_result_that_it_overwrites(caplog):
    with caplog.at_level(logging.WARNING, "tcrjax"):
        assert not evaluate("plastic_contact+anisotropic_contact", **STEEL, pressure=1e6).warnings
    assert not caplog.text
    found = evaluate(
        "plastic_contact+interface_layer", **STEEL, pressure=1e6, k_gap=0.5, layer_thickness=1e-3
    )
    assert "conductance of plastic_contact is overwritten" in found.warnings[0]


def test_a_pad_is_not_taken_for_a_gas():
    with pytest.raises(InputError, match="cannot be chained: they would share k_gap"):
        evaluate(
            "interface_layer+bolted_joint", **BOLTED, torque=2, k_gap=0.5, layer_thickness=2e-3
        )


@pytest.mark.parametrize("material", ["alumina", "SiC", "silica", "diamond"])
def test_ceramics_are_sent_to_the_elastic_model(material):
    faces = dict(material1=material, material2=material, rq1=0.4e-6, rq2=0.4e-6, pressure=5e6)
    plastic, elastic = (evaluate(model, **faces) for model in (FLAT, "elastic_contact"))
    assert elastic.conductance > 1.5 * plastic.conductance
    assert plastic.status == 1 and "use elastic_contact" in told(plastic)
    assert evaluate(FLAT, **faces | {"material2": "6061"}).status == 0


def test_no_measured_joint_of_metals_is_called_elastic():
    table = tcrjax.read_table(tcrjax.measurements("flat_joints"))
    names = {name: table[name] for name in ("material1", "material2", "roughness", "slope")}
    assert not evaluate(FLAT, pressure=1e6, **names).status.any()


@pytest.mark.parametrize(
    ("change", "limit"),
    [
        (dict(material1="brass", force=200), "or body 1 yields"),
        (dict(material2="nickel"), "or body 2 yields"),
        (dict(speed2=150, friction=0.8, force=20), "melting point of material1"),
        (dict(coating1="PTFE", coating_thickness1=1e-3), "too thin to change the size"),
        (
            dict(coating_k2=0.25, coating_diffusivity2=1e-7, coating_thickness2=1e-3),
            "too thin to change the size",
        ),
        (dict(coating1="DLC", coating_thickness1=2e-6), None),
    ],
)
@pytest.mark.exhaustive
def test_the_limits_of_a_sliding_contact(change, limit):
    found = evaluate("sliding_contact", **PIN | change)
    assert found.status == bool(limit)
    assert limit in " ".join(found.warnings) if limit else not found.warnings


def test_a_rise_that_no_solid_survives_is_flagged_without_names():
    numbers = evaluate("sliding_contact", **PIN | dict(speed2=900, friction=0.8, force=20)).inputs
    found = evaluate("sliding_contact", **numbers)
    assert found.temperature_rise > 5e3 and "no solid survives" in found.warnings[0]


@pytest.mark.parametrize("model", [FLAT, "elastic_contact"])
def test_figures_of_the_room_are_flagged_in_the_heat(model):
    found = evaluate(model, **STEEL, pressure=1e6, temperature=[600, 1100])
    assert found.status.tolist() == [0, 1] and "melting point of material1" in told(found)


def test_bounds_may_be_an_array():
    data = {"x": [1, 2, 3], "value": [3, 6, 9]}
    fit = calibrate(lambda x, a=1.0: a * x, data, free="a", bounds={"a": np.array([0.0, 2.0])})
    assert fit.values["a"] == pytest.approx(2) and fit.at_bound == ("a",)
