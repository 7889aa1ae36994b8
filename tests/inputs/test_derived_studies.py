"""Studies of what the engineer knows, each against `evaluate` one design at a time."""

import logging
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tcrjax
from tcrjax import InputError, evaluate, sensitivity
from tcrjax.inputs.binding import bind
from tcrjax.inputs.folding import LARGE
from tcrjax.inputs.names import distinct

MODEL = "plastic_contact"
JOINT = dict(material1="304", material2="6061", ra1=1.6e-6, ra2=0.8e-6, pressure=1e6)
GASSED = JOINT | dict(gas="argon", temperature=250.0, gas_pressure=2e3, accommodation1=0.7)


def in_kernel(model, fixed, **varied):
    """A result from the linked kernel, as a study that varies these names gets it."""
    case = bind(
        model, {n: v for n, v in fixed.items() if n not in varied}, supplied=varied, choices=varied
    )
    numbers = {
        n: case.names[n].places if n in case.names else np.asarray(v) for n, v in varied.items()
    }
    return pickle.loads(pickle.dumps(case.call))(case.numbers | numbers)


def test_conductivity_follows_temperature():
    steel = JOINT | {"material2": "304"}
    result = evaluate(MODEL, **steel, temperature=[77, 293, 600])
    assert_allclose(result.inputs["k1"], [7.9, 15, 19.8], rtol=0.03)
    per_k = evaluate(MODEL, **steel).conductance / 15
    assert_allclose(result.conductance, per_k * result.inputs["k1"], rtol=1e-12)
    assert not result.status.any()
    assert any("room-temperature figures" in line for line in result.assumed)


@pytest.mark.parametrize(
    ("change", "limit"),
    [
        ({"gas": "argon", "temperature": 77}, "200 to 1500 K"),
        ({"temperature": 0.1}, "conductivity on record"),
        ({"material1": {"k": 9, "vickers_c1": 3e9}, "temperature": 400}, "where material1 has"),
        ({"ra1": 5e-8, "ra2": 5e-8}, "to estimate a slope"),
    ],
)
@pytest.mark.exhaustive
def test_a_links_status_is_the_results(change, limit):
    result = evaluate(MODEL, **JOINT | change)
    assert result.status == 1 and np.isfinite(result.conductance)
    assert limit in tcrjax.summary(result)


def test_only_the_rows_that_pass_a_limit_are_marked():
    smooth = {"ra1": [1e-6, 1e-6, 5e-8], "ra2": [1e-6, 1e-6, 5e-8]}
    result = evaluate(MODEL, **JOINT | smooth | {"material1": ["304", "copper", "2024"]})
    assert result.status.tolist() == [0, 0, 1]
    assert result.designs["material1"].tolist() == ["304", "copper", "2024"]
    assert "errs high" in " ".join(result.assumed)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "varied",
    [
        {"ra1": [0.4e-6, 6e-6], "temperature": [77.0, 290.0], "accommodation2": [0.2, 0.9]},
        {"material1": ["copper", "SS304", "brass", "304"], "gas": ["He", "vacuum", "air", "air"]},
        {
            "hardness1": [0.4e9, 2e9, 9e9],
            "slope1": [0.1, 0.2, 0.3],
            "gas_pressure": [1.0, 1e5, 1e6],
        },
    ],
    ids=lambda varied: next(iter(varied)),
)
def test_the_kernels_links_give_the_hosts_values(varied):
    found = in_kernel(MODEL, GASSED, **varied)
    for row, values in enumerate(zip(*varied.values(), strict=True)):
        one = evaluate(MODEL, **GASSED | dict(zip(varied, values, strict=True)))
        assert_allclose(found["conductance"][row], one.conductance, rtol=1e-12)
        assert found["status"][row] == one.status


def test_one_compilation_serves_every_material(compilations):
    in_kernel(MODEL, JOINT, material1=["304", "6061"])
    compilations.clear()
    in_kernel(MODEL, JOINT | {"material2": "brass"}, material1=["copper", "2024"])
    assert not compilations


def test_options_vary_design_by_design():
    plate = dict(material1="304", material2="6061", thickness1=1e-3, thickness2=2e-3)
    plate |= dict(conductance=3e3, length=0.02, width=0.05)
    each = [evaluate("plate_joint", **plate, flow=flow).resistance for flow in ("opposite", "same")]
    assert each[0] != each[1]
    assert_allclose(evaluate("plate_joint", **plate, flow=["opposite", "same"]).resistance, each)


def test_a_large_batch_is_linked_in_the_kernel_and_still_shows_its_inputs():
    ra = np.geomspace(0.4e-6, 6e-6, LARGE)
    many, few = (evaluate(MODEL, **JOINT | {"ra1": r}) for r in (ra, ra[::1000]))
    assert_allclose(many.conductance[::1000], few.conductance, rtol=1e-12)
    assert_allclose(many.inputs["slope"][::1000], few.inputs["slope"], rtol=1e-14)
    assert set(many.inputs) == set(few.inputs)
    assert many.assumed == evaluate(MODEL, **JOINT | {"ra1": ra[[0, -1]]}).assumed
    ra[7] = -1e-6
    with pytest.raises(InputError, match=r"ra1 = -1e-06 m \(row 7\)"):
        evaluate(MODEL, **JOINT | {"ra1": ra})


def test_sensitivity_gains_total_derivatives_and_keeps_the_partial_ones():
    found = sensitivity(MODEL, **GASSED)
    for name in ("ra1", "ra2", "temperature", "gas_pressure", "accommodation1"):
        both = evaluate(MODEL, **GASSED | {name: GASSED[name] * np.exp([-1e-6, 1e-6])})
        expected = np.diff(np.log(both.conductance))[0] / 2e-6
        assert found.elasticity[name] == pytest.approx(expected, rel=1e-6), name
    plain = sensitivity(MODEL, **evaluate(MODEL, **GASSED).inputs)
    assert set(found.gradient) - set(plain.gradient) == {
        *("ra1", "ra2", "gas_pressure", "accommodation1", "accommodation2")
    }
    for name in set(plain.gradient) - {"temperature"}:
        assert found.gradient[name] == pytest.approx(plain.gradient[name], rel=1e-12), name


def test_a_smooth_partner_has_finite_derivatives():
    found = sensitivity(MODEL, **JOINT | {"ra2": 0.0})
    assert all(np.isfinite(slope) for slope in found.gradient.values())


def test_a_slope_that_cannot_follow_the_roughness_warns(caplog):
    with caplog.at_level(logging.WARNING, "tcrjax"):
        case = bind(MODEL, JOINT, supplied=["roughness"])
    assert "does not follow" in caplog.text and case.warnings
    assert not bind(MODEL, JOINT | {"slope": 0.1}, supplied=["roughness"]).warnings


def test_a_temperature_that_counts_for_nothing_is_reported():
    plain = evaluate(MODEL, **JOINT).inputs
    assert "temperature: not used" in evaluate(MODEL, **plain, temperature=500).assumed[0]


def test_shapes_must_broadcast():
    with pytest.raises(InputError, match="do not broadcast"):
        evaluate(MODEL, **JOINT | {"ra1": [1e-6, 2e-6], "material2": ["304"] * 3})


def test_a_rare_name_among_many_is_found():
    cells = np.resize(["304", "6061"], 10_000)
    cells[4321] = "2024"
    names, rows = distinct(cells)
    np.testing.assert_array_equal(np.array(names)[rows], cells)


BOLTED = dict(bolt="M4", torque="2 N*m", bolts=6, material1="6061", material2="6061", ra1=0.8e-6)
BOLTED |= dict(ra2=0.8e-6, thickness1=3e-3, thickness2=5e-3, outer_radius=0.03)


def test_a_bolt_gives_its_diameters_and_its_preload():
    both = evaluate("bolted_joint", **BOLTED, washer=[False, "yes"]).inputs
    assert (both["hole_diameter"], both["force"]) == (4.5e-3, pytest.approx(2 / (0.2 * 4e-3)))
    assert_allclose(both["head_diameter"], [7e-3, 9e-3], rtol=0.04)  # ISO 4762 and ISO 7089
    varied = dict(
        bolt=["M3", "#10"], washer=["yes", "no"], torque=[1.0, 2.0], gas=["air", "vacuum"]
    )
    found = in_kernel("bolted_joint", BOLTED, **varied)["resistance"]
    assert_allclose(found, evaluate("bolted_joint", **BOLTED | varied).resistance, rtol=1e-12)
    seized = evaluate("bolted_joint", **BOLTED, nut_factor=0.6)
    assert seized.status == 1 and "nut_factor should be from 0.05 to 0.5" in seized.warnings[0]
    with pytest.raises(InputError, match="torque or force, not both"):
        evaluate("bolted_joint", **BOLTED, force=1e3)


def test_a_gas_conducts_beyond_a_bolts_contact():
    result = evaluate("bolted_joint", **BOLTED, gas="air", gap_width="10 um")
    assert result.inputs["outer_conductance"] == pytest.approx(0.0258 / 10.3e-6, rel=0.01)
    assert "gap_width = 25 µm" in " ".join(evaluate("bolted_joint", **BOLTED, gas="air").assumed)


def test_a_named_grease_holds_over_the_bond_lines_that_were_measured():
    result = evaluate("interface_layer", grease="A", layer_thickness=[5e-6, 50e-6, 5e-3])
    assert result.area_resistance[1] == pytest.approx(50e-6 / 3.7 + 4.2e-6)
    assert result.status.tolist() == [1, 0, 1]


def test_a_coating_gives_its_own_properties():
    pin = dict(force=20, friction=0.1, speed2=2, curvature_radius=3e-3, coating_thickness1=2e-6)
    case = bind("sliding_contact", pin | dict(material1="52100", material2="52100", coating1="DLC"))
    assert case.inputs["coating_k1"] < case.inputs["k1"] / 5
    assert case.inputs["hardness1"] > 6e9 and "coating_k2" not in case.inputs
    assert any("Blok" in line for line in case.assumed)


def test_a_scan_serves_wherever_an_ra_does(tmp_path):
    paths = [tmp_path / "fine.npy", tmp_path / "coarse.npy"]
    for path, rq in zip(paths, (1e-6, 3e-6), strict=True):
        np.save(path, tcrjax.gaussian_surface(rq, 0.1, points=64).heights)
    rest = {name: value for name, value in JOINT.items() if name != "ra1"}
    reading = dict(spacing1="5 um", height_unit1="m")
    scans = [tcrjax.read_surface(path, spacing="5 um", height_unit="m") for path in paths]
    plain = evaluate(MODEL, **rest, rq1=[s.rq for s in scans], slope1=[s.slope for s in scans])
    one = evaluate(MODEL, **rest, **reading, surface1=paths[1])
    assert one.conductance == pytest.approx(plain.conductance[1])
    assert "sampling interval" in tcrjax.summary(one)
    assert_allclose(evaluate(MODEL, **rest, surface1=scans).conductance, plain.conductance)
    found = in_kernel(MODEL, rest | reading, surface1=[str(path) for path in paths])
    assert_allclose(found["conductance"], plain.conductance)
    with pytest.raises(InputError, match="surface1 or ra1, not both"):
        evaluate(MODEL, **JOINT, surface1=scans[0])


def test_materials_cap_a_scanned_contact_at_about_the_correlations_hardness():
    scan = tcrjax.gaussian_surface(1e-6, 0.1, points=64)
    steel = dict(material1="304", material2="304", pressure=3e6, surface1=scan)
    usual = evaluate(MODEL, **steel, ra2=0).microhardness
    assert bind("scanned_contact", steel).inputs["microhardness"] == pytest.approx(usual, rel=0.02)
    assert "microhardness" not in bind("scanned_contact", steel | {"microhardness": None}).inputs


def test_unnamed_materials_of_ones_own_are_told_apart():
    own = [{"k": k, "vickers_c1": 1e9} for k in (10, 20)]
    found = in_kernel(MODEL, JOINT, material1=own)["conductance"]
    assert_allclose(found, [evaluate(MODEL, **JOINT | {"material1": m}).conductance for m in own])
    assert len(set(bind(MODEL, JOINT | {"material1": own}).designs["material1"])) == 2


def test_a_fit_lends_no_hardness_to_another_material_nor_a_slope_to_another_finish():
    rig = JOINT | {"hardness2": "30 HB", "slope1": 0.3, "pressure": np.geomspace(5e5, 2e6, 4)}
    data = {"pressure": rig.pop("pressure"), "conductance": [900, 1500, 2300, 3500]}
    fit = tcrjax.calibrate(MODEL, data, free=["conductance_coefficient"], fixed=rig, starts=1)
    same = bind(MODEL, {"pressure": 1e6, "material2": "6061"}, fit=fit).inputs
    assert (same["vickers_c1"], same["slope"]) == (fit.fixed["vickers_c1"], fit.fixed["slope"])
    change = {"pressure": 1e6, "material2": "304", "ra1": 0.4e-6}
    other, fresh = bind(MODEL, change, fit=fit).inputs, bind(MODEL, JOINT | change).inputs
    assert all(other[name] == fresh[name] for name in ("vickers_c1", "slope", "k2"))


@pytest.mark.parametrize(
    ("model", "inputs"),
    [
        (
            "filled_gap",
            dict(
                groove_half_width=1e-3,
                groove_depth=1e-6,
                heat_flux=1e5,
                gas="air",
                pressure=1e6,
                young1=200,
            ),
        ),
        (
            "sliding_contact",
            dict(force=20, friction=0.1, speed2=2, curvature_radius=3e-3, effective_modulus=115),
        ),
    ],
)
def test_a_modulus_without_its_unit_is_noticed(model, inputs, caplog):
    bind(model, inputs | dict(material1="304", material2="6061")).check()
    assert "is a unit missing?" in caplog.text
