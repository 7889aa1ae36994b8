import re

import numpy as np
import pandas as pd
import pytest

from tcrjax.derivations.materials import find_material, materials, own_material
from tcrjax.errors import InputError
from tcrjax.models.conductivity import conductivity, stack
from tcrjax.report.text import describe_material, list_materials

HV = 9.80665e6


def k(material, temperature):
    return conductivity(np, stack([material.curve]), 0, temperature)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (path := tmp_path / "stock.csv").write_text(text, encoding="utf-8")
        return materials(path)

    return read


def test_every_material_has_what_the_contact_models_need():
    elastic = {"young", "poisson"}
    bulk = {"density", "specific_heat", *elastic}
    unsourced = {
        "Titanium nitride": {"poisson"},
        "Chromium nitride": {"poisson"},
        "Anodised": elastic,
        "Hard anodised": elastic,
        "Electroless nickel": elastic,
        "Sintered silver": {"poisson", "hardness"},
        "AlSiC": {"hardness"},
        "CuMo": elastic,
        "AMB silicon nitride": {"poisson"},
        "Graphite": {"hardness"},
        "Graphite sheet": {*elastic, "hardness"},
    }
    for name, material in materials().items():
        lacking = {"k", *bulk} - set(material.figures)
        if not {"bulk_hardness", "vickers_c1"} & set(material.figures):
            lacking.add("hardness")
        assert lacking == unsourced.get(name, set()), name


def test_the_figures_hang_together():
    for name, material in materials().items():
        figures = material.figures
        if "specific_heat" in figures and not name.startswith("Graphite"):  # which is porous
            assert 1.5e6 < figures["density"] * figures["specific_heat"] < 4.6e6, name
        if {"yield_strength", "bulk_hardness"} <= set(figures):  # Tabor's 3, more when annealed
            assert 2.5 < figures["bulk_hardness"] / figures["yield_strength"] < 8, name


@pytest.mark.parametrize(
    ("spelling", "name"),
    {
        "Aluminum 7075-T6": "Al 7075-T6",
        "6082 aluminium alloy": "Al 6082-T6",
        "316 stainless steel": "AISI 316",
        "SAE 52100": "AISI 52100",
        "alloy 718": "Inconel 718",
        "Cu OFHC RRR=100": "OFHC copper RRR 100",
        "copper beryllium": "Beryllium copper",
        "aluminum nitride": "Aluminium nitride",
        "g10": "G-10",
        "dlc": "Diamond-like carbon",
        "\uff33\uff33304": "AISI 304",
        "CrN": "Chromium nitride",
        "TiN": "Titanium nitride",
        "tin": "Tin",
        "nickel": "Nickel 200",
        "copper": "Copper C11000",
        "copper, half hard": "Half-hard copper",
        "anodized": "Anodised",
        "FR4": "FR-4",
        "copper RRR 100": "OFHC copper RRR 100",
        "OFHC Cu RRR=80": "Copper RRR 80",
        "pure aluminum rrr1000": "Aluminium RRR 1000",
    }.items(),
)
def test_names_as_people_write_them(spelling, name):
    assert find_material(spelling).name == name


@pytest.mark.parametrize(
    "name",
    [
        "6016",
        "4340",
        "440C",
        "Inconel 625",
        "Nickel 201",
        "Ti-4Al-6V",
        "7075-O",
        "ZrN",
        "TiC",
        "Zn",
        "silver RRR 100",
    ],
)
def test_another_material_is_neither_taken_nor_offered(name):
    with pytest.raises(InputError, match=f"unknown material '{name}'. The nearest"):
        find_material(name)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("aluminium", "say which"),
        ("steel", "say which"),
        ("copper RRR 5", "from RRR 20 to 1800"),
        ("copper RRR 50.0", "whole number"),
        ("aluminium RRR 1,000", "whole number"),
    ],
)
def test_a_name_that_is_vague_or_beyond_the_record_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        find_material(name)


def test_a_table_takes_k_in_plane_and_a_typical_thickness(read):
    known = read("name,k,k_in_plane [W/mK],typical_thickness [um]\nfoil,5,240,125\n")
    expected = {"k": 5, "k_in_plane": 240, "typical_thickness": 125e-6}
    assert known["foil"].figures == pytest.approx(expected)


def test_a_slip_is_offered_its_word():
    with pytest.raises(InputError, match="did you mean 'Tungsten'"):
        find_material("tungstne")


@pytest.mark.parametrize(
    "figures",
    [
        {"k": {600: 19.8, "20 °C": "15 W/mK", 77: 7.9}},
        {"k": [(77, 7.9), (293.15, 15), (600, 19.8)]},
        {"k": np.array([7.9, 15, 19.8]), "temperature": ["77 K", "20 °C", "600 K"]},
        {"k": pd.Series([7.9, 15, 19.8], index=[77, 293.15, 600])},
    ],
)
def test_a_mapping_gives_k_against_temperature(figures):
    material = own_material(figures, "mine")
    assert k(material, [77, 293.15, 600]) == pytest.approx([7.9, 15, 19.8], rel=1e-4)
    assert material.figures == {"k": pytest.approx(15, rel=1e-4)}


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"k": [8, 15]}, "needs its temperatures"),
        ({"k": {}}, "needs its temperatures"),
        ({"k": [8, 15], "temperature": [77]}, "1 temperatures and 2 values"),
        ({"k": {-196: 8, 20: 15}}, "temperature = -196 K is impossible"),
        ({"k": {77: 0, 300: 15}}, "k = 0 W/m/K is impossible"),
        ({"k": [(77, 8), (77, 9)]}, "two values at 77 K"),
        ({"bulk_hardness": ["95 HB", "60 HRC"]}, "one figure"),
    ],
)
def test_a_bad_mapping_is_refused(figures, message):
    with pytest.raises(InputError, match=message):
        own_material(figures, "mine")


def test_any_smooth_points_are_followed_without_overshoot():
    rng = np.random.default_rng(0)
    for _ in range(20):
        temperature = 4 * np.cumprod(rng.uniform(1.2, 2.2, 8))
        values = np.cumprod(rng.uniform(0.8, 2, 8))
        material = own_material({"temperature": temperature, "k": values}, "mine")
        np.testing.assert_allclose(k(material, temperature), values, rtol=0.01)
        dense = k(material, np.geomspace(1, 1e4, 500))
        assert 0.99 * values.min() < dense.min() and dense.max() < 1.01 * values.max()


def test_a_step_that_cannot_be_followed_is_reported(caplog):
    own_material({"k": {4: 1, 300: 1, 301: 2, 1000: 2}}, "mine")
    assert "changes too abruptly near 30" in caplog.text


def test_a_table_gives_k_against_temperature(read, caplog):
    known = read(
        "name,T [°C],k [W/mK],young [GPa],aliases\n"
        "steel,-196,7.9,210,\n,20,15,200,mine\n,327,19.8,,\n"
        "alloy,,167,69,\nAlloy,100,170,,\nalloy,200,180,69,\nplain,,5,,\n"
    )
    steel, alloy = find_material("mine", known), known["alloy"]
    assert k(steel, [77.15, 600.15]) == pytest.approx([7.9, 19.8])
    assert steel.figures == pytest.approx({"k": 15, "young": 200e9}, rel=1e-4)
    assert "row 2: young is not used" in caplog.text and len(caplog.records) == 1
    assert alloy.figures["k"] == 167 and alloy.curve.span == "373.15 to 473.15 K"
    assert known["plain"].curve is None
    assert "77.15 to 600.15 K" in describe_material(steel)
    assert "77.15 to 600.15 K" in list_materials(known.values())


def test_a_plain_k_that_contradicts_the_curve_is_reported(read, caplog):
    table = "name,T [°C],k [W/mK]\nalloy,,{}\nalloy,20,154\nalloy,200,180\n"
    read(table.format(155))
    assert not caplog.records
    read(table.format(167))
    assert "alloy has k = 167 W/m/K without a temperature, but its curve gives 154" in caplog.text


def test_a_remark_on_temperature_does_not_spoil_a_table(read):
    assert read("name,k,temperature\na,5,ambient\nb,6,hot\n")["a"].figures == {"k": 5}
    with pytest.raises(InputError, match="temperature"):
        read("name,k,temperature\na,5,ambient\na,6,hot\n")


def test_k_in_a_column_for_each_temperature_is_reported(read, caplog):
    read("name,k,k at 77 K [W/mK]\na,5,3\n")
    assert "is not used" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "name,k,bulk_hardness\na,1,60 HRC\nb,1,\n",
        "name,k,bulk_hardness [HRC]\na,1,60\nb,1,\n",
        "name,k,bulk_hardness [HRC]\na,1,58-62\nb,1,\n",
        "name;k;Bulk hardness (HV10)\na;1,5;697\nb;1;\n",
        "name,k,bulk_hardness [HV]\na,1,697\nb,1,\n",
        "name,k,bulk_hardness [HB]\na,1,654\nb,1,\n",
        "name,k,bulk_hardness [GPa]\na,1,6.835\nb,1,\n",
    ],
)
def test_a_table_takes_datasheet_hardness(read, text):
    known = read(text)
    assert known["a"].figures["bulk_hardness"] == pytest.approx(697 * HV, rel=0.015)
    assert "bulk_hardness" not in known["b"].figures


def test_a_bad_hardness_names_its_row(read):
    with pytest.raises(InputError, match="row 3: bulk_hardness = '90 HRC'"):
        read("name,k,bulk_hardness [HRC]\na,1,60\nb,1,90\n")


def test_a_name_cannot_steer_the_terminal():
    material = own_material({"name": "a\x1b[2J", "k": 1, "source": "b\x1b[2J"}, "mine")
    assert "\x1b" not in describe_material(material) + list_materials([material])


def test_a_figure_from_a_forum_or_a_sharing_site_says_that_it_is_unconfirmed():
    doubtful = re.compile(
        r"forum|finishing\.com|reddit|quora|stackexchange|blog|wiki|github|ehow|hunker|scribd|issu"
        r"|docslib|vdocuments|studylib|pdfcoffee|pdfslide|datapdf|slideshare|yumpu|coursehero",
        re.IGNORECASE,
    )
    for name, material in materials().items():
        of_curve = [material.curve.source] if material.curve else []
        for source in (*material.sources.values(), *of_curve):
            assert source and ("unconfirmed" in source or not doubtful.search(source)), name
