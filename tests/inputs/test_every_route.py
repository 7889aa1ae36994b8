"""Drawn models, ways of giving their inputs, batch sizes and studies: one answer each time.

To try more seeds, set TCRJAX_SEEDS to their number.
"""

import os
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tcrjax
from tcrjax.inputs.catalogue import resolve
from tcrjax.inputs.folding import LARGE
from tcrjax.inputs.graph import graph_of
from tcrjax.runtime.kernel import SMALL

# A tuple is a range of numbers, and a list a choice of names.
METALS = {f"material{n}": ["304", "6061", "Ni200", "brass", "copper"] for n in "12"}
FINISH = dict(ra1=(2e-8, 4e-6), rq2=(2e-8, 4e-6))
GAS = dict(gas=["air", "helium", "vacuum"], gas_pressure=(10, 1e5), accommodation1=(0.3, 1))
HEAT = dict(temperature=(210, 500))
LOAD = dict(pressure=(2e5, 5e6))
BOLT = dict(bolt=["M4", "M5", "#10"], torque=(0.5, 2), thickness1=(2e-3, 4e-3))
BOLT |= dict(thickness2=(4e-3, 6e-3), outer_radius=(0.03, 0.04))
RINGS = dict(
    thickness1=(1e-3, 2e-3),
    thickness2=(2e-3, 3e-3),
    inner_radius=(0.01, 0.02),
    outer_radius=(0.03, 0.04),
)
PEAKS = dict(rz1=(4e-6, 2e-5), rz2=(4e-6, 2e-5))
OVERRIDES = dict(k1=(10, 200), slope=(0.05, 0.2), slope1=(0.05, 0.2), hardness2=(4e8, 3e9))
NAMED_GAS = GAS | HEAT | dict(gas=["air", "helium"], accommodation2=(0.3, 1))
COATING = dict(coating1=["tin", "silver", "anodised"], coating_thickness1=(1e-6, 2e-5))
CROWN = dict(flatness1=(2e-6, 2e-5), area=(2e-4, 1e-3))
SCREWS = dict(bolt=BOLT["bolt"], torque=(0.5, 2), bolts=(2, 6), area=(1e-3, 3e-3))
STACK = dict(power=(5, 50), source_length=(4e-3, 8e-3), cooling_conductance=(1e3, 1e4))
STACK |= dict(top_material=METALS["material1"], top_thickness=(2e-3, 5e-3))
STACK |= dict(top_length=(0.01, 0.02), top_width=(0.01, 0.02))
STACK |= dict(base_material=METALS["material2"], base_thickness=(2e-3, 5e-3))
STACK |= dict(base_length=(0.03, 0.04), base_width=(0.03, 0.04))
STACK |= dict(j_ra1=FINISH["ra1"], j_rq2=FINISH["rq2"], j_force=(100, 1000))

ASSEMBLY = {name: span for name, span in STACK.items() if name not in ("power", "source_length")}
ASSEMBLY |= dict(chip_power=(5, 50), top_x=(2e-3, 4e-3), cooling_conductance=(3e3, 1e4))
ASSEMBLY |= dict(coil_power=(1, 5), coil_length=(2e-3, 4e-3), coil_width=(2e-3, 4e-3))
ASSEMBLY |= dict(coil_y=(0.0105, 0.0125))

SHRUNK = dict(material1=["304", "Ni200"], material2=["6061", "brass"], temperature=(300, 330))
SHRUNK |= dict(interference=(1e-4, 1.5e-4), inner_diameter=(0.05, 0.08))
SHRUNK |= dict(fit_diameter=(0.11, 0.12), outer_diameter=(0.14, 0.16))
NETWORK = dict(box_power=(2, 10), panel_power=(1, 5), wall_temperature=(260, 300))
NETWORK |= {f"j_{name}": span for name, span in (METALS | FINISH | LOAD).items()} | dict(
    j_area=(1e-4, 3e-4)
)
NETWORK |= dict(
    strap_material=["6061", "copper"], strap_length=(0.05, 0.1), strap_area=(2e-4, 4e-4)
)
NETWORK |= dict(sky_area=(0.01, 0.05), sky_emissivity=(0.1, 0.9))


class Subject(NamedTuple):
    """A model, what it needs, what it may have as well, and what a fit may free."""

    model: str
    needed: dict
    extras: list
    free: str


FLAT, FACES = "plastic_contact", METALS | FINISH
SUBJECTS = {
    "flat": Subject(
        FLAT, FACES | LOAD, [GAS, HEAT, dict(jump_distance=(1e-7, 1e-6))], "vickers_c1"
    ),
    "elastic": Subject("elastic_contact", FACES | LOAD, [GAS, HEAT], "roughness"),
    "bolted": Subject(
        "bolted_joint",
        FACES | BOLT,
        [GAS, HEAT, dict(k_gap=(0.02, 0.1)), dict(washer=["yes", "no"])],
        "conductance_coefficient",
    ),
    "anisotropic": Subject(
        "anisotropic_contact", METALS | LOAD | PEAKS, [GAS, HEAT], "microhardness"
    ),
    "grease": Subject(
        "interface_layer",
        dict(grease=["A", "C"], layer_thickness=(5e-5, 1e-4)),
        [LOAD, dict(k_gap=(1, 5))],
        "boundary_resistance",
    ),
    "lap chain": Subject("plastic_contact+ring_joint", FACES | LOAD | RINGS, [GAS, HEAT], "k2"),
    "spots chain": Subject(
        "plastic_contact+anisotropic_contact", FACES | LOAD | PEAKS, [GAS], "displacement_factor"
    ),
    "gas chain": Subject(
        "gap_gas+bolted_joint", FACES | BOLT | NAMED_GAS, [dict(gap_width=(1e-5, 5e-5))], "k2"
    ),
    "coating": Subject(FLAT, FACES | LOAD | COATING, [GAS, HEAT], "vickers_c1"),
    "crown": Subject(
        "crowned_contact", FACES | LOAD | CROWN, [dict(gas=GAS["gas"]), HEAT], "conductance_factor"
    ),
    "unloading": Subject(FLAT, FACES | LOAD | dict(peak_pressure=(6e6, 9e6)), [GAS], "slope"),
    "screws": Subject(FLAT, FACES | SCREWS, [GAS, HEAT], "nut_factor"),
    "pad": Subject(
        "interface_layer",
        dict(pad=["Gap Pad 1500", "Sil-Pad 2000"], pressure=(7e4, 2e5)),
        [],
        "k_gap",
    ),
    "stack": Subject(
        "top=solid,j=plastic_contact,base=solid",
        STACK,
        [dict(j_gas=GAS["gas"]), HEAT],
        "j_conductance_coefficient",
    ),
    "shrink fit": Subject(FLAT, FINISH | SHRUNK, [dict(gas=GAS["gas"])], "vickers_c1"),
    "network": Subject(
        "box=node, panel=node, wall=fixed, j=plastic_contact between box and panel, "
        "strap=bar between panel and wall, sky=radiation between box and wall",
        NETWORK,
        [dict(j_gas=GAS["gas"]), dict(sky_view_factor=(0.3, 0.9))],
        "j_conductance_coefficient",
    ),
    "stack in time": Subject(
        "top=solid,j=plastic_contact,base=solid",
        STACK | dict(time=(0.5, 20)),
        [dict(top_heat_capacity=(1e6, 4e6))],
        "j_conductance_coefficient",
    ),
    "assembly": Subject(
        "chip=source on top, coil=source on base, top=solid on j, j=plastic_contact on base, "
        "base=solid",
        ASSEMBLY,
        [dict(j_gas=GAS["gas"]), dict(coolant_temperature=(250, 330))],
        "j_conductance_coefficient",
    ),
}
ROWS = 3


def draw(random, span, count):
    if isinstance(span, list):
        return random.choice(span, count)
    return np.exp(random.uniform(*np.log(span), count))


class Question:
    """Some inputs have one value and others one for each row. A fit may supply the first."""

    def __init__(self, subject, has_fit, seed):
        self.random = random = np.random.default_rng([seed, *subject.encode()])
        self.model, needed, extras, free = SUBJECTS[subject]
        accepted = graph_of(resolve(self.model)).accepted
        # So many designs are no longer a few; and so many take a large batch's own paths.
        self.many, self.large = (300, 300) if resolve(self.model).chunk else (SMALL + 1, LARGE)
        extras = [*extras, *({n: v} for n, v in OVERRIDES.items() if n in accepted and n != free)]
        self.spans = needed | {
            n: v for extra in extras if random.random() < 0.4 for n, v in extra.items()
        }
        varied = random.choice(list(self.spans), 2, replace=False).tolist()
        self.fixed = {
            n: draw(random, s, 1).item() for n, s in self.spans.items() if n not in varied
        }
        self.rows = {name: draw(random, self.spans[name], ROWS) for name in varied}
        self.fit = self._calibrate(free) if has_fit else None
        if self.fit:  # the fit holds about half of them, and the others are given again
            self.fixed = {n: v for n, v in self.fixed.items() if random.random() < 0.5}
        self.output = next(iter(self.evaluate(self.row(0))))

    def _calibrate(self, free):
        design = self.fixed | self.row(0)
        exact = tcrjax.evaluate(self.model, **design)
        data = {next(iter(exact)): next(iter(exact.values())) * np.array([1.0, 1.002, 0.998])}
        data |= {name: [value] * 3 for name, value in self.row(0).items()}
        start = {free: float(exact._case.values[free])}
        return tcrjax.calibrate(
            self.model, data, free=start, fixed=self.fixed, starts=1, max_steps=30
        )

    def row(self, index):
        return {name: values[index].item() for name, values in self.rows.items()}

    def evaluate(self, inputs, **options):
        return tcrjax.evaluate(self.model, fit=self.fit, **self.fixed | inputs, **options)


def batch(q, count):
    found = q.evaluate({n: np.resize(v, count) for n, v in q.rows.items()}, outputs=q.output)
    return [np.resize(found[name], ROWS) for name in (q.output, "status")]


def as_large_batch(q):
    return batch(q, q.large)


def as_table(q):
    table = q.rows | {name: [value] * ROWS for name, value in q.fixed.items()}
    found = tcrjax.evaluate(q.model, fit=q.fit, table=table)
    return [np.resize(found[name], ROWS) for name in (q.output, "status")]


def as_grid(q):
    try:
        found = tcrjax.sweep(q.model, fit=q.fit, grid=q.rows, fixed=q.fixed, outputs=q.output)
    except tcrjax.InputError as error:  # a refusal is a report, too
        assert "would change nothing" in str(error)
        return as_table(q)
    return [found[name].reshape(ROWS, ROWS).diagonal() for name in (q.output, "status")]


def as_sensitivity(q):
    found = tcrjax.sensitivity(q.model, fit=q.fit, **q.fixed, **q.rows)
    return [np.resize(found.value, ROWS), np.resize(found.status, ROWS)]


def as_large_sensitivity(q):
    rows = {name: np.resize(values, q.many) for name, values in q.rows.items()}
    found = tcrjax.sensitivity(q.model, fit=q.fit, **q.fixed, **rows)
    return [np.resize(found.value, ROWS), np.resize(found.status, ROWS)]


def as_long_table(q):
    """Too long for the program of a few designs, so that a sweep compiles its own."""
    rows = {name: np.resize(values, q.many) for name, values in q.rows.items()}
    found = tcrjax.sweep(q.model, fit=q.fit, table=rows, fixed=q.fixed, outputs=q.output)
    return [found[name][:ROWS] for name in (q.output, "status")]


ROUTES = [lambda q: batch(q, ROWS), as_large_batch, as_table, as_grid, as_sensitivity]
ROUTES += [as_large_sensitivity, as_long_table]
# The quick suite asks these questions. The exhaustive one asks all the others.
QUICK = [("crown", True, 0), ("flat", False, 0), ("pad", False, 0)]
QUESTIONS = [
    pytest.param(*asked, marks=() if asked in QUICK else pytest.mark.exhaustive)
    for asked in product(SUBJECTS, (False, True), range(int(os.environ.get("TCRJAX_SEEDS", 1))))
]


@pytest.mark.parametrize(("subject", "has_fit", "seed"), QUESTIONS)
def test_one_question_has_one_answer(subject, has_fit, seed):
    q = Question(subject, has_fit, seed)
    singly = [q.evaluate(q.row(index)) for index in range(ROWS)]
    for route in q.random.choice(ROUTES, 2, replace=False):
        values, status = route(q)
        assert_allclose(values, [one[q.output] for one in singly], rtol=1e-10)
        assert_array_equal(status, [one.status for one in singly])

    # Neither a design's value nor its band depends on the rest of its batch.
    together, alone = tcrjax.uncertainty(q.evaluate(q.rows)), list(map(tcrjax.uncertainty, singly))
    for part in ("value", "low", "high"):
        expected = [getattr(band, part) for band in alone]
        assert_allclose(np.resize(getattr(together, part), ROWS), expected, rtol=1e-8)
    assert np.all((together.low < together.value) & (together.value < together.high))

    # The last row differs from any fit's, so that a small change does not displace more of it.
    given, result = q.fixed | q.row(-1), singly[-1]
    if q.fit:
        given = {n: v * 1.01 if isinstance(v, float) and v < 0.99 else v for n, v in given.items()}
        given = {n: v * 0.99 if isinstance(v, float) and v >= 0.99 else v for n, v in given.items()}
        result = q.evaluate(given)
    unused = {
        name
        for line in result.assumed
        if ": not used" in line
        for name in line.split(": ")[0].split(", ")
    }
    numeric = [name for name, value in given.items() if isinstance(value, float)]
    gradient = tcrjax.sensitivity(q.model, fit=q.fit, **given).gradient
    # Laplace's inversion magnifies rounding to 1e-11, which a shorter step would magnify again.
    step = 2e-4 if "time" in q.spans else 1e-6
    for name in numeric:
        ends = [q.evaluate(given | {name: given[name] * (1 + s)}) for s in (-step, step)]
        change = (ends[1][q.output] - ends[0][q.output]) / (2 * step * result[q.output])
        slope = gradient.get(name, 0.0) * given[name] / result[q.output]
        assert slope == pytest.approx(change, abs=1e-6), name
        counts = any(ends[0][key] != ends[1][key] for key in result)
        assert counts or name in unused, name
        assert not (change and name in unused), name
    for name in set(given) - set(numeric):
        softest = ["indium"] if "material" in name else []  # a body may count by being the softer
        others = [q.evaluate(given | {name: other}) for other in (*q.spans[name], *softest)]
        counts = len({other[q.output].item() for other in others}) > 1
        assert counts or name in unused, name
