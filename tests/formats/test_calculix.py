"""The exported table, read by the real solver: two blocks are pressed together and heated."""

import re
import subprocess

import numpy as np
import pytest

import tcrjax
from tcrjax.formats.decks.table import Conductances, Units
from tcrjax.formats.decks.writing import deck
from tcrjax.models.rough import plastic_contact
from tcrjax.studies.export.rows import tabulate
from tests.support import needs_calculix

pytestmark = needs_calculix

SIDE, FLUX = 0.01, 2e4  # m, W/m²
# The size in SI of each system's units of length, stress, conductivity and heat flux.
SCALES = {
    "SI": (1, 1, 1, 1),
    "mm-N-s": (1e-3, 1e6, 1, 1e3),
    "in-lbf-s": (0.0254, 6894.757, 4.448222, 175.1268),
}
DEGREES = {"K": (1, 0), "C": (1, -273.15), "F": (1.8, -459.67)}
JOINT = dict(k1=167, k2=16.2, roughness=2e-6, slope=0.1, vickers_c1=1.1e9)
MODEL = """\
*NODE, NSET=NALL
{nodes}
*ELEMENT, TYPE=C3D8, ELSET=EALL
1, 1, 2, 3, 4, 5, 6, 7, 8
2, 9, 10, 11, 12, 13, 14, 15, 16
*NSET, NSET=BASE
1, 2, 3, 4
*NSET, NSET=FACES
5, 9
*SURFACE, NAME=LOWER
1, S2
*SURFACE, NAME=UPPER
2, S1
*MATERIAL, NAME=STEEL
*ELASTIC
{young:.6e}, 0.
*CONDUCTIVITY
{k:.6e}
*SOLID SECTION, ELSET=EALL, MATERIAL=STEEL
*CONTACT PAIR, INTERACTION=JOINT, TYPE=SURFACE TO SURFACE
UPPER, LOWER
*SURFACE INTERACTION, NAME=JOINT
*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR
{stiffness:.6e}
*INCLUDE, INPUT=joint.inp
*INITIAL CONDITIONS, TYPE=TEMPERATURE
NALL, {base:.6f}
*BOUNDARY
NALL, 1, 2
BASE, 3, 3
*STEP, NLGEOM
*COUPLED TEMPERATURE-DISPLACEMENT, STEADY STATE
1., 1.
*BOUNDARY
BASE, 11, 11, {base:.6f}
*DLOAD
2, P2, {pressure:.9e}
*DFLUX
2, S2, {flux:.9e}
*NODE PRINT, NSET=FACES
NT
*END STEP
"""


def conductance(pressure):
    return np.atleast_2d(plastic_contact(pressure=pressure, **JOINT).conductance)


def solved(folder, table, units, pressure, scale="K", base=300):
    """Heat flux over the temperature jump that CalculiX finds, and the faces' mean, in SI."""
    degrees, zero = DEGREES[scale]
    length, stress, conductivity, flux = SCALES[units]
    side = SIDE / length
    square = [(0, 0), (side, 0), (side, side), (0, side)]
    corners = [(x, y, level * side) for level in (0, 1, 1, 2) for x, y in square]
    text = MODEL.format(
        nodes="\n".join(f"{n}, {x:g}, {y:g}, {z:g}" for n, (x, y, z) in enumerate(corners, 1)),
        young=200e9 / stress,
        k=50 / conductivity / degrees,
        base=base * degrees + zero,
        stiffness=2e14 / stress * length,
        pressure=pressure / stress,
        flux=FLUX / flux,
    )
    (folder / "joint.inp").write_text(table)
    (folder / "blocks.inp").write_text(text)
    done = subprocess.run(["ccx", "blocks"], cwd=folder, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0 and "*ERROR" not in done.stdout, done.stdout
    printed = dict(re.findall(r"^ +(5|9) +(\S+)$", (folder / "blocks.dat").read_text(), re.M))
    lower, upper = ((float(printed[node]) - zero) / degrees for node in "59")
    return FLUX / (upper - lower), (upper + lower) / 2


def rows_of(table):
    return np.loadtxt(table.splitlines(), delimiter=",", comments="*")


@pytest.mark.parametrize(("units", "pascals"), [("SI", 1), ("mm-N-s", 1e6)])
@pytest.mark.parametrize(("low", "rows"), [(1e5, 20), (0.0, 10)])
def test_the_jump_gives_back_the_conductance_between_knots(tmp_path, units, pascals, low, rows):
    options = dict(format="calculix", units=units, rows=rows, fixed=JOINT)
    table = tcrjax.export("plastic_contact", pressure=(low, 1e7), **options)
    h, p, _ = rows_of(table).T * [[SCALES[units][3]], [pascals], [1]]
    for index in (1, rows // 2, rows - 2):
        pressure = p[index : index + 2].mean()
        found, _ = solved(tmp_path, table, units, pressure)
        assert found == pytest.approx(conductance(pressure).item(), rel=0.01)
        assert found == pytest.approx(np.interp(pressure, p, h), 3e-4)


def test_the_solver_holds_the_end_values_outside_the_table_and_reads_no_comment(tmp_path):
    knots = tabulate(conductance, 1e6, 4e6, 5)
    remarks = ["lot 7\n*BOUNDARY\nNALL, 11, 11, 0.", "Д16Т, Ra 1.6 µm " * 200]
    table = deck(Conductances(knots), "calculix", Units("SI"), remarks)
    for pressure, end in ((3e5, 0), (9e6, -1)):
        found, _ = solved(tmp_path, table, "SI", pressure)
        assert found == pytest.approx(knots.conductance[0, end], rel=3e-4)


@pytest.mark.parametrize(
    ("units", "scale", "step"), [("SI", "K", 50), ("mm-N-s", "C", 5), ("in-lbf-s", "F", 50)]
)
def test_between_the_rows_in_both_pressure_and_temperature(tmp_path, units, scale, step):
    joint = dict(material1="304", material2="304", ra1="1.6 um", ra2="1.6 um", gas="air")
    joint |= dict(emissivity1=0.8, emissivity2=0.8)
    options = dict(format="calculix", units=units, temperature_scale=scale, fixed=joint)
    listed = np.arange(223.15, 650, step)  # with 0 °C among them
    table = tcrjax.export("plastic_contact", pressure=(0, 1e7), temperature=listed, **options)
    knots = rows_of(table)[:20, 1] * SCALES[units][1]
    for row, base in ((4, 232), (10, 268), (14, 385), (18, 580)):
        pressure = knots[row : row + 2].mean()
        found, mean = solved(tmp_path, table, units, pressure, scale, base)
        assert np.abs(listed - mean).min() > 0.1
        model = tcrjax.evaluate("plastic_contact", pressure=pressure, temperature=mean, **joint)
        assert found == pytest.approx(model["conductance"], rel=0.005)
