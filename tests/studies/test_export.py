import io
import itertools
import re

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import tcrjax
from tcrjax.errors import InputError
from tcrjax.numerics.knots import choose_knots, chord_error
from tcrjax.studies.export.rows import tabulate

CURVES = {
    "power": lambda p: 1e-2 * p**0.95,
    "gas": lambda p: 3e3 + 0.5 * p**0.6,
    "closing": lambda p: 1e4 / (1 - p / 1.01e7) ** 1.5,
    "bends both ways": lambda p: 2e3 + 1e3 * np.tanh((p - 4e6) / 1e6),
    "straight": lambda p: 5 + 1e-3 * p,
}
PAIR = dict(material1="6061", material2="304", ra1="1.6 um", ra2="1.6 um")
AIR = PAIR | dict(gas="air")
GLOW = dict(emissivity1=0.8, emissivity2=0.8)


def export(model="plastic_contact", fixed=AIR, pressure=(0, 1e7), **options):
    """The header as one line, and the columns."""
    options = dict(format="csv", units="SI") | options
    lines = tcrjax.export(model, fixed=fixed, pressure=pressure, **options).splitlines()
    header = " ".join(line[2:] for line in lines if line[0] == "#")
    rows = [line for line in lines if line[0] != "#"]
    return header, *np.loadtxt(io.StringIO("\n".join(rows[1:])), delimiter=",").T


def stated(header):
    return [float(figure) / 100 for figure in re.findall(r"(?:at most|about) (\S+) %", header)]


@pytest.mark.parametrize("names", [*zip(CURVES), ("power", "gas", "closing")], ids=str)
def test_the_reported_error_is_the_true_one(names):
    def curves(p):
        return np.array([CURVES[name](p) for name in names])

    knots = tabulate(curves, 1e5, 1e7, 12)
    assert len(knots.at) == 12 and np.all(np.diff(knots.at) > 0)
    assert (knots.at[0], knots.at[-1]) == (1e5, 1e7)
    assert_allclose(knots.conductance, curves(knots.at), rtol=1e-14)
    p = 1e5 + (1e7 - 1e5) * np.linspace(0, 1, 400_001) ** 2
    error = np.abs([np.interp(p, knots.at, h) for h in knots.conductance] / curves(p) - 1).max()
    assert knots.error == pytest.approx(error, rel=1e-3, abs=1e-14)
    assert error <= stated(knots.summary("Pa"))[0]


def test_a_power_law_gets_geometric_knots():
    # It is self-similar, so equal ratios give equal errors.
    knots = tabulate(lambda p: p[None] ** 0.95, 1e5, 1e7, 6)
    assert_allclose(knots.at, np.geomspace(1e5, 1e7, 6), rtol=5e-3)


def test_knots_match_an_exhaustive_search():
    x = np.linspace(1, 9, 24)

    def worst(knots):
        return max(chord_error(x, y, *pair) for pair in itertools.pairwise(knots))

    for y in (np.sqrt(x), np.exp(x), 1 + 1 / x, np.array([np.exp(x / 4), 1 / x])):
        best = min(worst((0, *inner, 23)) for inner in itertools.combinations(range(1, 23), 3))
        assert worst(choose_knots(x, y, 5)) == pytest.approx(best, rel=2e-3), y


def test_in_a_vacuum_the_error_counts_from_the_second_row():
    header, p, h = export(fixed=PAIR)
    assert (p[0], h[0], p[1], len(p)) == (0, 0, 1e4, 20) and "from 10000 to 1e+07 Pa" in header


def test_a_force_may_start_from_zero():
    crown = dict(curvature_radius=1, specimen_radius=0.01)
    _, p, h = export("crowned_contact", PAIR | crown)
    assert (p[0], h[0], p[1]) == (0, 0, 1e4)


ROOM = dict(temperature=293.15)
WALLS = dict(gas_pressure=1e5, accommodation1=0.8, accommodation2=0.8)
RZ = dict(rz1="8 um", rz2="8 um")
SLOW = pytest.mark.exhaustive


@pytest.mark.parametrize(
    ("model", "fixed"),
    [
        ("plastic_contact", AIR),
        ("plastic_contact", AIR | GLOW | ROOM),
        ("plastic_contact", PAIR | GLOW | ROOM),
        ("plastic_contact", AIR | ROOM | dict(gas="helium", gas_pressure=10)),
        pytest.param("plastic_contact", AIR | dict(peak_height=3.5), marks=SLOW),
        pytest.param("elastic_contact", AIR, marks=SLOW),
        pytest.param("gap_gas+plastic_contact", AIR | ROOM | WALLS, marks=SLOW),
        pytest.param("plastic_contact+anisotropic_contact", AIR | RZ | GLOW | ROOM, marks=SLOW),
    ],
)
def test_gas_and_radiation_conduct_down_to_no_load_and_across_a_gap(model, fixed):
    header, p, gap, h = export(model, fixed, clearance=(0, "50 um"))
    closed, light = gap == 0, np.geomspace(100, 1e7, 64)
    truth = tcrjax.evaluate(model, pressure=light, **fixed)
    error = np.abs(np.interp(light, p[closed], h[closed]) / truth["conductance"] - 1).max()
    assert error <= stated(header)[0] < 0.005
    rest = h[closed][0]
    share = truth["conductance"][0] - truth["spot_conductance"][0]
    assert rest == pytest.approx(share, rel=2e-3)
    # In series with the resting gap, 50 µm more of the gas.
    k_gap = np.mean(truth["k_gap"] if "k_gap" in truth else truth.inputs["k_gap"])
    gas = truth["gap_conductance"][0]
    through = 1 / (1 / gas + 50e-6 / k_gap) if gas else 0
    assert h[0] == pytest.approx(through + share - gas, rel=2e-3)


def test_the_first_row_of_an_air_filled_joint():
    _, p, h = export()
    assert np.interp(1e3, p, h) == pytest.approx(1869, rel=2e-3)
    assert p[0] == 0 and 0.9 * 1869 < h[0] < 1869


def test_an_open_gap_is_the_textbook_one_at_each_temperature():
    options = dict(clearance=("10 um", "2 mm"), temperature=["300 K", 250, "26.85 C"], rows=40)
    header, p, gap, t, h = export(fixed=AIR | GLOW, pressure=(1e5, 1e7), **options)
    assert "extended down to zero" in header and list(np.unique(t)) == [250, 300]
    # Air's conductivity is from Incropera's Table A.4.
    for kelvin, k in ((250, 0.0223), (300, 0.0263)):
        radiation = 4 * 5.670e-8 * kelvin**3 / (2 / 0.8 - 1)
        assert h[t == kelvin][0] == pytest.approx(k / 2e-3 + radiation, rel=0.012)
        pressed = (t == kelvin) & (p > 0)
        at = np.resize(p[pressed], 64)
        truth = tcrjax.evaluate("plastic_contact", pressure=at, temperature=kelvin, **AIR, **GLOW)
        assert_allclose(h[pressed], truth["conductance"][:39], rtol=1e-8)
    assert np.sum((p == 0) & (gap == 0)) == 2 and np.all(np.diff(h[t == 300]) > 0)


def test_abaqus_tables_start_at_zero_and_meet_there():
    options = dict(pressure=(1e5, 1e7), format="abaqus", units="SI", fixed=AIR | GLOW)
    for clearance in (None, (0, 5e-5)):
        text = tcrjax.export("plastic_contact", temperature=[300], clearance=clearance, **options)
        firsts = re.findall(r"^\*GAP CONDUCTANCE.*\n(.*)", text, re.M)
        assert len(firsts) == 1 + bool(clearance) and len(set(firsts)) == 1
        assert float(firsts[0].split(",")[1]) == 0


def test_limits_and_a_coarse_list_of_temperatures_reach_the_header(caplog):
    header, p, t, h = export(fixed=AIR | GLOW, pressure=(1e5, 1e7), temperature=[30, 300, 400])
    for words in (
        "only at 300, 400 K",
        "from 200 to 1500 K",
        "add one",
    ):
        assert words in header and words in caplog.text
    between = np.linspace(30, 300, 64)
    truth = tcrjax.evaluate("plastic_contact", pressure=1e7, temperature=between, **AIR, **GLOW)
    error = np.abs(np.interp(between, t[p == 1e7], h[p == 1e7]) / truth["conductance"] - 1).max()
    assert 0.95 * error < stated(header)[0] < 1.5 * error


def test_what_has_no_effect_is_said():
    plain = dict(k1=16, k2=16, roughness=2e-6, slope=0.1, vickers_c1=3e9, temperature=1)
    header, *_ = export(fixed=plain, temperature=[300, 400], clearance=(0, 1e-4))
    for words in ("same at every temperature", "Nothing conducts", "temperature: not used"):
        assert words in header
    assert "is a unit missing" in export(clearance=(0, 50))[0]


def test_a_pad():
    pad = dict(k_gap=3, layer_thickness="1 mm", layer_modulus="5 MPa")
    header, p, h = export("interface_layer", pad, (0, 3e6))
    assert_allclose(h, 3000 / (1 - p / 5e6), rtol=1e-8)
    assert p[0] == 0 and "only from 0 to 2.5e+06 Pa" in header
    with pytest.raises(InputError, match="pressure must be below layer_modulus"):
        export("interface_layer", pad, (0, 6e6))
    with pytest.raises(InputError, match="interface_layer cannot be exported against clearance"):
        export("interface_layer", pad, (0, 3e6), clearance=(0, 1e-4))


@SLOW
def test_a_scan_is_solved_sparingly_and_rests_on_its_own_peak(monkeypatch):
    from tcrjax.studies.export.joint import ExportedJoint

    noise = np.fft.fft2(np.random.default_rng(0).normal(size=(32, 32)))
    waves = np.hypot(*np.meshgrid(*[np.fft.fftfreq(32)] * 2))
    heights = np.fft.ifft2(noise * np.exp(-((8 * waves) ** 2))).real
    scan = tcrjax.Surface(1e-6 * heights / heights.std(), 4e-6, True)
    fixed = dict(surface1=scan, material1="6061", material2="304", gas="air")
    solve, counts = ExportedJoint.solve, []
    monkeypatch.setattr(ExportedJoint, "solve", lambda *a: counts.append(len(a[1])) or solve(*a))
    header, p, gap, h = export("scanned_contact", fixed, clearance=(0, 5e-5), rows=6)
    truth = tcrjax.evaluate("scanned_contact", pressure=p[gap == 0], **fixed)
    assert_allclose(h[gap == 0], truth["conductance"], rtol=1e-6)
    assert sum(counts) < 12 and "error of about" in header and "at least 10 spots" in header
    # Far apart, each pixel conducts on its own, through the gas above it.
    depth = scan.heights.max() - scan.heights + truth.inputs["jump_distance"].mean()
    assert h[0] == pytest.approx(np.mean(truth.inputs["k_gap"] / (depth + 5e-5)), rel=1e-3)
    assert h[4] == pytest.approx(np.mean(truth.inputs["k_gap"] / (depth + gap[4])), rel=0.01)


def test_a_fit_beyond_its_data_is_named_in_the_header():
    def law(pressure, scale):
        return scale * pressure**0.9

    p = np.geomspace(1e5, 1e6, 8)
    data = dict(pressure=p, h=law(p, 0.02) * (1 + 0.01 * np.cos(np.arange(8))))
    fit = tcrjax.calibrate(law, data, target="h", free={"scale": 0.01}, starts=1)
    assert "beyond the range" not in export(law, {}, (1e5, 1e6), fit=fit)[0]
    assert (
        "beyond the range of its data: pressure reaches 1e+07"
        in export(law, {}, (1e5, 1e7), fit=fit)[0]
    )


def blows_up(pressure):
    return jnp.where(pressure < 1.5, 1, jnp.inf)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(pressure=(2, 1)), "low < high"),
        (dict(pressure=(-1, 1)), "low < high"),
        (dict(pressure=(1, np.nan)), "low < high"),
        (dict(pressure=(1e5, 1e9)), "mean planes do not cross"),
        (dict(rows=1), "rows must be"),
        (dict(rows=2.5), "rows must be"),
        (dict(clearance=(-1e-6, 1e-5)), "clearances must have"),
        (dict(clearance=(0, None)), "clearances must have"),
        (dict(clearance=(0, "5 MPa")), "clearance = '5 MPa'"),
        (dict(clearance=(0, 1e-5), format="calculix"), "calculix cannot take a clearance"),
        (dict(temperature=[]), "temperature must be a list"),
        (dict(temperature=[-40, 20]), "temperature = -40 K is impossible"),
        (dict(fixed=AIR | dict(temperature=[300, 400])), "--temperature"),
        (dict(model=blows_up, fixed={}, pressure=(1, 2)), "inf at 1.5"),
        (dict(model=blows_up, fixed={}, temperature=[300]), "does not depend on temperature"),
        (dict(model=lambda pressure: pressure**-0.5, fixed={}), "at 0 Pa"),
    ],
)
def test_impossible_tables_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        export(**options)
