import html

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tcrjax
from tcrjax import InputError
from tcrjax.cli.run import run_config
from tcrjax.cli.settings import prepare
from tcrjax.cli.sources import examples
from tcrjax.formats.config import read_config


def assert_fit(fit, values, rms, digits=4):
    assert fit.converged
    assert [round(value, digits) for value in fit.values.values()] == values
    assert round(100 * fit.rms, 2) == rms


def demo(results, out):
    fit = results["fit"]
    assert_fit(fit, [0.60458, 0.84528], 10.76, digits=5)
    assert (round(100 * fit.start_rms, 2), round(100 * fit.held_out_rms, 2)) == (13.95, 11.25)
    stored = tcrjax.load_sweep(out / "designs")
    assert stored.count == 10**6 and fit.values.items() <= stored.fixed.items()
    expected = fit.values["pressure_exponent"] / (1 - 0.071 * 0.229)
    assert_allclose(results["ranking"].elasticity["pressure"], expected)
    figures = {path.name for path in out.glob("*.png")}
    assert {"fit-parity.png", "designs-map.png", "ranking-tornado.png"} <= figures


def fit_displacement_law(results, out):
    assert_fit(results["exact"], [3.1136, 2.3106], 0.44)
    for (low, high), truth in zip(results["joints"].intervals.values(), (3.1, 2.3), strict=True):
        assert 0.75 * truth < low < truth < high < 1.25 * truth


def fit_flash_exponents(results, out):
    assert_fit(results["blend"], [2.0200], 8.69)
    assert round(results["blend"].worst, 2) == 0.46
    assert_fit(results["effective-layer"], [0.3642], 7.19)


def fit_anisotropic(results, out):
    assert_allclose(list(results["chained"].values.values()), [0.93, 1.04], atol=0.005)
    assert all(1 / 5 < factor < 1 / 3 for factor in results["as-printed"].values.values())


CHECKS = {f.__name__: f for f in (demo, fit_displacement_law, fit_flash_exponents, fit_anisotropic)}


QUICK = ("demo", "interface_layer")


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.exhaustive] * (n not in QUICK)) for n in examples()]
)
def test_every_config_runs(name, tmp_path):
    results = run_config(examples()[name], tmp_path)
    for study, result in results.items():
        assert f"[{study}]" in (tmp_path / "summary.txt").read_text()
        assert list(tmp_path.glob(f"{study}.*"))
        assert np.all(getattr(result, "success", True))
        assert getattr(result, "counts", {2: 0})[2] == 0
    assert list(tmp_path.glob("*.png"))
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert examples()[name].read_text(encoding="utf-8").strip() in page
    jobs = [job for job in prepare(read_config(examples()[name])) if job.kind != "export"]
    for job in jobs:  # what a run writes must be foreseen, or an input could be found too late
        written = {*tmp_path.glob(f"{job.name}.*"), *tmp_path.glob(f"{job.name}-*")}
        assert written <= {p for j in jobs for p in j.outputs(tmp_path)}
    if name in CHECKS:
        CHECKS[name](results, tmp_path)


def test_every_model_has_a_config():
    jobs = [job for path in examples().values() for job in prepare(read_config(path))]
    names = {link.split("(")[0] for job in jobs if job.model for link in job.model.name.split("+")}
    assert names == {*tcrjax.models.__all__, "stack", "assembly", "network"}


CONFIG = """
model = "plastic_contact"
[inputs]
pressure = "1 MPa"
k1 = 16.2
k2 = 16.2
roughness = "2 µm"
slope = 0.1
vickers_c1 = "3 GPa"
[[study]]
kind = "evaluate"
"""


def run(folder, text, encoding="utf-8"):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return run_config(folder / "study.toml", folder / "out")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CONFIG, "utf-8-sig"),
        (CONFIG.replace("\n", "\r\n"), "utf-16"),
        (CONFIG, "cp1252"),
        (CONFIG.replace("pressure", "Pressure").replace("[[study]]", "[STUDY]"), "utf-8"),
        (CONFIG.replace('"1 MPa"', '" 1,0 MPa "').replace(" = ", "\u00a0= "), "utf-8"),
    ],
)
def test_a_config_as_people_save_it(tmp_path, text, encoding):
    result = run(tmp_path, text, encoding)["evaluate"]
    assert_allclose(result.conductance, 1.25 * 16.2 * 0.1 / 2e-6 * (1e6 / 3e9) ** 0.95)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("model =", "modle =", "did you mean 'model'"),
        ("slope", "slop", "did you mean 'slope'"),
        ('"1 MPa"', "1 MPa", "line 4.*go in quotes"),
        ('"1 MPa"', "“1 MPa”", "straight quotes"),
        ('"1 MPa"', '"1 mm"', "pressure = '1 mm'"),
        ('"1 MPa"', "{ logs = [1, 2, 3] }", "did you mean 'log'"),
        ('"1 MPa"', "{ log = [0, 2, 3] }", "above 0 on a log scale"),
        ("16.2", "16,2", "decimal point"),
        ("16.2", "true", "k1 = True is not a real number"),
        ("model =", "version = 2\nmodel =", "version 2"),
        ('"evaluate"', '"evaluate"\n[[study]]\nkind = "sweeep"', "did you mean 'sweep'"),
        ('"evaluate"', '"evaluate"\n[[study]]\nkind = "sobol"\nrange = 1', "did you mean 'ranges'"),
        ('"evaluate"', '"evaluate"\n[[study]]\nkind = "sobol"', "needs the key ranges"),
        (
            '"evaluate"',
            '"evaluate"\n[[study]]\nkind = "sobol"\nranges = 1',
            "ranges must be a table",
        ),
        (
            '"evaluate"',
            '"evaluate"\n[[study]]\nkind = "sobol"\nranges.k = [1, 2]',
            "unknown input 'k'",
        ),
        ('"evaluate"', '"evaluate"\n[[study]]\nkind = "evaluate"', "give each its own name"),
        ('"evaluate"', '"evaluate"\nname = "../up"', "must suit a file"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, CONFIG.replace(old, new))
    assert not (tmp_path / "out").exists()


def test_which_value_wins(tmp_path):
    """A study's own input, then a fitted value or a column, then the config's shared input."""
    pressure = np.geomspace(2e5, 1e7, 6)
    rows = [f"{p},{1.25 * 16.2 * 0.1 / 2e-6 * (p / 5e9) ** 0.95}" for p in pressure]
    (tmp_path / "rig.csv").write_text("\n".join(["pressure [Pa],conductance [W/m2K]", *rows]))
    studies = """
        [[study]]
        kind = "calibrate"
        data = "rig.csv"
        free = "vickers_c1"
        [[study]]
        kind = "evaluate"
        name = "carried"
        [[study]]
        kind = "evaluate"
        name = "own"
        inputs.vickers_c1 = "1 GPa"
        [[study]]
        kind = "evaluate"
        name = "unfitted"
        fit = false
    """
    results = run(tmp_path, CONFIG + studies)
    hardness = [
        results[name].inputs["vickers_c1"] for name in ("evaluate", "carried", "own", "unfitted")
    ]
    assert_allclose(hardness, [3e9, 5e9, 1e9, 3e9])


@pytest.mark.exhaustive
def test_studies_over_names_and_shorthands(tmp_path):
    (tmp_path / "mine.csv").write_text(
        "name,k [W/mK],vickers_c1 [GPa],vickers_c2\nown,50,3,0\nother,100,3,0\n"
    )
    text = """
        model = "plastic_contact"
        [inputs]
        materials = "mine.csv"
        material2 = "own"
        pressure = "1 MPa"
        ra2 = "1 um"
        [[study]]
        kind = "evaluate"
        grid.material1 = ["own", "other"]
        grid.ra1 = { log = ["0.4 um", "1.6 um", 3] }
        [[study]]
        kind = "optimize"
        maximize = "conductance"
        inputs.material1 = "other"
        bounds.ra1 = ["0.4 um", "1.6 um"]
    """
    results = run(tmp_path, text)
    found = results["evaluate"].conductance
    assert_allclose(found[1] / found[0], (2 * 100 * 50 / 150) / 50)
    table = tcrjax.read_table(tmp_path / "out/evaluate.csv")
    assert table["material1"].tolist() == ["own"] * 3 + ["other"] * 3
    assert_allclose(table["ra1"][:3], [0.4e-6, 0.8e-6, 1.6e-6])
    best = results["optimize"]  # just inside the bound, so the grid comes close from below
    assert 0.4e-6 < best.design["ra1"] < 0.8e-6
    assert found.max() <= best.outputs["conductance"] < 1.001 * found.max()


def test_a_shared_torque_does_not_disturb_the_studies_that_have_no_use_for_it(tmp_path):
    (tmp_path / "loads.csv").write_text("force [N],area [cm2],torque [N*m]\n300,4,0.2\n")
    (path := tmp_path / "joint.toml").write_text("""
        model = "plastic_contact"
        band = false
        inputs.bolt = "M4"
        inputs.torque = 2
        inputs.material1 = "6061"
        inputs.material2 = "304"
        inputs.roughness = 1e-6
        inputs.slope = 0.1
        study = [
          { kind = "evaluate", name = "own", inputs = { force = 300, area = 4e-4 } },
          { kind = "evaluate", name = "table", table = "loads.csv" },
          { kind = "evaluate", name = "bolted", inputs = { area = 4e-4 } },
          { kind = "evaluate", name = "layer", model = "interface_layer", inputs.grease = "A" },
        ]
    """)
    results = run_config(path, tmp_path / "out")
    pressures = [results[name].inputs["pressure"].item() for name in results]
    assert pressures == pytest.approx([7.5e5, 7.5e5, 2500 / 4e-4, 0])
    assert "bolt, torque: not used, as it needs an area" in " ".join(results["layer"].assumed)
