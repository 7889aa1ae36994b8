"""Coatings, unloading, no load, flatness, and a layer in a bolted joint."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import j1

import tcrjax
from experiments.accuracy.crowned_rings import conductances
from experiments.generators.real_faces import unloaded
from tcrjax import InputError, evaluate
from tcrjax.models import bolted_joint, crowned_contact, elastic_contact, plastic_contact
from tcrjax.models.coating import Face
from tcrjax.models.hardness import microhardness
from tcrjax.models.unloading import eased
from tests.support import assert_gradients, reference

FINISH = dict(k1=167.0, k2=16.2, roughness=1.4e-6, slope=0.09)
JOINT = FINISH | dict(vickers_c1=1.1e9, pressure=1e6)
NAMED = dict(material1="6061", material2="6061", ra1=0.8e-6, ra2=0.8e-6)
PLATES = dict(thickness1=3e-3, thickness2=5e-3, outer_radius=0.03, force=2500.0)
BOLTED = FINISH | PLATES | dict(hole_diameter=4.5e-3, head_diameter=7e-3, vickers_c1=1.1e9)
BOLTED |= dict(young1=69e9, young2=69e9, poisson1=0.33, poisson2=0.33)


@pytest.mark.parametrize("name", ["coated_contact", "unloaded_contact"])
def test_reference_tables(name):
    inputs, _ = reference(name)
    expected = inputs.pop("conductance")
    assert_allclose(plastic_contact(**inputs).conductance, expected, 1e-3)
    assert_gradients(plastic_contact, inputs, "conductance")


@pytest.mark.parametrize(("depth", "ratio"), [(0.01, 1e-3), (0.3, 30), (5, 0.02), (40, 300)])
def test_a_coated_spot_against_adaptive_quadrature(depth, ratio):
    alpha = (ratio - 1) / (ratio + 1)

    def excess(x):
        fading = alpha * np.exp(-2 * x * depth)
        return 2 * fading / (1 - fading) * np.sin(x) * j1(x) / x**2

    integral = 1 + 4 / np.pi * quad(excess, 0, 20 / depth, limit=5000)[0]
    assert_allclose(Face(1.0, depth, ratio).under_spot(1.0), ratio / integral, 1e-3)


@pytest.mark.parametrize(
    ("model", "inputs"),
    [
        (plastic_contact, JOINT),
        (elastic_contact, FINISH | dict(pressure=1e6, effective_modulus=5e10)),
    ],
)
def test_no_coating_is_the_bare_joint_and_a_thick_one_its_own_material(model, inputs):
    found = model(**inputs, k_gap=0.026, coating_k2=2.0, coating_thickness2=np.array([0, 0.01]))
    bare = model(**inputs | dict(k2=np.array([16.2, 2.0])), k_gap=0.026)
    assert_allclose(found.area_resistance - np.array([0, 0.005]), bare.area_resistance, 1e-3)
    assert_allclose(found.spot_conductance + found.gap_conductance, found.conductance, 1e-13)


def test_a_named_coating_brings_its_thickness_and_its_hardness():
    steel = dict(material2="304", ra1=0.8e-6, ra2=0.8e-6, pressure=1e6)
    thickness = np.r_[0, np.geomspace(1e-9, 1e-3, 62), 1e-3]
    found = evaluate(
        "plastic_contact", material1="304", coating1="silver", coating_thickness1=thickness, **steel
    )
    ends = evaluate("plastic_contact", material1=["304", "silver"], **steel)
    assert_allclose(found.conductance[0], ends.conductance[0], 1e-9)
    assert_allclose(found.area_resistance[-1] - 1e-3 / 429, ends.area_resistance[1], 0.02)
    assert np.all(np.diff(found.microhardness) <= 1e-3 * found.microhardness[1:])
    anodised = evaluate("plastic_contact", coating1="anodized", pressure=1e6, **NAMED)
    assert anodised.inputs["coating_thickness1"] == pytest.approx(1e-5) and not anodised.warnings
    with pytest.raises(InputError, match="coating_thickness1 needs coating_k1"):
        evaluate("plastic_contact", coating_thickness1=1e-6, **JOINT)
    assert "coating_k1: not used" in evaluate("plastic_contact", coating_k1=1, **JOINT).assumed[0]


def test_unloading_against_its_integrals_and_at_its_ends():
    depth, fall = np.random.default_rng(0).uniform([0.1, 0], [7, 20], (30, 2)).T
    area, number = np.transpose(list(map(unloaded, depth, fall)))
    expected = np.exp([area, (area + number) / 2, (area - number) / 2])
    assert_allclose(eased(depth, np.exp(-fall), 1.0), expected, 1e-3)
    inputs = JOINT | dict(pressure=np.array([0, 1e6, 1e7, 2e7]), k_gap=0.026)
    found, first = plastic_contact(**inputs, peak_pressure=1e7), plastic_contact(**inputs)
    assert_allclose(found.conductance[2:], first.conductance[2:], 1e-13)
    assert_allclose(found.gap_conductance[:2], first.gap_conductance[2], 1e-13)
    assert (
        found.spot_conductance[0] == 0
        and 2 < found.spot_conductance[1] / first.spot_conductance[1] < 2.5
    )


def test_at_no_load_evaluate_and_export_agree():
    found = evaluate("plastic_contact", pressure=[0, 1e-6, 1, 100, 1e3], gas="air", **NAMED)
    assert np.all(np.diff(found.conductance) > 0)
    assert_allclose(found.gap_conductance[:3], found.gap_conductance[3], 1e-12)
    fixed = NAMED | {"gas": "air"}
    text = tcrjax.export(
        "plastic_contact", pressure=(0, 1e7), fixed=fixed, format="csv", units="SI"
    )
    first = next(line for line in text.splitlines() if line[0].isdigit())
    assert_allclose(np.array(first.split(","), float), [0, found.conductance[0]], 1e-8)


def added_by_gas(inputs):
    with_gas, without = (crowned_contact(**inputs | {"k_gap": k}) for k in (inputs["k_gap"], None))
    return 1 / with_gas.resistance - 1 / without.resistance


def test_what_a_gas_adds_to_a_crowned_joint():
    inputs, _ = reference("crowned_in_gas")
    total, vacuum = 1 / inputs.pop("resistance"), 1 / inputs.pop("vacuum_resistance")
    assert np.abs((added_by_gas(inputs) - (total - vacuum)) / total).max() < 0.02
    random = np.random.default_rng(1)
    mixed = {name: random.permutation(column) for name, column in inputs.items()}
    mixed["curvature_radius"] *= np.exp(random.uniform(-2, 2, len(total)))
    total, vacuum = np.transpose(
        [conductances({n: v[i] for n, v in mixed.items()}) for i in range(5)]
    )
    assert np.abs((added_by_gas(mixed)[:5] - (total - vacuum)) / total).max() < 0.03


def test_a_crown_from_the_drawing():
    radius = np.sqrt(25e-4 / np.pi)
    drawn = dict(flatness1="15 um", flatness2="10 um", gas="air", **NAMED)
    plain = dict(force=2500, specimen_radius=radius, curvature_radius=radius**2 / 50e-6)
    expected = evaluate("crowned_contact", gas="air", **plain, **NAMED).resistance
    for load in (
        dict(pressure=1e6, area=25e-4),
        dict(force=2500, area=25e-4),
        dict(force=2500, pressure=1e6),
    ):
        found = evaluate("crowned_contact", **load, **drawn)
        assert_allclose(found.resistance, expected, 1e-6)
        assert not found.warnings and not any("not used" in line for line in found.assumed)
    with pytest.raises(InputError, match="give its area"):
        evaluate("crowned_contact", pressure=1e6, **drawn)
    with pytest.raises(InputError, match="A bare number is in metres"):
        evaluate("crowned_contact", pressure=1e6, area=25e-4, **drawn | {"flatness1": 25})


def test_a_flat_joint_says_whether_it_holds():
    joint = NAMED | dict(pressure=1e7, flatness1=np.array([1e-6, 3e-6, 25e-6]))
    unsized, sized = (evaluate("plastic_contact", **joint, area=area) for area in (None, 25e-4))
    assert unsized.status.tolist() == [0, 1, 1] and sized.status.tolist() == [0, 0, 1]
    assert "use crowned_contact" in sized.warnings[0]
    patch = evaluate("crowned_contact", **joint, area=25e-4).contact_radius
    assert (patch < 0.999 * np.sqrt(25e-4 / np.pi)).tolist() == [False, False, True]
    flat = evaluate("plastic_contact", pressure=1e6, flatness1=1e-6, **NAMED)
    assert "the faces count as flat, so this model holds" in flat.assumed
    with pytest.raises(InputError, match="use crowned_contact"):
        evaluate("bolted_joint", flatness1=1e-6, **BOLTED)


@pytest.mark.exhaustive
def test_a_bolted_joint_with_coatings_and_a_peak_force():
    area = np.pi * (bolted_joint(**BOLTED).contact_radius ** 2 - 2.25e-3**2)
    for more, same in (
        (dict(peak_force=2 * 2500.0), dict(peak_pressure=2 * 2500 / area)),
        (dict(coating_thickness1=1e-5, coating_k1=0.8),) * 2,
    ):
        flat = JOINT | {"pressure": 2500 / area}
        expected = plastic_contact(**flat).conductance / plastic_contact(**flat, **same).conductance
        ratio = (
            bolted_joint(**BOLTED, **more).contact_resistance
            / bolted_joint(**BOLTED).contact_resistance
        )
        assert_allclose(ratio, expected, 0.02)


def test_a_bolted_layer_never_beats_the_layer_over_the_whole_area():
    low, high = np.log([[0.1, 1e-5, 1e-7, 1], [100, 3e-3, 1e-3, 1e6]])
    k, thickness, faces, outer = np.exp(np.random.default_rng(0).uniform(low, high, (500, 4))).T
    layer = dict(k_gap=k, layer_thickness=thickness, boundary_resistance=faces)
    least = (thickness / k + faces) / (np.pi * (0.03**2 - 2.25e-3**2))
    assert np.all(
        evaluate("bolted_joint", **BOLTED, **layer, outer_conductance=outer).resistance > least
    )
    named = dict(bolt="M4", material1="6061", material2="6061", **PLATES)
    pad = evaluate("bolted_joint", k_gap=0.5, layer_thickness=2e-3, **named)
    assert 1 < pad.resistance * 250 * np.pi * 0.03**2 < 1.15 and not pad.warnings
    greased = evaluate("bolted_joint", grease="A", ra1=1e-6, ra2=1e-6, **named)
    assert "ra1, ra2: not used, as a layer parts the faces" in greased.assumed


def test_the_estimate_of_a_microhardness_has_no_step_and_no_status():
    bulk = np.geomspace(3e8, 3e10, 2000)
    c1, c2 = microhardness(np, bulk)
    assert np.abs(np.diff(np.log(c1 * 20**c2))).max() < 0.01  # between values 0.23 % apart
    assert not evaluate("plastic_contact", pressure=1e6, **NAMED | {"material1": "copper"}).warnings


def test_ordinary_joints_at_ordinary_temperatures_get_no_warning():
    metals = np.array(
        ["6061", "2024", "7075", "304", "316", "1018", "copper", "brass", "Ti-6Al-4V"]
    )
    temperature = np.array([223.15, 303.15, 473.15])[:, None, None]
    joint = dict(ra1=1.6e-6, ra2=1.6e-6, pressure=1e6, gas="air", temperature=temperature)
    assert not evaluate(
        "plastic_contact", material1=metals, material2=metals[:, None], **joint
    ).warnings


@pytest.mark.parametrize("model", ["plastic_contact", "elastic_contact"])
def test_a_force_on_an_area_stands_for_a_pressure(model):
    loaded = evaluate(model, force=[200.0, 800.0], area="4 cm2", **NAMED)
    assert_allclose(loaded.conductance, evaluate(model, pressure=[5e5, 2e6], **NAMED).conductance)
    assert not any("not used" in line for line in loaded.assumed)
    with pytest.raises(InputError, match="give its area"):
        evaluate(model, force=200.0, **NAMED)
    both = evaluate(model, force=200.0, pressure=2e6, **NAMED)
    assert_allclose(both.conductance, loaded.conductance[1])
    assert any(line.startswith("force: not used") for line in both.assumed)


@pytest.mark.exhaustive
def test_a_force_displaces_the_pressure_that_a_fit_held():
    data = {"roughness": [1e-6, 2e-6, 3e-6], "conductance": [900.0, 470.0, 300.0]}
    fixed = {name: value for name, value in JOINT.items() if name != "roughness"}
    fit = tcrjax.calibrate("plastic_contact", data, free="conductance_coefficient", fixed=fixed)
    found = fit.predict(roughness=2e-6, force=800.0, area=4e-4)
    assert_allclose(found.value, fit.predict(roughness=2e-6, pressure=2e6).value)
    # In this chain, a force and a pressure each follow from the other.
    both = tcrjax.chain("crowned_contact", "plastic_contact")
    crown = dict(roughness=2e-6, area=4e-4, curvature_radius=10.0, effective_modulus=1e11)
    assert_allclose(evaluate(both, fit=fit, **crown).inputs["force"], 400.0)


def test_bolts_share_the_area_of_their_joint():
    plates = {name: value for name, value in BOLTED.items() if name != "outer_radius"}
    for bolts in ({}, {"bolts": 8.0}):
        area = bolts.get("bolts", 1) * np.pi * 0.03**2
        shared = evaluate("bolted_joint", area=area, **plates, **bolts)
        assert_allclose(shared.resistance, bolted_joint(**BOLTED, **bolts).resistance)
    with pytest.raises(InputError, match="give area or outer_radius, not both"):
        evaluate("bolted_joint", area=0.01, **BOLTED)


def test_materials_must_be_a_path():
    with pytest.raises(InputError, match="materials must be the path of a table, not 5"):
        evaluate("plastic_contact", pressure=1e6, materials=5, **NAMED)
