"""`--no-band` and `band = false` leave the band out, and do none of its work."""

from pathlib import Path

import pytest

from tcrjax.studies import uncertainty

JOINT = "plastic_contact material1=6061 material2=304 ra1=0.8um ra2=0.8um pressure=1MPa"
CONFIG = """
model = "plastic_contact"
{top}
[inputs]
material1 = "6061"
material2 = "304"
ra1 = "0.8 um"
ra2 = "0.8 um"

[[study]]
kind = "evaluate"
inputs.pressure = "1 MPa"
{first}

[[study]]
kind = "sweep"
grid.pressure = {{ log = ["0.1 MPa", "1 MPa", 5] }}
"""


@pytest.fixture
def bands(monkeypatch):
    """The number of designs in each band that is worked out."""
    sizes, band_of = [], uncertainty.band_of

    def counted(*arguments, **options):
        found = band_of(*arguments, **options)
        sizes.append(found.value.size)
        return found

    monkeypatch.setattr(uncertainty, "band_of", counted)
    return sizes


def test_eval_without_its_band(run, bands):
    assert "95 % band" not in run(f"eval {JOINT} --no-band").out
    assert not bands
    assert "95 % band" in run(f"eval {JOINT}").out
    assert bands == [1]


@pytest.mark.parametrize(
    ("top", "first", "flag", "expected"),
    [
        ("", "band = false", "", {5}),
        ("band = false", "band = true", "", {1}),
        ("", "band = true", "--no-band", set()),
    ],
)
def test_the_flag_wins_over_a_study_and_a_study_over_its_config(
    run, bands, top, first, flag, expected
):
    Path("joint.toml").write_text(CONFIG.format(top=top, first=first))
    printed = run(f"run joint.toml {flag}").out
    assert set(bands) == expected
    assert ("95 % band of" in printed) == (1 in expected)


@pytest.mark.parametrize("place", ["top", "first"])
def test_a_band_that_is_not_true_or_false_is_refused(run, place):
    Path("joint.toml").write_text(CONFIG.format(**{"top": "", "first": "", place: 'band = "no"'}))
    assert "band must be" in run("run joint.toml", 2).err


def test_a_band_that_no_study_has_is_reported_as_unused(run):
    config = CONFIG.format(top="band = false", first="").replace("evaluate", "sensitivity")
    Path("joint.toml").write_text(config.rpartition("[[study]]")[0])
    assert "band is not used" in run("run joint.toml").err
