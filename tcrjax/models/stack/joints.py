"""A joint of a stack: any model of an interface, fed from the two solids that it joins."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from tcrjax.aliases import Mask, Values
from tcrjax.errors import InputError
from tcrjax.models.declaration import (
    REQUIRED,
    InnerModel,
    Input,
    Model,
    Rule,
    Unused,
    model,
    verdict,
)
from tcrjax.models.quantities import AreaResistance, Conductance
from tcrjax.models.scope import Key, Phrase, Scope
from tcrjax.models.stack.conduction import Solid
from tcrjax.models.verdict import Verdict
from tcrjax.quantity import NON_NEGATIVE, POSITIVE, Quantity

# What a joint knows as k1 or k2 is a solid's k, and so on.
OF_A_SOLID = (
    *("k", "k_in_plane", "length", "width", "material", "hardness"),
    *("young", "poisson", "expansion", "diffusivity"),
)
SHARED = tuple((name, Key("", name)) for name in ("temperature", "materials"))
_LOADS = {
    "pressure": Quantity("nominal contact pressure", "Pa", NON_NEGATIVE),
    "force": Quantity("clamping force, in place of the pressure", "N", NON_NEGATIVE),
}
_SUPPLIED = {"k1", "k2", "specimen_radius", *_LOADS}
_LOAD_IS_GIVEN = Rule(
    Phrase("$pressure or $force is given"),
    lambda pressure, force: pressure is not None or force is not None,
)
_RESULTS = ("area_resistance", "conductance", "value")


def names_of_body(n: str, solid: str) -> list[tuple[str, Key]]:
    """What a derivation's names for body 1 or 2 stand for, if that body is this solid."""
    return [*((name + n, Key(solid, name)) for name in OF_A_SOLID), (f"body {n}", Key(solid, ""))]


class GivenJoint(NamedTuple):
    area_resistance: AreaResistance
    status: Array


@model(unmeasured=[])
def given(
    *,
    area_resistance: Annotated[AreaResistance, "resistance of unit area"] | None = None,
    conductance: Annotated[Conductance, "conductance, in place of that"] | None = None,
) -> GivenJoint:
    """A joint whose resistance or conductance is known."""
    if area_resistance is not None and conductance is None:
        return GivenJoint(area_resistance, verdict())
    if conductance is not None and area_resistance is None:
        return GivenJoint(1 / conductance, verdict())
    raise InputError("give its area_resistance or its conductance, and not both")


class StackedJoint:
    """`inputs`, `rules` and `unused` are those of its model, under the names of the stack."""

    def __init__(self, name: str, model: Model, above: str, below: str) -> None:
        self.name, self.model = name, model
        if model.axes:
            raise InputError(f"the part {name} cannot be a {model.name}, which has trailing axes")
        self.result = next((output for output in _RESULTS if output in model.outputs), "")
        if not self.result:
            raise InputError(
                f"the part {name} cannot be a {model.name}: a joint must give a conductance or an "
                f"area_resistance, and that gives {', '.join(model.outputs)}"
            )
        borrowed = (*names_of_body("1", above), *names_of_body("2", below), *SHARED)
        topics = (*model.traits.derivations, "stacked")
        self.scope = scope = Scope(name, borrowed, topics, withheld=("area",))
        self.passed = [own for own in model.inputs if own not in _SUPPLIED]
        self.loads = [load for load in _LOADS if load in model.inputs]
        # A chain may begin with a model that gives the force, and go on with one of the pressure.
        is_preloaded = "force" in model.links[0].outputs and self.loads == ["pressure"]
        self.preload = model.links[0] if is_preloaded else None
        self.inner = InnerModel(scope, model, (self.result, *["force"] * is_preloaded))

        specs = {own: model.inputs[own] for own in self.passed}
        specs |= {own: Input(quantity, None) for own, quantity in _LOADS.items() if self.loads}
        if self.preload:
            specs.setdefault("bolts", Input(Quantity("number of bolts", "", POSITIVE), 1.0))
        self.inputs = {scope.outer(own): self._described(own, spec) for own, spec in specs.items()}
        self.rules = [r.within(scope) for r in model.rules if set(r.names) <= set(self.passed)]
        self.unused = [
            _with_loads(unused, model.inputs).within(scope) for unused in model.traits.unused
        ]
        if self.loads:
            self.rules.append(_one_load(scope))
        if self.preload:
            later = {own for link in model.links[1:] for own in link.inputs}
            idle = tuple(own for own in (*self.preload.inputs, "bolts") if own not in later)
            self.unused.append(Unused(idle, _LOAD_IS_GIVEN).within(scope))
        self.laws = [scope.about(law) for link in model.links for law in link.traits.laws]
        self.errors = [
            replace(
                error, input=scope.outer(error.input), label=scope.outer(error.label), subject=name
            )
            for link in model.links
            for error in link.traits.errors
            if error.input in self.passed
        ]
        self.unmeasured = [rule.within(scope) for rule in model.unmeasured]

    def _described(self, own: str, spec: Input) -> Input:
        meaning = self.scope.reworded(spec.quantity.meaning or own)
        is_own = self.scope.outer(own) == f"{self.name}_{own}"
        meaning = f"{self.name}: {meaning}" if is_own else meaning
        return replace(spec, quantity=replace(spec.quantity, meaning=meaning))

    def __call__(
        self, known: Mapping[str, Any], above: Solid, below: Solid
    ) -> tuple[Array, Verdict]:
        """The resistance of unit area."""
        area = jnp.minimum(above.length, below.length) * jnp.minimum(above.width, below.width)
        # A spot on a sheet meets the geometric mean of the two conductivities.
        k1, k2 = (jnp.sqrt(solid.k * solid.k_in_plane) for solid in (above, below))
        supplied = {"k1": k1, "k2": k2, "specimen_radius": jnp.sqrt(area / math.pi)}
        pressure, force = (known.get(self.scope.outer(load)) for load in _LOADS)
        if self.preload and pressure is None and force is None:
            first = self.preload(
                **{own: known[self.scope.outer(own)] for own in self.preload.inputs}
            )
            force = known[self.scope.outer("bolts")] * first._asdict()["force"]
        if pressure is not None:
            supplied |= {"pressure": pressure, "force": pressure * area}
        elif force is not None:
            supplied |= {"pressure": force / area, "force": force}
        elif any(self.model.inputs[load].default is REQUIRED for load in self.loads):
            raise InputError(
                f"{self.name} needs {self.name}_pressure or {self.name}_force, "
                "or a bolt and its torque"
            )
        inputs = {own: known[self.scope.outer(own)] for own in self.passed}
        inputs |= {own: value for own, value in supplied.items() if own in self.model.inputs}
        try:
            found = self.model.explained(**inputs)
        except InputError as error:
            raise InputError(self.scope.about(error.args[0])) from None
        value = getattr(found, self.result)
        resistance = value if self.result == "area_resistance" else 1 / value
        conducts = (resistance >= 0) & (resistance < jnp.inf)
        state = found.status.then(verdict(solved={"it must conduct": conducts}))
        return jnp.where(conducts, resistance, 0), state.reworded(self.scope.about)


def _one_load(scope: Scope) -> Rule:
    """Both may be given only if they agree, as they do when a study has derived the pressure."""

    def holds(pressure: Values | None, force: Values | None, *sides: Array) -> Mask:
        if pressure is None or force is None:
            return True
        length, width = ((a + b - abs(a - b)) / 2 for a, b in (sides[:2], sides[2:]))
        return abs(pressure * length * width - force) <= 1e-4 * force

    names = tuple(map(scope.outer, ("pressure", "force", "length1", "length2", "width1", "width2")))
    return Rule(f"give {names[1]} or {names[0]}, not both; a torque gives a force", holds, names)


def _with_loads(unused: Unused, inputs: Mapping[str, Input]) -> Unused:
    """A force counts whenever the pressure would, which is the model's default if left out."""
    when = unused.when

    def holds(*values: object) -> Mask:
        pairs = zip(when.names, values, strict=True)
        return when.holds(*(inputs[name].default if x is None else x for name, x in pairs))

    names = (*unused.names, "force") if "pressure" in unused.names else unused.names
    return Unused(names, Rule(when.text, holds, when.names))
