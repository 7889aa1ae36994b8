"""Stacks against finite volumes, finite elements and plain series, and through the studies."""

import json
import pickle
from itertools import groupby

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tcrjax
from experiments.accuracy import series
from experiments.accuracy.assembly import Design, as_batch, piled
from experiments.accuracy.assembly_calculix import with_calculix
from tcrjax import InputError, stack
from tcrjax.cli import main
from tests.support import ROOT, assert_gradients, needs_calculix, run_python

CASES = json.loads((ROOT / "tests" / "reference" / "stack.json").read_text(encoding="utf-8"))
PLATE = dict(base_k=200.0, base_thickness=1.3e-3, base_length=0.1, base_width=0.1)
PAIR = dict(lid_thickness=2e-3, lid_length=0.03, lid_width=0.02, cooling_conductance=5e3)
PAIR |= dict(sink_thickness=6e-3, sink_length=0.08, sink_width=0.06, source_length=8e-3)
NAMED = PAIR | dict(lid_material="copper", sink_material="6061", tim_ra1=8e-7, tim_ra2=8e-7)


def design(case):
    source = dict(zip(("length", "width"), case["source"], strict=True))
    return Design(piled([source], case["solids"], case["joints"]), case["cooling"])


def two_solids(joint="given"):
    return stack(lid="solid", tim=joint, sink="solid")


def sizes_of(solids):
    named = zip(("lid", "sink"), solids, strict=True)
    return {f"{name}_{key}": value for name, solid in named for key, value in solid.items()}


def given(**inputs):
    """Two solids with a known joint, always as four designs, so that they compile once."""
    inputs = PAIR | dict(lid_k=390.0, sink_k=167.0, source_width=8e-3) | inputs
    inputs = dict(lid_k_in_plane=inputs["lid_k"], tim_area_resistance=2e-5) | inputs
    return tcrjax.evaluate(two_solids(), **{n: np.resize(v, 4) for n, v in inputs.items()})


@pytest.mark.parametrize("count", [1, 2, 4])
def test_against_finite_volumes(count):
    ordered = sorted(CASES, key=lambda case: len(case["solids"]))
    cases = {n: list(some) for n, some in groupby(ordered, lambda c: len(c["solids"]))}[count]
    model, inputs = as_batch(list(map(design, cases)))
    found = tcrjax.evaluate(model, power=10, **inputs)
    assert not found.status.any()
    assert_allclose(found.resistance, [case["resistance"] for case in cases], 3e-3)
    assert_allclose(found.temperature_rise, [10 * case["peak_resistance"] for case in cases], 3e-3)
    shares = [value for name, value in found.items() if name.endswith("_resistance")]
    assert len(shares) == 2 * count and np.min(shares) > 0
    assert_allclose(np.sum(shares, axis=0), found.resistance, 1e-13)


@pytest.mark.exhaustive
@needs_calculix
def test_a_step_down_against_calculix(tmp_path):
    solids = [dict(k=150, thickness=3e-3, length=0.04, width=0.03)]
    solids.append(dict(k=50, thickness=5e-3, length=0.02, width=0.025))
    found = given(**sizes_of(solids), source_width=0.01)
    parts = piled([dict(length=8e-3, width=0.01)], solids, [2e-5])
    expected = np.ravel(with_calculix(parts, 5e3, tmp_path, 10))
    assert_allclose([found.resistance[0], found.temperature_rise[0]], expected, 6e-3)


@pytest.mark.parametrize(
    ("k", "thickness", "joint", "source", "cooling", "exact"),
    [(16, 3e-3, 0, 0.0155, 100, 5.132), (167, 5e-3, 1e-4, 0.015, 1000, 0.993)],
)
def test_a_thin_steel_skin_against_the_exact_series(k, thickness, joint, source, cooling, exact):
    solids = [dict(k=16, thickness=5e-4), dict(k=k, thickness=thickness)]
    sizes = sizes_of([solid | dict(length=0.1, width=0.1) for solid in solids])
    sizes |= dict(source_length=source, source_width=source)
    found = given(**sizes, tim_area_resistance=joint, cooling_conductance=cooling)
    assert found.temperature_rise[0] == pytest.approx(exact, 5e-3) and not found.status.any()


def test_a_heat_sink_and_a_pad_may_be_given_by_their_ratings():
    inputs = PAIR | dict(lid_k=390.0, sink_k=167.0, cooling_conductance=None)
    rated = tcrjax.evaluate(two_solids(), tim_rating="0.5 K/W", cooling_rating="2 K/W", **inputs)
    same = dict(tim_area_resistance=0.5 * 6e-4, cooling_conductance=1 / (2 * 48e-4))
    assert_allclose(rated.resistance, given(**same, source_width=0.02).resistance[0], 2e-4)


def test_lees_plate_and_a_point_on_a_half_space():
    side = np.array([0.025, 1e-4])
    inputs = PLATE | dict(base_thickness=np.array([1.3e-3, 0.1]), cooling_conductance=100)
    found = tcrjax.evaluate(stack(base="solid"), source_length=side, source_width=side, **inputs)
    spreading = found.temperature_rise - 1 - inputs["base_thickness"] / (200 * 0.01)
    assert spreading[0] == pytest.approx(0.66, abs=0.015)
    assert_allclose(
        spreading[1], 2 * np.arcsinh(1) / (np.pi * 200 * 1e-4), 3e-3
    )  # a square's centre


def test_equal_sizes_are_in_series_and_a_sheet_is_a_thicker_solid():
    sides = dict.fromkeys(("lid_length", "sink_length", "source_length"), 0.02)
    found = given(**sides, sink_width=0.02, source_width=0.02)
    parts = [found[f"{name}_resistance"][0] for name in ("lid", "tim", "sink", "cooling")]
    assert_allclose(parts, np.array([2e-3 / 390, 2e-5, 6e-3 / 167, 1 / 5e3]) / 4e-4, 1e-9)
    found = given(lid_k=[5, 100], lid_k_in_plane=[2000, 100], lid_thickness=[1e-4, 2e-3])
    assert_allclose(found.temperature_rise[0], found.temperature_rise[1], 1e-10)


def test_the_status_tells_of_an_unresolved_flux_and_of_a_hot_edge():
    skin = dict(lid_k=390, lid_thickness=[5e-8, 2e-3], source_length=1e-3, source_width=1e-3)
    found = given(**skin, tim_area_resistance=1e-3)
    assert found.status[:2].tolist() == [1, 0]
    assert found.resistance[0] == pytest.approx(748, 0.01)  # by the series; its peak is 8 % out
    assert all(words in found.warnings[0] for words in ("joint tim", "may err by", '"fine"'))
    found = given(source_length=0.03, source_width=0.02, sink_length=0.01, sink_width=0.01)
    assert found.status.all() and "see peak_temperature" in found.warnings[0]
    assert np.all(found.peak_temperature - 293.15 > 1.01 * found.temperature_rise)


def test_a_joint_takes_its_bodies_and_its_area_from_its_neighbours(tmp_path):
    own = dict(tim_force=300, tim_gas="air", temperature=300)
    found = tcrjax.evaluate(two_solids("plastic_contact"), **own, **NAMED)
    alone = dict(material1="copper", material2="6061", ra1=8e-7, ra2=8e-7, gas="air")
    joint = tcrjax.evaluate("plastic_contact", pressure=300 / 6e-4, temperature=300, **alone)
    solids = {name: found.inputs[name] for name in ("lid_k", "sink_k")}
    expected = given(tim_area_resistance=joint.area_resistance, source_width=0.02, **solids)
    assert_allclose(found.tim_resistance, expected.tim_resistance[0], 1e-4)
    assert found.status == 0 and not found.warnings
    assert not any("not used" in line for line in found.assumed)
    assert set(tcrjax.figures(found)) == {"stack"}
    copy = pickle.loads(pickle.dumps(found))
    assert copy.resistance == found.resistance and set(tcrjax.figures(copy)) == {"stack"}


@pytest.mark.parametrize(
    ("parts", "inputs", "text"),
    [
        (dict(lid="solid", tim="glue", sink="solid"), {}, "unknown kind 'glue' of the part tim"),
        (dict(a="solid", b="given", c="given", d="solid"), {}, "b and c are both joints"),
        (dict(a="solid", b="given"), {}, "the part b is a joint"),
        (dict(a="solid", b="plate_joint", c="solid"), {}, "the part b cannot be a plate_joint"),
        (dict(a="solid", a_k="solid"), {}, "parts a and a_k could not be told apart"),
        (dict(source="solid"), {}, "cannot be called 'source'"),
        ({f"s{i}x": "solid" for i in range(16)}, {}, "from 1 to 15 parts"),
        (dict(base="solid"), PLATE | {"source_width": 0.2}, "the source must lie on base"),
        (dict(base="solid"), PLATE | {"base_k": None}, "needs a value for base_k"),
        (dict(base="solid"), PLATE | {"base_k": None, "base_material": "x"}, "base_material"),
        ("plastic_contact", NAMED, "tim needs tim_pressure or tim_force"),
        ("plastic_contact", NAMED | {"tim_ra2": None}, "give tim_ra2 or tim_rq2 too"),
        ("plastic_contact", NAMED | dict(tim_force=9, tim_pressure=1e6), "give tim_force or tim_p"),
        ("given", PAIR | dict(lid_k=1, sink_k=1), "tim: give its area_resistance or"),
    ],
)
def test_an_error_names_the_part(parts, inputs, text):
    with pytest.raises(InputError, match=text):
        tcrjax.evaluate(two_solids(parts) if isinstance(parts, str) else stack(**parts), **inputs)


def test_a_users_joint_is_never_stale_and_the_command_line_takes_a_stack(capsys):
    scale = [1.0]
    model = two_solids(lambda pressure: scale[0] * pressure / 100)
    assert "pressure" in "".join(model.inputs) and tcrjax.chain(model) is model
    scale[0] = 2.0
    assert tcrjax.chain(model) is not model
    sizes = [f"{name}={value}" for name, value in PLATE.items()]
    assert main(["eval", "base=solid", *sizes, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["resistance"] == pytest.approx(1.3e-3 / 2)


@pytest.mark.exhaustive
@pytest.mark.newest
def test_gradients_in_a_users_own_jit():
    inputs = PAIR | dict(lid_k=390.0, lid_k_in_plane=800.0, sink_k=167.0, source_width=6e-3)
    inputs |= dict(tim_k_gap=3.0, tim_layer_thickness=1e-4, tim_force=50.0, tim_layer_modulus=1e6)
    for output in ("temperature_rise", "tim_resistance"):
        assert_gradients(two_solids("interface_layer"), inputs, output)


def through_every_study(folder):
    model, fixed = two_solids("plastic_contact"), NAMED | {"tim_force": 300, "power": 50}
    single = tcrjax.evaluate(model, **fixed)
    assert_allclose(
        tcrjax.evaluate(model, precision="float32", **fixed).resistance, single.resistance, 1e-3
    )
    grid = {"sink_material": ["6061", "copper"], "tim_force": [300, 600]}
    swept = tcrjax.sweep(model, grid=grid, fixed=fixed, store=f"{folder}/sweep")
    assert_allclose(tcrjax.load_sweep(swept.store)["resistance"][0], single.resistance, 1e-12)
    ranges = {"tim_force": (290, 310), "cooling_conductance": (2e3, 1e4)}
    assert (
        tcrjax.sobol(model, ranges=ranges, fixed=fixed, samples=64).ranking[0]
        == "cooling_conductance"
    )

    forces = np.geomspace(100, 1000, 8)
    rises = tcrjax.evaluate(
        model, **fixed | dict(tim_force=forces, tim_conductance_coefficient=0.9)
    )
    data = {"tim_force": forces, "temperature_rise": rises.temperature_rise}
    del fixed["tim_force"]
    fit = tcrjax.calibrate(model, data, free="tim_conductance_coefficient", fixed=fixed, starts=1)
    assert_allclose(fit.values["tim_conductance_coefficient"], 0.9, 1e-6)
    fit.save(f"{folder}/fit.json")
    predicted = tcrjax.load_fit(f"{folder}/fit.json").predict(tim_force=forces)
    assert_allclose(predicted.value, rises.temperature_rise, 1e-6)

    fixed["tim_force"] = 300
    band = tcrjax.uncertainty(single)
    sampled = tcrjax.propagate(model, fixed=fixed, assumed=True, samples=2048).quantiles
    assert_allclose([band.low, band.high], [sampled[0.025], sampled[0.975]], 0.025)
    assert {"tim_model", "tim_slope", "lid_k", "sink_k"} <= set(band.shares)
    tcrjax.write_report(f"{folder}/report.html", single, band, fit)


@pytest.mark.exhaustive
def test_every_study_takes_a_stack(tmp_path):
    code = f"from {__name__} import through_every_study; through_every_study({str(tmp_path)!r})"
    run_python(code, timeout=900)


@pytest.mark.exhaustive
def test_the_heat_leaves_a_good_conductor_at_its_rim():
    """Under a block on two thin sheets. The series has 48 × 48 cosines over each joint."""
    solids = [dict(k=182, thickness=1.5e-3, length=0.02, width=0.028)]
    solids.append(dict(k=7, thickness=2.4e-4, length=0.056, width=0.098))
    solids.append(dict(k=64, thickness=3.3e-4, length=0.065, width=0.12))
    parts = piled([dict(length=0.02, width=0.028)], solids, [5e-6, 1e-6])
    model, inputs = as_batch([Design(parts, 1e3)])
    expected = series.of_any_footprints(parts, 1e-3, terms=48).mean
    assert_allclose(tcrjax.evaluate(model, **inputs).resistance, expected, 0.015)
