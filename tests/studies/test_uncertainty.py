"""Bands: against closed forms, Monte Carlo and measurements, and in the other studies."""

import pickle

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import tcrjax
from experiments.accuracy.bands import coverage
from tcrjax import InputError, evaluate, uncertainty
from tests.support import run_python

NUMBERS = dict(k1=16.2, k2=16.2, roughness=2e-6, slope=0.1, vickers_c1=3e9)
NAMED = dict(material1="6061", material2="304", ra1=0.8e-6, ra2=0.8e-6)
LAP = dict(thickness1=2e-3, thickness2=1e-3, inner_radius=0.01, outer_radius=0.03)
NORMAL = 1.959964


def test_numbers_have_no_spread_and_the_models_error_is_that_of_the_spots():
    joint = evaluate("plastic_contact", pressure=1e6, k_gap=[0, 0.15], **NUMBERS)
    band = uncertainty(joint)
    for end, sign in ((band.low, -1), (band.high, 1)):
        spots = joint.spot_conductance * np.exp(sign * NORMAL * 0.14)
        assert_allclose(end, spots + joint.gap_conductance, 1e-6)
    assert list(band.shares) == ["model"] and not band.warnings
    assert [("flatness" in line, "gas" in line) for line in band.unknown] == [(1, 0), (0, 1)]
    assert_allclose(uncertainty(joint, "area_resistance").low, 1 / band.high, 1e-12)
    assert (
        uncertainty(evaluate("plastic_contact", pressure=1e6, flatness1=0, **NUMBERS)).unknown == ()
    )
    exact = uncertainty(evaluate("ring_joint", k1=10, k2=10, conductance=1e3, **LAP))
    assert exact.low == exact.high and "never compared with measurements" in exact.unknown[0]


@pytest.mark.parametrize(
    ("model", "fixed"),
    [
        ("plastic_contact+ring_joint", NAMED | LAP | dict(pressure=1e6, gas="air")),
        ("plastic_contact", NAMED | dict(pressure=1e6, coating1="anodised", material2="copper")),
        ("interface_layer", dict(grease="A")),
    ],
    ids=["chain", "coated", "grease"],
)
@pytest.mark.exhaustive
@pytest.mark.newest
def test_against_monte_carlo(model, fixed):
    band = uncertainty(evaluate(model, **fixed), level=0.9)
    sampled = tcrjax.propagate(
        model, fixed=fixed, assumed=True, quantiles=[0.05, 0.95], samples=4096
    )
    width = band.high - band.low
    assert_allclose([band.low, band.high], list(sampled.quantiles.values()), atol=0.06 * width)
    assert band.shares == pytest.approx(sampled.shares, abs=1e-9)
    assert sum(band.shares.values()) == pytest.approx(1) and band.unknown == sampled.unknown


def test_a_band_warns_where_the_linearisation_fails():
    def peaked(conductance):
        return 1 / (1 + (conductance / 3000 - 1) ** 2)

    band = uncertainty(evaluate(["plastic_contact", peaked], pressure=[1e6, 1e7], **NAMED))
    assert "fails within its band in 1 of 2 designs" in band.warnings[0]


@pytest.mark.parametrize(
    ("joints", "by_names", "widest"), [("flat", 0, 2), ("flat", 1, 4), ("crowned", 0, 2)]
)
def test_the_band_holds_the_measured_joints(joints, by_names, widest):
    found = coverage(joints, by_names, with_temperature=by_names)
    assert 0.9 <= found.held_out <= 0.99 and 0.9 <= found.shipped <= 0.99 and found.widest <= widest


def test_the_band_holds_the_measured_joints_by_their_names_alone():
    """The tests ran at 110 to 227 °C, and without a temperature k is that at 20 °C."""
    assert 0.9 <= coverage("flat", by_names=True).shipped <= 0.99


@pytest.mark.exhaustive
def test_a_fit_takes_the_place_of_what_it_calibrated():
    pressure, random = np.geomspace(1e5, 1e7, 16), np.random.default_rng(0)
    measured = 0.8 * evaluate("plastic_contact", pressure=pressure, **NAMED).conductance
    data = {"pressure": pressure, "conductance": measured * np.exp(random.normal(0, 0.03, 16))}
    fit = tcrjax.calibrate("plastic_contact", data, free="conductance_coefficient", fixed=NAMED)
    band, expected = (
        uncertainty(evaluate("plastic_contact", fit=fit, pressure=1e6)),
        fit.predict(pressure=1e6),
    )
    assert_allclose([band.low, band.high], [expected.new_low, expected.new_high], 1e-3)
    assert set(band.shares) == {"the fit", "scatter about the fit"}
    sampled = tcrjax.propagate(
        "plastic_contact", fit=fit, fixed={"pressure": 1e6}, assumed=True, samples=4096
    )
    assert_allclose(
        [sampled.quantiles[0.025], sampled.quantiles[0.975]], [band.low, band.high], 0.01
    )
    rougher = uncertainty(evaluate("plastic_contact", fit=fit, pressure=1e6, ra1=3e-6))
    assert "slope" in rougher.shares and not {"model", "k1"} & set(rougher.shares)


@pytest.mark.exhaustive
def test_a_design_meets_its_limit_or_its_target_at_a_confidence(tmp_path):
    asked = dict(bounds={"pressure": (1e4, 3e7)}, fixed=NAMED | {"gas": "air"}, confidence=0.975)
    goals = (
        dict(minimize="pressure", limits={"conductance": (8e3, None)}),
        dict(target={"area_resistance": 1 / 8e3}),
    )
    for goal in goals:
        found = tcrjax.optimize("plastic_contact", **goal, **asked)
        band = uncertainty(evaluate("plastic_contact", **found.design, **asked["fixed"]))
        assert found.success and band.low == pytest.approx(8e3, 1e-4)
    page = tcrjax.write_report(tmp_path / "design.html", found).read_text(encoding="utf-8")
    assert (
        "a confidence of 97.5 %. Values are nominal" in page and "with no uncertainty" not in page
    )
    with pytest.raises(InputError, match="needs a target or limits"):
        tcrjax.optimize("plastic_contact", maximize="conductance", **asked)
    with pytest.raises(InputError, match="confidence must lie between 0.5 and 1"):
        tcrjax.optimize("plastic_contact", **goals[0], **asked | {"confidence": 95})


@pytest.mark.exhaustive
def test_the_tables_of_a_hot_and_a_cold_case():
    fixed = NAMED | {"gas": "air"}
    for end in ("low", "high"):
        asked = dict(pressure=(0, 1e7), format="csv", units="SI", rows=4, band=end)
        text = tcrjax.export("plastic_contact", fixed=fixed, **asked)
        pressure, h = np.array([line.split(",") for line in text.splitlines()[-4:]], float).T
        band = uncertainty(evaluate("plastic_contact", pressure=pressure, **fixed))
        assert_allclose(h, getattr(band, end), 1e-8)
        assert f"the {end} end" in text


def test_the_band_in_a_summary_a_figure_and_a_report(tmp_path):
    joint = evaluate("plastic_contact", pressure=1e6, gas="air", **NAMED)
    text = " ".join(tcrjax.summary(joint).split())
    assert "conductance 8.1 kW/m²K" in text and "95 % band of 6.5 to 10.7" in text
    assert "Most worth measuring: slope" in text and joint.conductance != 8100
    assert tcrjax.summary(pickle.loads(pickle.dumps(joint))) == tcrjax.summary(joint)
    page = tcrjax.write_report(tmp_path / "report.html", joint).read_text(encoding="utf-8")
    assert "share of the variance" in page and "rms of 13 measured finishes" in page
    pressure = np.geomspace(1e5, 1e7, 4)
    line = evaluate("plastic_contact", pressure=pressure, gas="air", **NAMED)
    swept = tcrjax.sweep(
        "plastic_contact", grid={"pressure": pressure}, fixed=NAMED | {"gas": "air"}
    )
    for result in (line, swept, uncertainty(line)):
        (shade,) = tcrjax.figures(result)["lines"].axes[0].collections
        assert_allclose(shade.get_paths()[0].vertices[:, 1].max(), uncertainty(line).high[-1] / 1e3)
    with pytest.raises(InputError, match="takes what evaluate returns"):
        uncertainty(swept)


@pytest.mark.exhaustive
@pytest.mark.newest
def test_a_joint_in_series_bends_the_band_but_does_not_spoil_it():
    pair = tcrjax.stack(block="solid", joint="plastic_contact", sink="solid")
    given = dict(power=30, cooling_conductance=2e3, joint_force=300, joint_gas="air")
    given |= dict(block_material="copper", block_thickness=5e-3, joint_ra1=8e-7, joint_ra2=8e-7)
    given |= dict(block_length=0.02, block_width=0.02, sink_length=0.08, sink_width=0.08)
    given |= dict(sink_material="6061", sink_thickness=6e-3)
    band = uncertainty(evaluate(pair, **given))
    sampled = tcrjax.propagate(pair, fixed=given, assumed=True, samples=4096).quantiles
    half_width = (band.high - band.low) / 2
    assert_allclose([band.low, band.high], [sampled[0.025], sampled[0.975]], atol=0.1 * half_width)
    assert not band.warnings


def test_a_band_says_first_that_its_model_does_not_describe_the_joint(tmp_path):
    bolted = dict(material1="copper", material2="copper", ra1=0.8e-6, ra2=0.8e-6, bolt="M4")
    bolted |= dict(torque=2, thickness1=3e-3, thickness2=5e-3, outer_radius=0.03)
    cold = evaluate("bolted_joint", temperature=4, **bolted)
    band = uncertainty(cold)
    assert "a real joint conducts far less" in band.warnings[0] and "outside" in band.unknown[0]
    for result in (cold, band):
        answer, warning, *_ = tcrjax.summary(result).splitlines()
        assert answer.startswith("Outside the model's checked range: resistance")
        assert warning.startswith("Warning: ")
        assert "a real joint conducts far less" in tcrjax.summary(result)
    page = tcrjax.write_report(tmp_path / "cold.html", cold).read_text(encoding="utf-8")
    assert page.index("checked range") < page.index("95 % band")
    usual = bolted | dict(material1="6061", material2="6061")
    assert not uncertainty(evaluate("bolted_joint", **usual)).warnings


def test_a_layer_without_a_boundary_resistance_may_have_that_of_any_grease():
    layer = evaluate("interface_layer", k_gap=6, layer_thickness="30 um")
    assert any(line.startswith("boundary_resistance = 0") for line in layer.assumed)
    resistance, conductance = uncertainty(layer, "area_resistance"), uncertainty(layer)
    highest = evaluate("interface_layer", grease=list("ABCDE")).inputs["boundary_resistance"].max()
    assert_allclose([resistance.low, resistance.high], [5e-6, 5e-6 + highest], 1e-4)
    assert_allclose([conductance.low, conductance.high], [1 / resistance.high, 2e5], 1e-10)
    assert not (resistance.warnings or conductance.warnings)
    given = uncertainty(evaluate(layer.model, k_gap=6, layer_thickness=3e-5, boundary_resistance=0))
    assert given.low == given.high


@pytest.mark.exhaustive
def test_a_spread_to_one_side_leaves_the_other_end_of_the_band_alone():
    lap = dict(model="interface_layer+ring_joint", k_gap=0.5, layer_thickness=3e-5, **LAP)
    lap |= dict(material1="6061", material2="copper")
    band, given = (
        uncertainty(evaluate(**lap, **more)) for more in ({}, {"boundary_resistance": 0})
    )
    assert band.low == pytest.approx(given.low, 1e-10) and band.high > 1.01 * given.high


@pytest.mark.exhaustive
def test_an_unpickled_result_has_its_uncertainty(tmp_path):
    data = {"pressure": [5e5, 1e6, 2e6], "conductance": [1400, 2900, 5400]}
    fit = tcrjax.calibrate("plastic_contact", data, free="conductance_coefficient", fixed=NAMED)
    results = [
        evaluate("plastic_contact", pressure=jnp.array([1e6, 2e6]) / 3, on_device=True, **NAMED),
        evaluate("plastic_contact", fit=fit, pressure=1e6, material1=["6061", "brass"]),
    ]
    (path := tmp_path / "results.pickle").write_bytes(pickle.dumps(results))
    code = f"""
        import pickle, tcrjax
        for result in pickle.load(open({str(path)!r}, "rb")):
            print(*tcrjax.uncertainty(result, "area_resistance", 0.9).high)
    """
    expected = [uncertainty(result, "area_resistance", 0.9).high for result in results]
    assert_allclose(np.loadtxt(run_python(code).splitlines()), expected, 1e-10)


def test_an_unpickled_result_of_ones_own_function_keeps_its_usual_band():
    result = evaluate(lambda k1: {"rise": 1 / k1, "twice": 2 * k1}, material1="6061")
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))
    assert uncertainty(copy).high == uncertainty(result).high > result.rise
    with pytest.raises(InputError, match="your own function was not pickled"):
        uncertainty(copy, "twice")
    empty = evaluate(lambda k1: 1 / k1, k1=[])
    assert pickle.loads(pickle.dumps(empty)).value.shape == (0,)
