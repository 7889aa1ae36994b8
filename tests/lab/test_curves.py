"""Computed curves in the formats of testers, and fits to them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tcrjax
from experiments.accuracy import simulated_tester as tester
from tcrjax import InputError
from tcrjax.cli import main
from tcrjax.cli.sources import read_data
from tcrjax.formats import testers
from tests.support import run_python

RECORD = tester.record(1)
TIMES, VOLTS = RECORD.values()
KNOWN = dict(power=10, sensitivity="-2.2 mV/K")
SOLDER = "solder_area_resistance"


def true(times):
    return tester.true_impedance()(np.log(times))


def tdim(path, head="POWERSTEP = 10 # W\nSENSITIVITY = -2.2e-3\nHEATSINKTEMP = 25\n"):
    rows = "".join(f" {t:.8e}  {v:.8e}\n" for t, v in zip(TIMES, VOLTS, strict=True))
    path.write_text(f"{head}DATA\n#Time [s]  Usens [V]\n{rows}")
    return path


def t3ster(path):
    counts = np.clip(np.round((VOLTS - 0.63) / 2.44e-5 + 2047.5), 0, 4095)
    rows = ["0 4095"] * 3 + [f"{t * 1e6:.0f} {n:.0f}" for t, n in zip(TIMES, counts, strict=True)]
    head = ["*T3Ster* TIME RESPONSE RECORD", "a date", 1, 1, 0, 1, 2.44e-5, "2.2e-003", 0.63]
    path.write_text("\n".join([*(f"# {line}" for line in (*head, len(rows))), *rows, ""]))
    path.with_suffix(".pwr").write_text("[before]\nPower=3\n[power]\n;a remark\nPower=10.0\n")
    return path


def test_every_form_of_one_curve_gives_its_impedance(tmp_path):
    kelvins = VOLTS / -2.2e-3
    (tmp_path / "mv.csv").write_text(
        "t [ms];U_f_mV\n"
        + "".join(f"{t * 1e3};{v * 1e3}\n" for t, v in zip(TIMES, VOLTS, strict=True))
    )
    calibration = {"T [degC]": [25, 75], "sensor [mV]": [600, 490]}
    curves = [
        tcrjax.read_transient(tdim(tmp_path / "a.txt")),
        tcrjax.read_transient(t3ster(tmp_path / "a.raw")),
        tcrjax.read_transient(tmp_path / "mv.csv", power="10 W", sensitivity=calibration),
        tcrjax.read_transient(RECORD, power=10, sensitivity=2.2e-3),
        tcrjax.read_transient({"time [s]": TIMES, "Tj [degF]": kelvins * 1.8}, power=10),
        tcrjax.read_transient({"time [s]": TIMES, "Tj [K]": -kelvins}, power=10),
    ]
    for curve in curves:
        assert not curve.warnings and curve.is_settled and curve.window[0] >= 3e-5
        assert_allclose(curve["impedance"], true(curve["time"]), 0.03, 0.02)
        assert_allclose(curve["rise"], 10 * curve["impedance"])
    assert "cooling curve" in str(curves[0].assumed) and "heating" in str(curves[-1].assumed)
    assert curves[0]["coolant_temperature"][0] == 298.15
    z = tcrjax.impedance(tmp_path / "a.raw")
    assert_allclose(z.at(TIMES[100:])[:, 0, 0], true(TIMES[100:]), 0.03, 0.02)
    assert set(tcrjax.figures(z)) == {"impedance", "duty_cycles", "structure"}


def test_the_start_is_within_its_stated_error():
    for seed in range(30):
        record = tester.record(seed)
        curve = tcrjax.read_transient(record, **KNOWN)
        early = curve["time"] < 0.01
        _, offset = np.polyfit(true(curve["time"][early]), curve["impedance"][early], 1)
        error = curve["impedance_shared_error_start"][-1] * curve["impedance"][-1]
        assert abs(offset) < 3 * error and error < 0.02 * curve.final


def test_nothing_is_assumed_and_nothing_ignored(tmp_path):
    bare = tdim(tmp_path / "bare.txt", "")
    with pytest.raises(InputError, match="states no sensitivity"):
        tcrjax.read_transient(bare, power=10)
    kelvins = tcrjax.read_transient(bare, sensitivity=-2.2e-3)
    assert "impedance" not in kelvins and "states no power" in kelvins.warnings[0]
    with pytest.raises(InputError, match="no column of impedance"):
        tcrjax.impedance(kelvins)
    doubled = tcrjax.read_transient(tdim(tmp_path / "a.txt"), power=20, window=("0.1 ms", "0.3 ms"))
    assert doubled.final == pytest.approx(kelvins.final / 20, 0.01)
    assert doubled.window == pytest.approx((1e-4, 3e-4), 0.02)
    assert "the file's 10 W: not used" in str(doubled.assumed)
    assert "is its unit right" in tcrjax.read_transient(bare, power=1, sensitivity=-2.2).warnings[0]


def test_curves_that_cannot_be_trusted_say_so(tmp_path):
    short = tcrjax.read_transient(tester.record(1, 0.3), **KNOWN)
    assert not short.is_settled and "has not settled" in short.warnings[0]
    assert tcrjax.impedance(short).status == 1
    drifting = RECORD | {"sensor [V]": VOLTS - 1e-3 * TIMES}
    assert "turns back" in str(tcrjax.read_transient(drifting, **KNOWN).warnings)
    cut = t3ster(tmp_path / "cut.raw")
    cut.write_text(cut.read_text()[:-2000])
    assert "but its header says" in str(tcrjax.read_transient(cut).warnings)
    noise = np.random.default_rng(0).normal(size=len(TIMES))
    for data, message in [
        (RECORD | {"time [s]": np.roll(TIMES, 5)}, "the time goes back"),
        (RECORD | {"case [degC]": noise}, "say with column= which"),
        ({"time [s]": TIMES, "x": VOLTS}, "needs a column of voltage, temperature or impedance"),
        ({"time [s]": TIMES, "T [K]": noise}, "no more than its noise"),
        (tdim(tmp_path / "a.txt", "POWERSTEP = 1,5\n"), "POWERSTEP must be a number"),
    ]:
        with pytest.raises(InputError, match=message):
            tcrjax.read_transient(data, **KNOWN)


def test_a_slow_logger_starts_from_its_reading_at_time_0():
    times = np.arange(-3, 600.0)
    log = {"time [s]": times, "T [degC]": 20 - 30 * np.expm1(-np.maximum(times, 0) / 50)}
    curve = tcrjax.read_transient(log, power=3)
    assert curve.window is None and curve.final == pytest.approx(10, 1e-3)
    assert_allclose(tcrjax.impedance(curve).foster(1).time_constants, 50, 0.02)


def package(interface, times):
    """A ladder of 1 K/W to the case, an interface, and a cold plate."""
    rungs, capacities = np.array([0.3, 0.4, 0.3 + interface, 0.2]), np.array([1e-3, 0.01, 0.1, 30])
    matrix = np.diag(1 / rungs + np.r_[0, 1 / rungs[:-1]]) - 2 * np.diag(1 / rungs[:-1], -1)
    rates, modes = np.linalg.eigh(
        (matrix + matrix.T) / 2 / np.sqrt(np.outer(capacities, capacities))
    )
    rises = -np.expm1(-np.outer(times, rates)) @ (modes[0] ** 2 / capacities[0] / rates)
    return {"time [s]": times, "impedance [K/W]": rises}


def test_the_resistance_to_the_case(tmp_path, monkeypatch, capsys):
    times = np.geomspace(1e-5, 100, 500)
    dry, greased = package(2.0, times), package(0.3, times)
    found = tcrjax.junction_to_case(dry, greased)
    assert found.low < found.resistance < found.high and not found.warnings
    assert found.resistance == pytest.approx(0.75, abs=0.1)  # the case's node is 0.7 K/W away
    with pytest.raises(InputError, match="The dry one comes first"):
        tcrjax.junction_to_case(greased, dry)
    wrong = greased | {"impedance [K/W]": 1.3 * greased["impedance [K/W]"]}
    assert "powers and sensitivities" in tcrjax.junction_to_case(dry, wrong).warnings[0]

    monkeypatch.chdir(tmp_path)
    for name, curve in (("dry", dry), ("greased", greased)):
        np.savetxt(
            f"{name}.csv",
            np.transpose([*curve.values()]),
            "%.9g",
            ",",
            header=",".join(curve),
            comments="",
        )
    assert main(["transient", "dry.csv", "--greased", "greased.csv", "--out", "part"]) == 0
    assert f"{found.resistance:.3g} K/W" in capsys.readouterr().out
    assert (tmp_path / "part-case-parting.png").exists()


@pytest.mark.exhaustive
def test_the_interval_of_a_joint_covers_95_in_100():
    """It runs in a process with XLA's optimiser on, which more than halves its time."""
    code = f"from {tester.__name__} import coverage; print(*coverage(200))"
    printed = run_python(code, timeout=900, PYTHONWARNINGS="error")
    covered, half_width, warned = map(float, printed.split())
    assert 0.92 <= covered <= 0.98 and half_width < 0.03 and warned <= 2


@pytest.mark.exhaustive
def test_a_fit_to_a_curve_without_starts_and_through_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    direct = tcrjax.calibrate(
        tester.MODEL,
        tcrjax.read_transient(tdim(tmp_path / "a.txt")),
        free=list(tester.START),
        fixed=tester.FIXED,
    )
    assert direct.converged and not direct.warnings
    assert direct.values[SOLDER] == pytest.approx(tester.SOLDER, 0.03)
    assert main(["transient", "a.txt", "--out", "curve.csv"]) == 0
    inputs = [f"{name}={value}" for name, value in tester.FIXED.items()]
    free = ",".join(f"{name}={value}" for name, value in tester.START.items())
    for file in ("a.txt", "curve.csv"):
        assert main(["fit", tester.MODEL, file, *inputs, "--free", free, "--out", "fit.json"]) == 0
        assert_allclose(
            tcrjax.load_fit("fit.json").intervals[SOLDER], direct.intervals[SOLDER], 2e-3
        )
    z = tcrjax.impedance(tester.MODEL, fit="fit.json")
    steady = tcrjax.evaluate(tester.MODEL, fit="fit.json")
    assert not z.warnings and not steady.warnings
    assert_allclose([z.resistance.item(), steady.resistance], true(100), 0.01)


@pytest.mark.exhaustive
def test_what_a_curve_cannot_determine_or_a_model_cannot_follow_is_named():
    short = tcrjax.calibrate(
        tester.MODEL, tester.curve(0, 3e-3), free=tester.START, fixed=tester.FIXED
    )
    assert short.undetermined == ("cooling_conductance",) and not short.at_bound
    assert "the curve cannot determine cooling_conductance" in str(short.warnings)
    assert short.values[SOLDER] == pytest.approx(tester.SOLDER, 0.1)
    fixed = tester.FIXED | {"tab_heat_capacity": 1e6}
    wrong = tcrjax.calibrate(tester.MODEL, tester.curve(0), free=tester.START, fixed=fixed)
    assert "does not describe this part" in str(wrong.warnings)
    with pytest.raises(InputError, match="group is not for a curve"):
        tcrjax.calibrate(tester.MODEL, tester.curve(0), free=tester.START, group="x")


@pytest.mark.exhaustive
def test_a_curve_of_one_source_of_an_assembly():
    sides = dict(length=5e-3, width=5e-3)
    model = tcrjax.assembly(
        {
            "chip": dict(kind="source", on="die", power=100),
            "other": dict(kind="source", on="die", power=50, length=1e-3, width=1e-3),
            "die": dict(on="solder", **sides),
            "solder": dict(kind="given", on="tab"),
            "tab": sides,
        }
    )
    with pytest.raises(InputError, match="say with target= which source"):
        tcrjax.calibrate(model, tester.curve(2), free=tester.START, fixed=tester.FIXED)
    fit = tcrjax.calibrate(
        model, tester.curve(2), target="chip", free=tester.START, fixed=tester.FIXED, starts=1
    )
    assert fit.values[SOLDER] == pytest.approx(tester.SOLDER, 0.03) and not fit.warnings
    assert tcrjax.evaluate(model, fit=fit).inputs["other_power"] == 50


def test_only_the_head_of_a_table_is_read_to_tell_it_from_a_testers_record(tmp_path, monkeypatch):
    monkeypatch.setattr(testers, "_MOST_BYTES", 100)  # a record's limit is lower than a table's
    (tmp_path / "long.csv").write_text("pressure [Pa],conductance\n" + "1e6,500\n" * 50)
    assert len(read_data(tmp_path / "long.csv", {})["pressure"]) == 50
