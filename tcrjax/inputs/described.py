"""`assembly`: a model from a mapping of parts, with the inputs that are written in them."""

from collections.abc import Mapping
from copy import deepcopy
from typing import cast

import jax
import numpy as np

from tcrjax.aliases import Inputs, PyTree
from tcrjax.errors import InputError, unknown
from tcrjax.inputs.binding import bind
from tcrjax.inputs.catalogue import ModelLike, assembly_of_kinds
from tcrjax.inputs.graph import graph_of
from tcrjax.models.declaration import Model, Outputs


class WithWritten(Model):
    """A model with defaults, which may be names and text with units.

    The studies bind those to the `bare` model, so assemblies that differ only in their values share
    one compiled program. A direct call does the same, and so also works inside a user's own `jit`.
    """

    def __init__(self, bare: Model, written: Inputs) -> None:
        super().__init__(
            bare.function, bare.inputs, bare.outputs, bare.rules, bare.traits, bare.links
        )
        self.bare, self.written = bare, written
        self.recipe = (WithWritten, (bare, written))

    def around(self, bare: Model, written: Inputs) -> Model:
        return WithWritten(bare, written)

    def __call__(self, **given: PyTree) -> Outputs:
        graph = graph_of(self.bare)
        for name in given:
            graph.require(name)
        # These may be tracers, so they go past the binding, as a study's own values do.
        numbers = {
            name: value
            for name, value in given.items()
            if graph.is_number(name) and isinstance(value, jax.Array)
        }
        others = {name: value for name, value in given.items() if name not in numbers}
        case = bind(self, others, supplied=numbers)
        known = {**case.options, **case.numbers, **numbers}
        return case.model(**{name: known[name] for name in case.model.inputs})


def assembly(parts: Mapping[str, Inputs]) -> Model:
    """A tree of solids and joints with sources of heat on it, as one model.

    Each part is a mapping with its `kind`, the name of the part that it lies `on`, and any of its
    inputs. Those become defaults, which every study can override as `<part>_<input>`.

    - A "solid", which is the default kind, has a `k` or a `material`, a `thickness`, a `length`
      along x, a `width`, and perhaps a `k_in_plane`. `x` and `y` are its centre, and are 0 if left
      out. The one solid that lies on nothing is cooled over its whole back.
    - A "source" has a `power`. It covers its solid, unless it has a `length`, `width`, `x` and `y`.
    - A joint is any model that gives a conductance, or "given" if you know its `area_resistance`,
      its `conductance` or its `rating` in K/W. Solids with no joint between them are bonded.

    The whole has a `cooling_conductance` or a `cooling_rating`, and a `coolant_temperature`. It
    gives the `temperature_rise` and the `peak_temperature` of the hottest point, and for each
    source its `<source>_mean_rise`, `<source>_mean_temperature` and `<source>_peak_temperature`.
    Each `<part>_contribution` is what that part adds to the mean rise of the hottest source.

    >>> board = assembly({
    ...     "left": dict(kind="source", on="plate", length="10 mm", width="10 mm", x="-20 mm"),
    ...     "right": dict(kind="source", on="plate", length="10 mm", width="10 mm", x="30 mm"),
    ...     "plate": dict(k=200, thickness="3 mm", length="100 mm", width="60 mm"),
    ... })
    >>> hot = board(left_power=20.0, right_power=0.0, cooling_rating=0.5)
    >>> print(f"{hot.left_mean_rise:.0f} K and {hot.right_mean_rise:.0f} K")
    20 K and 6 K
    """
    if not isinstance(parts, Mapping):
        raise InputError(f"an assembly is a mapping from names to parts, not {parts!r:.60}")
    kinds: dict[str, tuple[ModelLike, str | None]] = {}
    written: dict[str, object] = {}
    owners: dict[str, str] = {}
    for name, part in parts.items():
        if not isinstance(part, Mapping):
            raise InputError(f"the part {name} must be a mapping of its inputs, not {part!r:.60}")
        own = dict(part)
        kind, on = own.pop("kind", "solid"), own.pop("on", None)
        if not isinstance(on, str | None):
            raise InputError(f"the part {name} must lie on one part, by its name, not {on!r:.60}")
        kinds[name] = (cast(ModelLike, kind), on)
        for key, value in own.items():
            if owners.setdefault(f"{name}_{key}", name) != name:
                raise InputError(
                    f"the inputs of the parts {owners[f'{name}_{key}']} and {name} could not be "
                    f"told apart: both have {name}_{key}"
                )
            written[f"{name}_{key}"] = value
    model = assembly_of_kinds(kinds)
    graph = graph_of(model)
    for name, owner in owners.items():
        if name not in graph.accepted:
            prefix = f"{owner}_"
            known = [
                other.removeprefix(prefix) for other in graph.accepted if other.startswith(prefix)
            ]
            raise unknown("input", name.removeprefix(prefix), known, f"of the part {owner}")
    # A later change to the user's own arrays must not reach the model.
    copies = {n: deepcopy(v) for n, v in written.items() if isinstance(v, list | dict | np.ndarray)}
    return WithWritten(model, written | copies)
