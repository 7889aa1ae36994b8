"""Networks against SciPy, ngspice, closed forms and the joints by themselves."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import tcrjax
from experiments.accuracy import networks, ngspice
from tcrjax import InputError
from tests.support import assert_gradients, needs_ngspice, run_python

ENDS = dict(between=("box", "panel"))
FEET = dict(bolt="M4", torque=2, bolts=6, area=0.017, material1="6061", material2="6061")
FEET |= dict(thickness1=3e-3, thickness2=5e-3, ra1=8e-7, ra2=8e-7)
BOX = {
    "box": dict(power="25 W"),
    "panel": {},
    "space": dict(temperature="3 K"),
    "feet": dict(kind="bolted_joint", **ENDS, **FEET),
    "wire": dict(kind="given", **ENDS, resistance="4 K/W"),
    "strap": dict(kind="bar", **ENDS, material="6061", length="150 mm", area="1 cm2"),
    "sky": dict(kind="radiation", between=("panel", "space"), area=0.08, emissivity=0.8),
}
CHAIN = {
    "box": dict(power=10.0),
    "panel": {},
    "plate": dict(temperature=293.15),
    "feet": dict(kind="given", **ENDS, resistance=0.2),
    "mount": dict(kind="convection", between=("panel", "plate"), coefficient=20.0, area=0.1),
}
FACES = dict(material1="1018", material2="6061", ra1=1.6e-6, ra2=1.6e-6, gas="air")
STATOR = dict(interference=1.5e-4, inner_diameter=0.08, fit_diameter=0.12, outer_diameter=0.14)


def between(link, first=400.0, second=300.0):
    """One link between two fixed temperatures."""
    nodes = {"box": dict(temperature=first), "panel": dict(temperature=second)}
    return tcrjax.evaluate(tcrjax.network(nodes | {"link": link | ENDS}))


@pytest.mark.parametrize(
    ("seed", "nodes"),
    [
        (0, 6),
        *(pytest.param(*x, marks=pytest.mark.exhaustive) for x in enumerate([4, 8, 10, 15, 30], 1)),
    ],
)
def test_random_networks_against_scipy(seed, nodes):
    status, imbalance, distance = networks.errors(seed, nodes, 60)
    assert (status < 2).all() and imbalance.max() < 1e-12 and distance.max() < 1e-5


@needs_ngspice
def test_ngspice_finds_the_same_temperatures_in_the_exported_box(tmp_path):
    model = tcrjax.network(BOX)
    found = tcrjax.evaluate(model)
    nodes = ngspice.steady(tcrjax.export(model, format="spice"), ["t_box", "t_panel"], tmp_path)
    assert_allclose(nodes, [found.box_temperature, found.panel_temperature], 1e-6)


def test_a_box_its_bolts_and_a_radiator(tmp_path):
    model = tcrjax.network(BOX)
    found = tcrjax.evaluate(model)
    assert found.panel_temperature == pytest.approx(
        (25 / 0.064 / networks.SIGMA + 81) ** 0.25, 1e-12
    )
    mean = (found.box_temperature + found.panel_temperature) / 2
    alone = tcrjax.evaluate("bolted_joint", temperature=mean, **FEET)
    assert found.feet_effective_conductance == pytest.approx(1 / alone.resistance, 1e-9)
    assert found.space_heat_load == pytest.approx(25, 1e-12) and found.status == 0
    summary = tcrjax.summary(found)
    assert "feet: resistance, from rim to rim, belongs in a lumped model" in summary
    assert "feet_force = 2.5 kN" in summary and not found.warnings

    widths = [line.get_linewidth() for line in tcrjax.figures(found)["network"].axes[0].lines]
    flows = [found[f"{name}_heat_flow"] for name in ("feet", "wire", "strap", "sky")]
    assert np.argsort(widths).tolist() == np.argsort(flows).tolist()
    (tmp_path / "links.csv").write_text(tcrjax.export(model, format="csv"), encoding="utf-8")
    assert_allclose(tcrjax.read_table(tmp_path / "links.csv")["heat_flow"], flows)

    # Three names of one alloy are one error, so it moves them all together.
    shares = tcrjax.uncertainty(found).shares
    assert shares["feet_k2"] == shares["strap_k"] == 0 and shares["feet_k1"] > 0.5
    assert {"feet_model", "feet_nut_factor"} <= set(shares)
    crushed = tcrjax.evaluate(model, feet_torque=[2, 8])
    assert crushed.status.tolist() == [0, 1] and "feet: the pressure under" in str(crushed.warnings)


def test_a_design_without_a_solution_leaves_the_others_alone():
    model, powers = tcrjax.network(CHAIN), np.resize([10, -1e4, 30], 300)
    found = tcrjax.evaluate(model, box_power=powers)
    assert found.status[:3].tolist() == [0, 2, 0] and "the heat must balance" in found.warnings[0]
    assert_allclose(found.box_temperature[:3], [300.15, np.nan, 314.15])
    slopes = tcrjax.sensitivity(model, box_power=powers[:3], wrt="feet_resistance").gradient
    assert_allclose(slopes["feet_resistance"], [10, np.nan, 30])


def test_the_heat_balances_across_a_link_too_good_for_a_temperature_to_show():
    found = tcrjax.evaluate(
        tcrjax.network(CHAIN), feet_resistance=1e-13, mount_coefficient=1e-6, box_power=1e-5
    )
    assert found.feet_heat_flow == pytest.approx(1e-5, 1e-9) and found.status == 0
    assert found.box_temperature == pytest.approx(393.15, 1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lid": {}}, "the node lid has no path to a fixed temperature"),
        ({"plate": {}}, "the node box .* has no path"),
        (
            {"feet": CHAIN["feet"] | dict(between=("box", "pannel"))},
            "unknown node 'pannel' at an end of the link feet",
        ),
        (
            {"box": dict(power=1, temperature=300)},
            "the node box has both a power and a temperature",
        ),
        ({"feet": dict(kind="given", resistance=1)}, "the link feet needs its `kind`, and"),
        ({"feet": CHAIN["feet"] | dict(between=("box", "box"))}, "two different nodes"),
        ({"feet": dict(kind="gap_gas", **ENDS)}, "the link feet cannot be gap_gas"),
        ({"feet": CHAIN["feet"] | dict(length=1)}, "unknown input 'length' of the part feet"),
        ({f"n{i}": {} for i in range(254)}, "up to 256 nodes"),
        (
            {"feet": dict(kind=lambda temperature1: temperature1, **ENDS)},
            "must say what its function returns",
        ),
    ],
)
def test_a_faulty_network_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        tcrjax.network(CHAIN | change)


def test_a_study_cannot_give_a_node_both():
    with pytest.raises(InputError, match="box_temperature is no input .* that node is free"):
        tcrjax.evaluate(tcrjax.network(CHAIN), box_temperature=300)
    with pytest.raises(InputError, match="needs a value for link_area"):
        between(dict(kind="interface_layer", k_gap=3, layer_thickness=1e-4))


def test_a_joint_from_several_sensors_with_empty_cells(tmp_path):
    random, powers = np.random.default_rng(0), np.linspace(5, 40, 8)
    readings = 293.15 + np.outer(powers, [0.7, 0.5]) + random.normal(0, 0.1, (8, 2))
    readings[[1, 4, 5], [0, 1, 1]] = np.nan
    rows = [
        f"{p},{b - 273.15},{c}".replace("nan", "")
        for p, (b, c) in zip(powers, readings, strict=True)
    ]
    header = "box_power [W],box_temperature [degC],panel_temperature [K]"
    (tmp_path / "log.csv").write_text("\n".join([header, *rows]))
    fit = tcrjax.calibrate(
        tcrjax.network(CHAIN), tmp_path / "log.csv", free=["feet_resistance", "mount_area"]
    )

    row, sensor = np.nonzero(~np.isnan(readings))
    design = powers[row, None] * np.c_[sensor == 0, np.ones(len(row))]
    expected, squares, *_ = np.linalg.lstsq(design, readings[row, sensor] - 293.15)
    error = np.sqrt(squares[0] / (len(row) - 2) * np.linalg.inv(design.T @ design)[0, 0])
    assert_allclose(
        [fit.values["feet_resistance"], fit.stderr["feet_resistance"]], [expected[0], error], 1e-6
    )
    fit.save(tmp_path / "fit.json")
    loaded = tcrjax.load_fit(tmp_path / "fit.json")
    panel = loaded.predict(box_power=10, target="panel_temperature")
    assert panel.value == pytest.approx(293.15 + 10 * expected[1]) and len(loaded.observed) == 13
    assert len(tcrjax.figures(loaded)["residuals"].legends[0].texts) == 2
    band = tcrjax.uncertainty(
        tcrjax.evaluate(fit.model, fit=fit, box_power=10), "panel_temperature"
    )
    assert_allclose([band.low, band.high], [panel.new_low, panel.new_high], 1e-5)
    with pytest.raises(InputError, match="must be of one kind"):
        data = {"box_temperature": [300, 301], "feet_heat_flow": [1, 2]}
        tcrjax.calibrate(tcrjax.network(CHAIN), data, target=list(data), free="mount_area")


@pytest.mark.exhaustive
def test_every_kind_of_link_carries_what_it_does_alone():
    flat = between(dict(kind="plastic_contact", area=1e-3, force=1e3, **FACES))
    alone = tcrjax.evaluate("plastic_contact", pressure=1e6, temperature=350, **FACES)
    assert flat.link_heat_flow == pytest.approx(0.1 * alone.conductance, 1e-5)
    bolted = between(dict(kind="bolted_joint", gas="helium", gas_pressure=1e3, **FEET))
    alone = tcrjax.evaluate("bolted_joint", gas="helium", gas_pressure=1e3, temperature=350, **FEET)
    assert bolted.link_heat_flow == pytest.approx(100 / alone.resistance, 1e-5)
    lap = FACES | dict(pressure=1e6, thickness1=1e-3, thickness2=2e-3, length=0.02, width=0.05)
    alone = tcrjax.evaluate("plastic_contact+plate_joint", temperature=350, **lap)
    chained = between(dict(kind="plastic_contact+plate_joint", **lap))
    assert chained.link_heat_flow == pytest.approx(100 / alone.resistance, 1e-5)

    def buoyant(temperature1, temperature2, size):
        return {"heat_flow": size * (temperature1 - temperature2) ** 1.25}

    assert between(dict(kind=buoyant, size=2)).link_heat_flow == pytest.approx(2 * 100**1.25)
    assert between(dict(kind=lambda h: h, h=50, area=0.1)).link_heat_flow == pytest.approx(500)
    bar = between(dict(kind="bar", material="PTFE", length=1, area=1), 900.0)
    assert bar.status == 1 and "link: its temperatures should lie where" in bar.warnings[0]


@pytest.mark.exhaustive
def test_a_stack_as_a_link():
    stack = tcrjax.stack(die="solid", tim="interface_layer", lid="solid")
    sizes = dict(die_thickness=5e-4, die_length=0.01, die_width=0.01, die_material="silicon")
    sizes |= dict(lid_thickness=2e-3, lid_length=0.03, lid_width=0.03, lid_material="copper")
    sizes |= dict(tim_grease="A", tim_layer_thickness=3e-5)
    found = tcrjax.evaluate(tcrjax.network(CHAIN | {"feet": dict(kind=stack, **ENDS, **sizes)}))
    mean = (found.box_temperature + found.panel_temperature) / 2
    alone = tcrjax.evaluate(stack, power=0, coolant_temperature=mean, **sizes)
    assert found.box_temperature - found.panel_temperature == pytest.approx(10 * alone.resistance)
    assert found.status == 0 and "feet_die_k" in tcrjax.uncertainty(found).shares
    assert tcrjax.evaluate(found.model, **found.inputs).box_temperature == found.box_temperature


@pytest.mark.exhaustive
def test_a_housing_that_comes_loose_as_it_warms():
    joint = dict(kind="plastic_contact", area=0.03, **ENDS, **FACES, **STATOR)
    powers = np.array([50, 230])
    found = tcrjax.evaluate(tcrjax.network(CHAIN | {"feet": joint}), box_power=powers)
    for power, panel, box in zip(
        powers, found.panel_temperature, found.box_temperature, strict=True
    ):

        def lacking(fall, power=power, panel=panel):
            own = tcrjax.evaluate(
                "plastic_contact", temperature=panel + fall / 2, **FACES, **STATOR
            )
            return 0.03 * own.conductance * fall - power

        assert box - panel == pytest.approx(brentq(lacking, 0, 100), 1e-5)
    assert found.feet_effective_conductance[0] > 10 * found.feet_effective_conductance[1]


@pytest.mark.exhaustive
def test_first_and_second_derivatives():
    parts = BOX | {"feet": CHAIN["feet"]}
    found = tcrjax.evaluate(tcrjax.network(parts), space_temperature=200, sky_view_factor=0.9)
    fixed = {name: value for name, value in found.inputs.items() if name.endswith("_curve")}
    free = {name: value for name, value in found.inputs.items() if name not in fixed}
    bare = tcrjax.network(parts).bare
    for output in ("box_temperature", "strap_heat_flow"):
        assert_gradients(lambda **given: bare(**given, **fixed), free, output)
    curved = tcrjax.sensitivity(
        bare, output="panel_temperature", wrt="box_power", hessian=True, **found.inputs
    )
    area = 25 / networks.SIGMA / (found.panel_temperature**4 - 200**4)
    exact = -3 / 16 / (area * networks.SIGMA) ** 2 / found.panel_temperature**7
    assert curved.hessian["box_power", "box_power"] == pytest.approx(exact, 1e-8)


@pytest.mark.exhaustive
def test_the_largest_network_and_another_process():
    parts = {"n0": dict(temperature=300.0)}
    for i in range(1, 256):
        parts[f"n{i}"] = dict(power=1.0)
        parts[f"l{i}"] = dict(kind="given", between=(f"n{i}", f"n{i - 1}"), resistance=1e-3)
    found = tcrjax.evaluate(tcrjax.network(parts))
    assert found.n255_temperature == pytest.approx(300 + 1e-3 * 255 * 256 / 2, 1e-12)
    assert "and 236 cooler ones" in tcrjax.summary(found) and tcrjax.figures(found)
    stored = pickle.dumps(tcrjax.network(CHAIN))
    code = f"import pickle; print(pickle.loads({stored})().box_temperature)"
    assert float(run_python(code)) == pytest.approx(300.15)
