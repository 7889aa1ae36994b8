"""The order and the length of what a command prints, and the words of its warnings."""

import re
import subprocess
import sys

import numpy as np
import pytest

import tcrjax
from tcrjax.cli import main
from tcrjax.inputs.fits.values import extrapolation_warnings
from tcrjax.quantity import POSITIVE, Quantity

JOINT = dict(material1="6061", material2="304", ra1="1.6 um", ra2="1.6 um")
WORDS = [f"{name}={value}" for name, value in JOINT.items()]
NUMBERS = dict(k1=16.2, k2=16.2, slope=0.1)
LOADS = np.geomspace(2e5, 8e6, 12)


def printed(capsys, *words):
    assert main(["eval", "plastic_contact", *WORDS, *words]) == 0
    return capsys.readouterr().out.splitlines()


def test_the_answer_comes_first_then_the_warnings_and_last_a_few_assumptions(capsys):
    brief = printed(capsys, "pressure=1MPa", "temperature=300C")
    assert re.fullmatch(
        r"Outside .*: conductance = .* kW/m²K, with a 95 % band of .* to .*", brief[0]
    )
    assert brief[1].startswith("Warning: outside the checked range: temperature should")
    assert sum("a third of the way" in line for line in brief) == 1
    assert brief[brief.index("  Not in the band:") + 1].startswith("    - ")
    start = next(place for place, line in enumerate(brief) if line.startswith("Assumed"))
    values = [line for line in brief[start:] if " = " in line]
    assert len(values) == 4 and values[0].startswith("  slope1 = ")  # it has most of the variance
    assert max(map(len, brief[start:])) <= 96
    full = printed(capsys, "pressure=1MPa", "temperature=300C", "--verbose")
    assert full[:start] == brief[:start] and sum(" = " in line for line in full[start:]) >= 8


def test_an_input_that_was_not_used_is_shown_without_verbose(capsys):
    lines = printed(capsys, "pressure=1MPa", "roughness=2um", "slope=0.1")
    assert any(line.startswith("  ra1, ra2: not used") for line in lines)


def test_on_one_terminal_each_warning_is_printed_once_and_after_the_answer():
    command = [sys.executable, "-m", "tcrjax", "optimize", "plastic_contact", *WORDS]
    command += ["--bounds", "pressure=0.1MPa:5MPa", "--target", "conductance=1e6"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    lines = [line for line in done.stdout.splitlines() if not line.startswith(("comp", "search"))]
    assert lines[0] == "Not solved: unreachable"
    assert lines[1].endswith("There, pressure is at its upper bound of 5 MPa")
    assert done.stdout.count("the nearest reachable") == 1


@pytest.mark.parametrize(
    ("typed", "shown"),
    [(353.15, "80°C"), ("353.15 K", "353.15K"), ("176 F", "176°F"), (77.0, "77K")],
)
def test_a_temperature_is_in_celsius_unless_typed_otherwise_or_cryogenic(typed, shown):
    result = tcrjax.evaluate("plastic_contact", **JOINT, pressure=1e6, temperature=typed)
    assert f"temperature={shown}" in tcrjax.summary(result)


def test_a_difference_of_temperatures_stays_in_kelvins():
    assert Quantity(unit="K").read(200.0) == "200 K"
    assert Quantity(unit="K", domain=POSITIVE).read(300.0) == "26.85 °C"


@pytest.mark.parametrize(
    ("wrong", "nearest"),
    [({"presure": 1}, "pressure"), ({"material1": "steel7"}, "AISI"), ({"bolt": "M14"}, "M4")],
)
def test_an_unknown_name_gets_the_nearest_few(wrong, nearest):
    with pytest.raises(tcrjax.InputError, match=nearest) as error:
        tcrjax.evaluate("plastic_contact", **JOINT | wrong)
    assert str(error.value).count(",") < 10


def test_an_optimum_names_the_limit_or_the_bound_that_stops_it():
    problem = dict(bounds={"pressure": (1e5, 5e6)}, fixed=JOINT, maximize="conductance")
    free = tcrjax.optimize("plastic_contact", **problem)
    assert "because pressure is at its upper bound of 5 MPa." in tcrjax.summary(free)
    held = tcrjax.optimize("plastic_contact", **problem, limits={"area_fraction": (None, 2e-3)})
    assert "because area_fraction is at its upper limit of 0.002." in tcrjax.summary(held)
    none = tcrjax.optimize("plastic_contact", **problem, limits={"area_fraction": (0.1, None)})
    assert re.search("misses its lower limit of 0.1 and pressure is at its upper", none.warnings[0])


def test_a_sweep_leads_with_its_best_design_by_name():
    table = {"name": ["light", "firm"], "pressure": [1e6, 2e6]}
    found = tcrjax.sweep("plastic_contact", table=table, fixed=JOINT, maximize="conductance")
    assert re.match(
        "Best: conductance = .*, at name = firm, pressure = 2 MPa", tcrjax.summary(found)
    )


def fit_of(table, exponent=0.95, seed=0):
    truth = tcrjax.evaluate("plastic_contact", table=table, vickers_c1=3e9, **NUMBERS).conductance
    bend = (np.asarray(table["pressure"]) / 1e6) ** (exponent - 0.95)
    noise = np.exp(0.02 * np.random.default_rng(seed).normal(size=len(truth)))
    data = table | {"conductance": truth * bend * noise}
    return tcrjax.calibrate("plastic_contact", data, free={"vickers_c1": 2e9}, fixed=NUMBERS)


TWO_FINISHES = {"pressure": np.tile(LOADS, 2), "roughness": np.repeat([1e-6, 3e-6], 12)}


def test_a_clear_trend_in_the_residuals_gets_a_warning_and_noise_gets_none():
    (warning,) = fit_of(TWO_FINISHES, exponent=0.8).warnings
    assert warning.startswith("the residuals have a clear trend with pressure")
    assert not any(fit_of(TWO_FINISHES, seed=seed).warnings for seed in range(8))


def test_a_fit_along_two_inputs_has_a_curve_and_a_name_for_each_series(tmp_path):
    finishes = TWO_FINISHES | {"roughness": np.repeat([3e-6, 10e-6], 12)}
    fit_of(finishes).save(tmp_path / "fit.json")
    figure = tcrjax.figures(tcrjax.load_fit(tmp_path / "fit.json"))["residuals"]
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names == ["roughness = 3 µm", "roughness = 10 µm"]  # by their numbers, not as text
    curves = [line for line in figure.axes[0].get_lines() if line.get_linestyle() == "-"]
    assert [len(line.get_xdata()) for line in curves] == [12, 12]


def test_one_warning_covers_all_that_leaves_a_fits_data_but_a_coolant_is_free():
    fit, quantities = fit_of(TWO_FINISHES), {"roughness": Quantity(unit="m")}
    new = {"pressure": 2e7, "roughness": 9e-6}
    (warning,) = fit.predict(**new).warnings
    assert "pressure reaches 20 MPa" in warning and "roughness reaches 9 µm" in warning
    quantities["peak"] = Quantity(unit="K", counted_from="pressure")  # as a coolant is to a stack
    assert "pressure" not in extrapolation_warnings(fit, new, quantities)[0]


def test_a_reports_title_is_words(tmp_path):
    box = tcrjax.network(
        {
            "box": dict(power="2 W"),
            "wall": dict(temperature="300 K"),
            "foot": dict(kind="given", between=("box", "wall"), resistance=3),
        }
    )
    result = tcrjax.evaluate(box)
    page = tcrjax.write_report(tmp_path / "box.html", result).read_text(encoding="utf-8")
    assert "<h1>Results of the network of box, wall and foot</h1>" in page
    assert "network(box=" not in page.partition("To reproduce")[0]
    assert tcrjax.summary(result).startswith("box_temperature = 306 K")  # as it was typed
