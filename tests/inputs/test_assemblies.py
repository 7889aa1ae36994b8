"""Describing an assembly: its parts, the inputs written in them, and every study of it."""

import json
import pickle

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import tcrjax
from tcrjax import InputError, assembly
from tcrjax.cli import main
from tcrjax.inputs.binding import bind
from tests.support import run_python

SIZES = dict(thickness="0.2 mm", length="10 mm", width="8 mm")
MODULE = {
    "igbt": dict(kind="source", on="die", power="100 W"),
    "die": dict(on="solder", k=150, x="-12 mm", **SIZES),
    "solder": dict(kind="given", on="base", area_resistance="2 mm2K/W"),
    "base": dict(k=390, thickness="3 mm", length="70 mm", width="40 mm"),
}


def changed(**parts):
    return MODULE | {name: MODULE.get(name, {}) | part for name, part in parts.items()}


@pytest.mark.parametrize(
    ("parts", "text"),
    [
        (changed(twin=dict(on="base", k=1, x="-5 mm", **SIZES)), "die and twin both lie on base"),
        (changed(die=dict(on="soldre")), "'soldre' under the part die.*did you mean 'solder'"),
        (changed(base=dict(on="die")), "in a loop: die on solder on base on die"),
        (changed(igbt=dict(length="4 mm", width="4 mm")), "source igbt must lie within die"),
        (changed(igbt=dict(x="0 mm")), "source igbt must lie within die"),
        (changed(die=dict(x="60 mm")), "part die must overlap base"),
        (changed(igbt=dict(on="solder")), "igbt cannot lie on solder"),
        (changed(igbt=dict(on=None)), "igbt must lie on a solid"),
        (changed(die=dict(on="base")), "one solid must lie on the joint solder"),
        (changed(loose=dict(k=1, **SIZES)), "base and loose lie on nothing"),
        (changed(die=dict(thicknes=1)), "'thicknes' of the part die.*did you mean 'thickness'"),
        (changed(die=dict(kind="glue")), "unknown kind 'glue' of the part die"),
        (changed(die=dict(thickness="-1 mm")), "die_thickness"),
        (changed(cooling=dict(on="base", k=1, **SIZES)), "part cooling needs another name"),
        (changed(solder_gap=dict(kind="source", on="die")), "solder and solder_gap could not"),
        (changed(**{"my die": {}}), "cannot be called 'my die'"),
        (MODULE | {"die": 3}, "part die must be a mapping"),
        ({"base": MODULE["base"]}, "from 1 to 256 parts"),
        (changed(**{f"s{i}": dict(kind="source", on="die") for i in range(256)}), "not 257"),
    ],
)
def test_an_error_names_the_part(parts, text):
    with pytest.raises(InputError, match=text):
        tcrjax.evaluate(assembly(parts))


GREASE = dict(kind="interface_layer", area_resistance=None)
DRY = dict(kind="plastic_contact", ra1="1 um", ra2="1 um", force="50 N", gas="air")


@pytest.mark.parametrize(
    ("joint", "given", "expected"),
    [
        ({}, dict(igbt_power=5), dict(igbt_power=5, die_k=150)),
        ({}, dict(solder_rating=0.1), dict(solder_rating=0.1, solder_area_resistance=None)),
        (DRY, dict(solder_pressure=1e6), dict(solder_pressure=1e6, solder_force=None)),
        (
            dict(kind="interface_layer", k_gap=1, layer_thickness=4e-5),
            dict(solder_grease="A"),
            dict(solder_k_gap=3.7, solder_layer_thickness=4e-5),
        ),
        (
            DRY | dict(gas_pressure=100, slope=0.2),
            dict(solder_gas="helium", solder_ra1=2e-6),
            dict(solder_gas_pressure=100, solder_slope=0.2),
        ),
    ],
)
def test_a_written_input_yields_only_to_what_replaces_it(joint, given, expected):
    parts = MODULE | ({"solder": joint | {"on": "base"}} if joint else {})
    if joint.get("kind") == "plastic_contact":
        given |= dict(die_material="silicon", base_material="copper")
    values = bind(assembly(parts), given).values
    assert {name: values.get(name) for name in expected} == expected


def test_a_new_material_replaces_a_written_conductivity():
    assert bind(assembly(MODULE), dict(base_material="304")).values["base_k"] < 20


@pytest.mark.exhaustive
def test_other_values_share_one_program_and_the_command_line_takes_an_assembly(
    compilations, capsys
):
    first = tcrjax.evaluate(assembly(MODULE), cooling_rating=0.3)
    compilations.clear()
    half = assembly(changed(igbt=dict(power=50), base=dict(heat_capacity=3.4e6)))
    assert not compilations
    words = ["igbt=source on die, die=solid on solder, solder=given on base, base=solid"]
    words += [f"{name}={value}" for name, value in first.inputs.items()]
    assert main(["eval", *words, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["igbt_mean_rise"] == pytest.approx(
        first.igbt_mean_rise
    )
    second = tcrjax.evaluate(pickle.loads(pickle.dumps(half)), cooling_rating=0.3)
    assert_allclose(second.igbt_mean_rise, first.igbt_mean_rise / 2, 1e-12)
    assert any("base_heat_capacity: not used" in line for line in second.assumed)


@pytest.mark.exhaustive
def test_a_design_with_a_part_out_of_place_leaves_its_batch_and_gradient_alone():
    model = assembly(MODULE)

    def total(x):
        found = model(die_x=x, cooling_rating=0.3)
        return jax.numpy.nansum(found.temperature_rise), found.status

    slopes, status = jax.jit(jax.grad(total, has_aux=True))(np.array([-0.02, 0.06, 0.02]))
    assert status.tolist() == [0, 2, 0] and slopes[1] == 0
    assert slopes[2] > 0
    assert_allclose(slopes[0], -slopes[2], 1e-4)


def through_every_study(folder):
    diode = dict(kind="source", on="base", power=20, length=5e-3, width=5e-3, x=0.01)
    named = dict(k=None, material="silicon")
    model, fixed = assembly(changed(die=named, diode=diode)), {"cooling_rating": 0.3}
    single = tcrjax.evaluate(model, **fixed)
    rise = single.temperature_rise
    assert_allclose(
        tcrjax.evaluate(model, precision="float32", **fixed).temperature_rise, rise, 1e-3
    )
    # Without JAX's flag for double precision, a user's own jit has only single.
    own = jax.jit(lambda power: model(igbt_power=power, **fixed).temperature_rise)
    assert_allclose(own(100.0), rise, 5e-3)

    grid = {"base_material": ["copper", "6061"], "igbt_power": [50, 100]}
    swept = tcrjax.sweep(model, grid=grid, fixed=fixed, store=f"{folder}/sweep")
    stored = tcrjax.load_sweep(swept.store)["temperature_rise"]
    assert stored[1] == pytest.approx(rise, 0.02) and stored[3] > 1.1 * rise
    ranges = {"diode_power": (19, 21), "igbt_power": (50, 100)}
    assert tcrjax.sobol(model, ranges=ranges, fixed=fixed, samples=32).ranking[0] == "igbt_power"
    best = tcrjax.optimize(
        model, bounds={"diode_x": (0, 0.032)}, fixed=fixed, minimize="temperature_rise", starts=1
    )
    assert best.design["diode_x"] == pytest.approx(0.032)

    powers = np.linspace(40, 120, 5)
    truth = tcrjax.evaluate(model, igbt_power=powers, solder_area_resistance=7e-6, **fixed)
    data = {"igbt_power": powers, "igbt_peak_temperature": truth.igbt_peak_temperature}
    fit = tcrjax.calibrate(model, data, free="solder_area_resistance", fixed=fixed, starts=1)
    assert_allclose(fit.values["solder_area_resistance"], 7e-6, 1e-5)
    fit.save(f"{folder}/fit.json")
    predicted = tcrjax.load_fit(f"{folder}/fit.json").predict(igbt_power=powers)
    assert_allclose(predicted.value, truth.igbt_peak_temperature, 1e-7)

    band = tcrjax.uncertainty(single)
    sampled = tcrjax.propagate(model, fixed=fixed, assumed=True, samples=256).quantiles
    assert_allclose([band.low, band.high], [sampled[0.025], sampled[0.975]], 0.002)
    assert band.low < rise < band.high
    tcrjax.write_report(f"{folder}/report.html", single, band, fit, swept, best)


@pytest.mark.exhaustive
def test_every_study_takes_an_assembly(tmp_path):
    code = f"from {__name__} import through_every_study; through_every_study({str(tmp_path)!r})"
    run_python(code, timeout=900)
