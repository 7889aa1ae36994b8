"""What is done with an impedance. Most start from a table of terms, which compiles no model."""

import io
import shlex
from xml.etree import ElementTree

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import tcrjax
from experiments.accuracy import ngspice, structure_functions
from tcrjax import InputError
from tcrjax.cli import main
from tcrjax.studies.impedance.cauer import ladder_of
from tests.models.test_time import SLAB, exact_slab
from tests.support import needs_ngspice

SHEET = {"R [K/W]": [0.02, 0.1, 0.3], "tau [ms]": [0.2, 5, 80]}
TIMES = np.geomspace(1e-6, 100, 161)
# Three heated nodes of a chain, whose matrix of step responses is known from its modes.
CAPACITIES = np.array([0.002, 0.05, 0.004, 0.3, 2, 0.003])
LINKS = np.diag([5.0, 9, 7, 3, 6], 1)
CONDUCTANCES = np.diag((LINKS + LINKS.T).sum(axis=0) + np.eye(6)[4] * 4) - LINKS - LINKS.T
HEATED = {"igbt": 0, "GND": 2, "Dioda ž\n.end": 5}


def coupled():
    rates, modes = np.linalg.eigh(CONDUCTANCES / np.sqrt(np.outer(CAPACITIES, CAPACITIES)))
    modes = modes / np.sqrt(CAPACITIES)[:, None]
    rows = [
        (heated, sensed, modes[i, m] * modes[j, m] / rate, 1 / rate)
        for heated, j in HEATED.items()
        for sensed, i in HEATED.items()
        for m, rate in enumerate(rates)
    ]
    names = ("heated", "sensed", "resistance", "time_constant")
    return tcrjax.impedance(dict(zip(names, zip(*rows, strict=True), strict=True)))


def history(sources, seed=0, steps=12):
    random = np.random.default_rng(seed)
    times = np.r_[0, np.cumsum(np.geomspace(1e-4, 1, steps))]
    return times, random.uniform(0, 50, (steps + 1, sources))


def test_a_history_against_an_integrator():
    (times, powers), places = history(3), list(HEATED.values())
    state, expected = np.zeros(6), [np.zeros(3)]
    for length, watts in zip(np.diff(times), powers, strict=False):
        heat = np.bincount(places, watts)

        def slope(_, x, heat=heat):
            return (heat - CONDUCTANCES @ x) / CAPACITIES

        state = solve_ivp(slope, (0, length), state, "LSODA", rtol=1e-10, atol=1e-12).y[:, -1]
        expected.append(state[places])
    assert_allclose(coupled().response(times, powers), expected, 1e-6, 1e-9)


def test_a_long_train_of_pulses_settles_at_the_periodic_peak():
    z, steps = tcrjax.impedance(SHEET), 300_000  # more than one call of the compiled loop
    rises = z.response(np.resize([1.0, 0, 0, 0], steps), step="0.5 ms")
    assert rises.shape == (steps + 1, 1)
    assert rises[-4] == pytest.approx(z.periodic("0.5 ms", 0.25).item(), 1e-9)
    assert_allclose(z.periodic(0.01, [0, 1])[:, 0, 0], [z.at(0.01).item(), 0.42])


def test_histories_from_tables_and_power_traces(tmp_path, caplog):
    terms = {"heated": list("ab"), "sensed": list("ab"), "R [K/W]": [1, 2], "tau [s]": [1, 1]}
    z = tcrjax.impedance(terms)
    expected = z.response([0, 1, 2], [[1, 2], [3, 4], [0, 0]])
    (tmp_path / "p.ptrace").write_text("b a\n2 1\n4 3\n")
    assert_allclose(z.response(tmp_path / "p.ptrace", step=1), expected)
    assert not caplog.text
    table = {"time [ms]": [0, 1e3, 2e3], "b [mW]": [2e3, 4e3, 0], "a_power": [1, 3, 0], "c": 1}
    assert_allclose(z.response(table), expected)
    assert "no source's power" in caplog.text
    for arguments, message in [
        (([0, 2, 1], np.ones((3, 2))), "must not go back, but see row 2"),
        (([0, 1], [[1, np.nan], [1, 1]]), "every power must be a finite number"),
        (([0, 1], [1, 1]), "a column for each of 2 sources"),
        (({"time": [0, 1], "a": [1, 1]},), "b_power"),
        ((tmp_path / "p.ptrace",), "its times or the length of a step"),
    ]:
        with pytest.raises(InputError, match=message):
            z.response(*arguments)


@given(st.lists(st.tuples(st.integers(-70, 30), st.floats(-4, 1)), min_size=1, max_size=25))
def test_a_ladder_is_the_continued_fraction_of_its_terms(pairs):
    time_constants, resistances = 10 ** (np.array(pairs) / [10, 1]).T
    rungs, capacities = ladder_of(time_constants, resistances)
    for s in map(mpmath.mpf, np.geomspace(1e-4, 1e8, 13)):
        rest = 0
        for rung, capacity in zip(rungs[::-1], capacities[::-1], strict=True):
            rest = 1 / (s * capacity + 1 / (rung + rest))
        assert float(rest) == pytest.approx(
            sum(resistances / (1 + float(s) * time_constants)), 1e-8
        )


def test_a_slabs_impedance_its_terms_and_its_ladder():
    z, exact = tcrjax.impedance("a=solid", **SLAB), exact_slab(TIMES, 1e-3, 150)
    assert z.sources == ("source",) and z.status == 0 and "linear" in tcrjax.summary(z)
    assert_allclose(z.at(TIMES)[:, 0, 0], exact, 5e-4)
    assert_allclose(z.cauer().at(TIMES), z.at(TIMES)[:, 0], 1e-3)
    errors = []
    for terms in (2, 4, 6, None):
        few = z.foster(terms)
        late = TIMES[few.earliest <= TIMES]
        assert abs(few.at(late) / z.at(late) - 1).max() == pytest.approx(0.9 * few.error, 0.12)
        assert (few.resistances > 0).all() and few.resistance == pytest.approx(z.resistance, 1e-4)
        errors.append(few.error)
    assert errors[0] > errors[1] > errors[2] and errors[3] < 5e-4
    assert z.foster(6).time_constants[-1] == pytest.approx(4e-6 * 2e6 / 150 / np.pi**2, 0.01)
    # A slab's capacity grows in proportion to its resistance.
    resistance, capacity = z.cauer().structure_function["source"]
    assert_allclose(capacity[2:-2] / resistance[2:-2], 2e6 * 150 * 2e-4**2, 0.15)


@pytest.mark.parametrize("form", ["mapping", "frame", "file"])
def test_the_report_of_a_data_sheet_names_no_model(form, tmp_path):
    pd.DataFrame(SHEET).to_csv(tmp_path / "sheet.csv", index=False)
    forms = {"mapping": SHEET, "frame": pd.DataFrame(SHEET), "file": str(tmp_path / "sheet.csv")}
    z = tcrjax.impedance(forms[form])
    assert_allclose(z.resistance, [[0.42]])
    page = tcrjax.write_report(tmp_path / "report.html", z).read_text(encoding="utf-8")
    assert "Model:" not in page and "measurements" in page and "model=" in page


def test_a_file_with_a_models_name_is_not_taken_for_data(tmp_path, in_empty_folder):
    (tmp_path / "offset_spot").touch()
    spot = tcrjax.evaluate("offset_spot", spot_ratio=0.2, eccentricity=0.1)
    page = tcrjax.write_report("report.html", spot).read_text(encoding="utf-8")
    assert "Model:" in page and "model=" not in page


def test_what_has_no_impedance_is_refused():
    for model, inputs, message in [
        ("plastic_contact", {}, "only a stack or an assembly"),
        ("a=solid", SLAB | dict(a_k=[1, 2]), "a_k has shape"),
        ("a=solid", SLAB | dict(time=1), "give it to the result's `at`"),
        (SHEET, dict(power=2), "power is for the impedance of a model"),
        ({"R": [1, -1], "tau": [1, 2]}, {}, "row 1: a time constant, and a source's own"),
    ]:
        with pytest.raises(InputError, match=message):
            tcrjax.impedance(model, **inputs)
    with pytest.raises(InputError, match="times must be ≥ 0"):
        tcrjax.impedance(SHEET).at([1, np.nan])


@pytest.mark.parametrize("make", [lambda: tcrjax.impedance(SHEET), coupled], ids=["one", "three"])
@needs_ngspice
def test_ngspice_gives_the_same_temperatures(make, tmp_path):
    z = make()
    times, powers = history(len(z.sources))
    text = z.export("spice", name="x\n.control\nshell y")
    assert text.isascii() and [n[:5] for n in text.splitlines() if n[0] == "."] == [
        ".subc",
        ".ends",
    ]
    rises = ngspice.under_powers(text, times, powers, 60, tmp_path) - 60
    assert_allclose(rises[1:], z.response(times, powers)[1:], 5e-3)


@pytest.mark.exhaustive
@needs_ngspice
def test_a_modules_subcircuits_in_ngspice(tmp_path):
    from tests.models.test_assembly import CASES

    z = tcrjax.impedance(tcrjax.assembly(CASES[0]["parts"]), cooling_conductance=7e3)
    times, powers = history(3, steps=20)
    expected = z.response(times, powers)
    assert_allclose(
        ngspice.under_powers(z.export("spice"), times, powers, 0, tmp_path), expected, 0.01
    )
    alone = ngspice.under_powers(
        z.export("spice", source="heat2"), times, powers[:, 1:2], 0, tmp_path
    )
    assert_allclose(alone[:, 0], z.response(times, powers * [0, 1, 0])[:, 1], 0.01)


def test_plecs_and_csv_hold_the_same_response(tmp_path):
    z = coupled()
    with pytest.raises(InputError, match="PLECS takes one source"):
        z.export("plecs")
    text = z.export("plecs", source="GND", name='"><a>\0')
    root = ElementTree.parse(io.BytesIO(text.encode())).getroot()
    rungs = root.findall("{*}Package/{*}ThermalModel/{*}Branch[@type='Cauer']/{*}RCElement")
    assert sum(float(rung.get("R")) for rung in rungs) == pytest.approx(z.resistance[1, 1])
    assert float(rungs[0].get("C")) == pytest.approx(CAPACITIES[2]) and "never been loaded" in text

    named = {"heated": ["=a", "b", "b"], "sensed": ["=a", "b", "=a"], "R": [1, 2, -0.1], "tau": 1}
    z = tcrjax.impedance(named)
    (tmp_path / "z.csv").write_text(z.export("csv"), encoding="utf-8")
    assert '"\'=a"' in z.export("csv")
    again = tcrjax.impedance(tmp_path / "z.csv")
    assert again.sources == z.sources and (again.at(TIMES) == z.at(TIMES)).all()


@pytest.mark.parametrize(("noise", "response", "capacity"), [(0, 3e-4, 0.06), (5e-3, 2e-3, 0.12)])
def test_structure_functions_of_known_ladders(noise, response, capacity):
    found = structure_functions.scores(structure_functions.ours, noise, 3)
    assert found[:, 0].max() < response and found[:, 1].max() < capacity


@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore")  # PyRth's own
@pytest.mark.parametrize("noise", [0, 1e-3, 5e-3])
def test_at_least_as_accurate_as_pyrth(noise):
    ours, theirs = (
        structure_functions.scores(analyse, noise, 6)[:, :2]
        for analyse in (structure_functions.ours, structure_functions.pyrth)
    )
    assert (ours[:, 0] < theirs[:, 0]).all() and ours[:, 1].mean() < theirs[:, 1].mean()


def test_the_command_writes_everything_and_spares_its_input(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sheet.csv").write_text(
        "r_i [K/W];τ_i [s]\n0,1;0,001\n0,4;0,05\n", encoding="utf-8"
    )
    (tmp_path / "burst.csv").write_text("time [ms],power [W]\n0,100\n10,0\n50,0\n")
    words = shlex.split("impedance sheet.csv --history burst.csv --pulse 10ms --duty 0.5 --terms 2")
    assert main([*words, "--export", "spice", "--export", "plecs", "--out", "z"]) == 0
    printed = capsys.readouterr().out
    assert "17.25" in printed and "0.3199" in printed
    wanted = {"z.cir", "z-source.xml", "z.html", "z-response.csv", "z-duty_cycles.png"}
    assert wanted <= {path.name for path in tmp_path.iterdir()}
    assert main([*words, "--out", "sheet.csv"]) == 2 and "would replace" in capsys.readouterr().err
    assert main(["impedance", "sheet.csv", "--export", "spice"]) == 0
    assert capsys.readouterr().out.endswith(".ends thermal\n")
