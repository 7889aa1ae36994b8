"""What gives way when a fit is used under other conditions, and what its band then holds."""

import html

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tcrjax
from tcrjax import calibrate, evaluate, uncertainty
from tests.inputs.test_one_answer import FLAT, PRESSURE, SCATTER, fitted, told
from tests.inputs.test_stacked_inputs import DRY, PAIR, J

TINNED = J | dict(coating1="tin", coating_thickness1=5e-6)
FROM_THE_FIT = {"the fit", "scatter about the fit"}


@pytest.fixture(scope="module")
def tinned():
    return fitted("vickers_c1", TINNED, factor=1.2)


@pytest.fixture(scope="module")
def in_vacuum():
    return fitted("conductance_coefficient", J, factor=0.8)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "change",
    [
        dict(coating_thickness1=0),
        dict(coating_thickness1=1e-6),
        dict(coating1="silver", coating_thickness1=5e-6),
        dict(coating1=None, coating_thickness1=None),
        dict(material1="304"),
        dict(ra1=3e-6),  # a larger spot feels more of the body through its coating
    ],
    ids=str,
)
def test_a_hardness_fitted_under_a_coating_gives_way_to_all_that_it_followed_from(tinned, change):
    found = evaluate(FLAT, fit=tinned, pressure=1e6, **change)
    assert_allclose(found.conductance, evaluate(FLAT, pressure=1e6, **TINNED | change).conductance)
    assert any(line.startswith("the fit's vickers_c1") for line in found.warnings)


def test_it_stands_in_the_rows_whose_coating_is_as_it_was(tinned):
    found = evaluate(FLAT, fit=tinned, pressure=PRESSURE[3], coating_thickness1=[0, 5e-6])
    bare = evaluate(FLAT, pressure=PRESSURE[3], **J).conductance
    assert_allclose(found.conductance, [bare, tinned.predicted[3]])


@pytest.mark.exhaustive
def test_a_row_that_keeps_its_fitted_value_is_not_flagged_by_the_estimate_for_another():
    fit = fitted("slope", J | dict(ra1=2e-7, ra2=2e-7))
    found = evaluate(FLAT, fit=fit, pressure=1e6, ra1=[2e-7, 2.2e-7, 1e-6])
    assert found.status.tolist() == [0, 1, 0]


@pytest.mark.exhaustive
def test_a_bare_hardness_stands_under_another_finish_and_temperature():
    fit = fitted("vickers_c1", J, factor=1.2)
    found = evaluate(FLAT, fit=fit, pressure=1e6, ra1=3e-6, temperature=350)
    assert found.inputs["vickers_c1"] == fit.values["vickers_c1"] and not found.warnings


@pytest.mark.exhaustive
def test_a_fitted_pressure_gives_way_to_another_area():
    data = {"ra1": [0.6e-6, 1e-6, 2e-6]}
    fixed = dict(material1="6061", material2="304", ra2=0.8e-6, force=500.0, area=5e-4)
    data["conductance"] = 1.2 * evaluate(FLAT, **fixed, **data).conductance
    fit = calibrate(FLAT, data, free={"pressure": 1e6}, fixed=fixed, starts=1)
    assert evaluate(FLAT, fit=fit, ra1=1e-6, area=1e-3).inputs["pressure"] == 5e5


@pytest.mark.exhaustive
def test_a_gas_that_is_taken_away_does_not_stay_as_its_figures():
    fit = fitted("conductance_coefficient", J | {"gas": "air"})
    assert evaluate(FLAT, fit=fit, pressure=1e6, gas=None).gap_conductance == 0


@pytest.mark.parametrize("free", ["k_gap", "layer_modulus"])
@pytest.mark.exhaustive
def test_a_rigid_pad_does_not_take_the_modulus_of_the_fits_pad(free):
    data, soft = {"pressure": [7e4, 1e5, 1.4e5]}, {"pad": "Gap Pad 1500"}
    exact = evaluate("interface_layer", **soft, **data)
    data["conductance"] = exact.conductance * SCATTER[:3]
    fit = calibrate("interface_layer", data, free={free: exact.inputs[free]}, fixed=soft, starts=1)
    rigid = dict(model="interface_layer", pad="Sil-Pad 2000", pressure=1e5)
    assert_allclose(evaluate(**rigid, fit=fit).conductance, evaluate(**rigid).conductance)


@pytest.mark.exhaustive
@pytest.mark.parametrize("free", ["cooling_conductance", "sheet_k_in_plane"])
def test_copper_does_not_take_the_in_plane_conductivity_of_the_fits_sheet(free):
    spreader, data = tcrjax.stack(sheet="solid"), {"sheet_length": [0.02, 0.04, 0.06]}
    fixed = dict(source_length=5e-3, source_width=5e-3, cooling_conductance=1e3)
    fixed |= dict(sheet_material="graphite sheet", sheet_thickness=1e-3, sheet_width=0.05)
    exact = evaluate(spreader, **fixed, **data)
    data["temperature_rise"] = exact.temperature_rise
    fit = calibrate(spreader, data, free={free: exact.inputs[free]}, fixed=fixed, starts=1)
    copper = dict(sheet_material="copper", sheet_length=0.04)
    expected = evaluate(spreader, **fixed | copper).temperature_rise
    assert_allclose(evaluate(spreader, fit=fit, **copper).temperature_rise, expected)


def test_the_fitted_law_has_the_values_that_were_held(tmp_path):
    fit = fitted("pressure_exponent", J | {"conductance_coefficient": 0.6})
    fit.save(tmp_path / "fit.json")
    for each in (fit, tcrjax.load_fit(tmp_path / "fit.json")):
        page = html.unescape(tcrjax.write_report(tmp_path / "fit.html", each).read_text("utf-8"))
        assert f"in SI: h_spot = 0.6 ks (m/σ) η^{fit.values['pressure_exponent']:.5g}" in page


@pytest.mark.exhaustive
def test_the_true_finish_is_found_from_a_start_that_falls_to_zero():
    steel = dict(material1="304", material2="304", ra2=1.2e-6)
    exact = evaluate(FLAT, pressure=PRESSURE, ra1=1.2e-6, **steel).conductance

    def fit_to(measured):
        data = {"pressure": PRESSURE, "conductance": measured}
        return calibrate(FLAT, data, free={"ra1": "10 nm"}, fixed=steel)

    assert fit_to(exact).values["ra1"] == pytest.approx(1.2e-6)
    for fit in (fit_to(exact * SCATTER), fit_to(exact / SCATTER)):
        other = float(told(fit).partition("fits equally well: ra1 = ")[2].split()[0])
        low, high = sorted([other, fit.values["ra1"]])
        assert low < 1e-8 and high == pytest.approx(1.2e-6, 0.02) and not fit.at_bound


def test_a_column_in_degrees_has_residuals_in_kelvins():
    data = {"power": [10, 20, 30, 40], "case [degC]": [31, 39, 51, 59]}
    fit = calibrate(lambda power, r=2.0: 293.15 + r * power, data, free="r")
    assert fit.residuals == "absolute" and fit.rms == pytest.approx(np.sqrt(1 - 1 / 30))


def fit_of_a_stack(target):
    fixed = {name: value for name, value in DRY.items() if name != "power"} | {"j_force": 300}
    data = {"power": np.linspace(10, 40, 12)}
    rise = evaluate(PAIR, **fixed, **data).temperature_rise * (1 + 0.11 * np.sin(np.arange(12) * 2))
    data[target] = rise + 293.15 * (target == "peak_temperature")
    return calibrate(PAIR, data, free="j_conductance_coefficient", fixed=fixed, starts=1), data


@pytest.mark.exhaustive
def test_a_temperature_has_residuals_in_kelvins():
    fit, data = fit_of_a_stack("peak_temperature")
    assert fit.residuals == "absolute" and "residuals are in kelvins" in told(fit)
    assert fit.worst == pytest.approx(np.abs(fit.predicted - data["peak_temperature"]).max())
    assert f"{fit.worst:.4g} K" in tcrjax.summary(fit)


@pytest.mark.exhaustive
@pytest.mark.parametrize("target", ["temperature_rise", "peak_temperature"])
def test_a_rise_and_its_temperature_have_one_band(target):
    fit, _ = fit_of_a_stack(target)
    hot, expected = evaluate(PAIR, fit=fit, power=30), fit.predict(power=30)
    rise, peak = (uncertainty(hot, name) for name in ("temperature_rise", "peak_temperature"))
    assert_allclose(np.subtract([peak.low, peak.high], 293.15), [rise.low, rise.high], 1e-9)
    assert_allclose(peak.high - peak.low, expected.new_high - expected.new_low, 0.02)
    share = uncertainty(hot, "j_resistance")
    assert {"j_model", "j_slope"} <= set(share.shares) and "does not reach" in share.unknown[0]


@pytest.mark.exhaustive
def test_a_conductance_and_its_inverse_have_one_band_in_a_gas():
    fit = fitted("conductance_coefficient", J | {"gas": "helium"})
    joint = evaluate(FLAT, fit=fit, pressure=5e5)
    band, inverse = uncertainty(joint), uncertainty(joint, "area_resistance")
    assert_allclose([inverse.low, inverse.high], [1 / band.high, 1 / band.low], 1e-10)
    assert set(band.shares) == FROM_THE_FIT and band.unknown == ()


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("change", "spread", "line"),
    [
        (dict(peak_pressure=8e6), None, "unloading was never compared"),
        (dict(gas="helium"), "accommodation", "the share of the gas was never compared"),
        (dict(temperature=30), "k1", "other values of k1, k2, temperature"),
        (dict(coating1="tin", coating_thickness1=5e-6), "coating1_hardness", "a coating was never"),
    ],
    ids=str,
)
def test_a_fit_covers_only_the_conditions_of_its_data(in_vacuum, change, spread, line):
    same = uncertainty(evaluate(FLAT, fit=in_vacuum, pressure=1e6))
    assert set(same.shares) == FROM_THE_FIT and same.unknown == ()
    band = uncertainty(evaluate(FLAT, fit=in_vacuum, pressure=1e6, **change))
    assert any(line in unknown for unknown in band.unknown)
    assert spread is None or band.shares[spread] > 0


def test_a_fit_covers_each_design_by_itself(in_vacuum):
    names = ["6061", "brass"]
    both = uncertainty(evaluate(FLAT, fit=in_vacuum, pressure=1e6, material1=names))
    each = [uncertainty(evaluate(FLAT, fit=in_vacuum, pressure=1e6, material1=n)) for n in names]
    assert_allclose(both.high, [band.high for band in each], 1e-10)
    assert both.shares["microhardness"][0] == 0 < both.shares["microhardness"][1]


@pytest.mark.exhaustive
def test_a_fit_of_a_joint_does_not_cover_the_plates_behind_it(in_vacuum):
    lap = dict(thickness1=2e-3, thickness2=1e-3, inner_radius=0.01, outer_radius=0.03)
    chained = dict(model="plastic_contact+ring_joint", fit=in_vacuum)
    band = uncertainty(evaluate(**chained, pressure=1e6, **lap))
    assert set(band.shares) == {*FROM_THE_FIT, "k1", "k2"} and all(band.shares.values())
    sampled = tcrjax.propagate(**chained, fixed=lap | {"pressure": 1e6}, assumed=True, samples=4096)
    assert_allclose([band.low, band.high], [sampled.quantiles[q] for q in (0.025, 0.975)], 0.005)


def fit_of_four_points():
    data = {"pressure": PRESSURE[:4]}
    data["conductance"] = evaluate(FLAT, **data, **J).conductance * [1.05, 0.96, 1.02, 0.97]
    fit = calibrate(FLAT, data, free="conductance_coefficient", fixed=J, starts=1)
    return fit, np.std(np.log([1.05, 0.96, 1.02, 0.97]), ddof=1) * np.sqrt(1 + 1 / 4)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.99])
def test_every_level_has_its_own_students_t(level):
    fit, deviation = fit_of_four_points()
    band = uncertainty(evaluate(FLAT, fit=fit, pressure=PRESSURE[2]), level=level)
    half_width = np.log(band.high / band.low) / 2
    assert half_width / deviation == pytest.approx(stats.t.ppf((1 + level) / 2, 3), 1e-3)


@pytest.mark.exhaustive
@pytest.mark.parametrize("chance", [0.5, 0.995])
def test_a_confidence_has_its_own_students_t(chance):
    fit, deviation = fit_of_four_points()
    asked = dict(bounds={"pressure": (1e5, 1e7)}, limits={"conductance": (1500, None)})
    found = tcrjax.optimize(FLAT, fit=fit, minimize="pressure", confidence=chance, **asked)
    margin = np.log(found.outputs["conductance"] / 1500)
    assert (
        margin / deviation == pytest.approx(stats.t.ppf(chance, 3), 0.02, 1e-4)
        and not found.warnings
    )
