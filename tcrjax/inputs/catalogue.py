"""From whatever a user calls a model to a `Model`; and chains, stacks and assemblies."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import zip_longest
from os import PathLike
from pathlib import Path

from tcrjax import models
from tcrjax.aliases import Inputs
from tcrjax.derivations import SHORTHANDS
from tcrjax.derivations.following import Curves
from tcrjax.errors import InputError, unknown
from tcrjax.inputs import functions
from tcrjax.inputs.chains import joined
from tcrjax.models.assembly.joints import given as given_joint
from tcrjax.models.assembly.parts import SOLID, SOURCE, AssemblyPart
from tcrjax.models.declaration import Model
from tcrjax.models.network.parts import FIXED, NODE, NetworkPart

ModelLike = str | Callable[..., object] | Sequence[str | Callable[..., object]]
_ELEMENTS = ("given", "bar", "radiation", "convection")  # named here, to be loaded only on use


def catalogue() -> dict[str, Model]:
    """The built-in models, by name."""
    return {name: getattr(models, name) for name in models.__all__}


def resolve(model: ModelLike, given: Inputs | None = None) -> Model:
    """The `Model` meant, as it computes now. A list, or names joined by "+", is a chain.

    "Now" matters for a user's own code, which may have changed since it was compiled: see
    `versions.py`. `given` shows which arguments of such code are options.
    """
    if isinstance(model, Model):
        bare = joined(tuple(_current(link, given or {}) for link in model.links))
        return model if bare is model.bare else model.around(bare, model.written)
    if isinstance(model, str) and len(link_names(model)) == 1:
        if "=" in model:
            return _from_text(model)
        if model.strip() not in models.__all__:
            raise unknown("model", model, models.__all__)
        return catalogue()[model.strip()]
    if isinstance(model, str):
        return resolve(chain(*link_names(model)), given)
    if isinstance(model, list | tuple):
        return resolve(chain(*model), given)
    if not callable(model):
        raise InputError(f"model must be a name, a model, a chain or a function, not {model!r}")
    return functions.wrap(model, given or {})


def is_data(model: object) -> bool:
    """Whether it is a table or the path of one, and not a model.

    No model's name has a dot. A model's name stays one, even if a file happens to have it too.
    """
    if isinstance(model, str):
        names_a_model = "=" in model or is_built_in(model)
        return bool(Path(model).suffix) or (not names_a_model and Path(model).is_file())
    return isinstance(model, PathLike) or hasattr(model, "items")


def link_names(name: str) -> list[str]:
    """The names in a chain's name. A stack's own joints may be chains, within its parentheses."""
    # In "die=solid,tim=a+b" there are no parentheses, and the "+" belongs to one joint.
    is_bare_stack = "=" in name and not re.search(r"(^|\+)\s*\w+\(", name)
    return [name] if is_bare_stack else _split(name, "+")


def _split(text: str, mark: str) -> list[str]:
    """Split at each mark that is outside all parentheses."""
    pieces, depth = [""], 0
    for letter in text:
        if letter == "(":
            depth += 1
        elif letter == ")":
            depth -= 1
        if letter == mark and not depth:
            pieces.append("")
        else:
            pieces[-1] += letter
    return pieces


def is_built_in(name: str) -> bool:
    """Whether a model's name is enough to make it again."""
    without_places = re.sub(r" on \w+| between \w+ and \w+", "", name)
    # A word before "=" is the name of a part, and one before "(" is a title such as "stack".
    kinds = re.findall(r"\w+\b(?![=(])", without_places)
    built_in = set(models.__all__)
    if "=" in name:
        built_in.update((SOLID, SOURCE, NODE, FIXED, *_ELEMENTS))
    return set(kinds) <= built_in


def _current(link: Model, given: Inputs) -> Model:
    """One model of a chain, as it computes now."""
    if not (link.traits.scopes or link.traits.lumped):
        return functions.current(link, given)
    # It is made of parts, and any joint may be a user's own code. So it is put together again.
    assert not isinstance(link.recipe, str)
    make, (parts, curves) = link.recipe
    current_parts = []
    for part in parts:
        current_parts.append(part._replace(kind=resolve(part.kind)) if part.is_joint else part)
    return make(tuple(current_parts), curves)


def stack(**parts: ModelLike) -> Model:
    """Solids and joints from a source to a coolant, as one model. The first part is on top.

    A part is "solid", any model that gives a conductance, or "given" for a joint whose
    `area_resistance`, `conductance` or `rating` in K/W you know. Two solids in a row are bonded.
    There may be up to 15 parts. Each part's inputs are named `<part>_<input>`:

    - a solid has a `k` or a `material`, a `thickness`, a `length`, a `width`, and perhaps a
      `k_in_plane`;
    - a joint takes its bodies from its neighbours, and a `force` may stand for its `pressure`.

    The whole has a `power`, a `source_length` and `source_width`, a `cooling_conductance` or a
    `cooling_rating` in K/W, and a `coolant_temperature`. It gives the `temperature_rise` of the
    source's centre, its `peak_temperature`, its mean `resistance`, and each part's share as
    `<part>_resistance`.

    >>> plate = stack(base="solid")
    >>> hot = plate(power=10, source_length=0.025, source_width=0.025, cooling_conductance=100,
    ...             base_k=200, base_thickness=1.3e-3, base_length=0.1, base_width=0.1)
    >>> print(f"{hot.temperature_rise:.1f} K, {hot.cooling_resistance:.2f} K/W")
    16.7 K, 1.03 K/W
    """
    from tcrjax.models.assembly.stack import stack_of

    listed = []
    for name, below in zip_longest(parts, list(parts)[1:]):  # the last part lies on None
        listed.append(_part(name, parts[name], below, {}))
    return stack_of(tuple(listed), Curves())


def assembly_of_kinds(parts: Mapping[str, tuple[ModelLike, str | None]]) -> Model:
    """The assembly of parts that each have a kind, and lie on another or on nothing."""
    from tcrjax.models.assembly.model import assembly_of

    listed = []
    for name, (kind, on) in parts.items():
        listed.append(_part(name, kind, on, {SOURCE: SOURCE}))
    model = assembly_of(tuple(listed), Curves())
    _check_names_apart(listed)
    return model


def network_of_kinds(parts: Mapping[str, tuple[ModelLike, tuple[str, ...]]]) -> Model:
    """The network of parts that each have a kind, and if they are links, two nodes."""
    from tcrjax.models.network.elements import ELEMENTS
    from tcrjax.models.network.model import network_of

    kinds: dict[str, str | Model] = {NODE: NODE, FIXED: FIXED, **ELEMENTS}
    listed = []
    for name, (kind, ends) in parts.items():
        listed.append(NetworkPart(name, _kind(name, kind, kinds), ends))
    model = network_of(tuple(listed), Curves())
    _check_names_apart(listed)
    return model


def _check_names_apart(listed: Sequence[AssemblyPart | NetworkPart]) -> None:
    """Refuse two parts whose inputs would have the same name.

    A solid called tim_layer would have the layer_thickness of a joint called tim.
    """
    parts = {part.name for part in listed}
    for joint in listed:
        if not isinstance(joint.kind, Model):
            continue
        for name in (*joint.kind.inputs, *SHORTHANDS):
            prefix, underscore, _ = name.rpartition("_")
            other = f"{joint.name}_{prefix}"
            if underscore and other in parts:
                raise InputError(
                    f"the inputs of the parts {joint.name} and {other} could not be told apart"
                )


def _part(
    name: str, kind: ModelLike, on: str | None, extra_kinds: Mapping[str, str]
) -> AssemblyPart:
    kinds: dict[str, str | Model] = {SOLID: SOLID, **extra_kinds, "given": given_joint}
    return AssemblyPart(name, _kind(name, kind, kinds), on)


def _kind(name: str, kind: ModelLike, own_kinds: Mapping[str, str | Model]) -> str | Model:
    """What a part is: one of the kinds that only this whole has, or else a model."""
    if isinstance(kind, str) and not re.search("[+=]", kind):
        kinds = {**own_kinds, **catalogue()}
        if kind.strip() not in kinds:
            raise unknown("kind", kind, kinds, f"of the part {name}")
        return kinds[kind.strip()]
    try:
        return resolve(kind)
    except InputError as error:
        raise InputError(f"the part {name}: {error}") from None


def _from_text(text: str) -> Model:
    """A stack, an assembly or a network from its name, or from what is in that name's parentheses.

    Those are "stack(die=solid, …)", "assembly(die=solid on base, …)" and
    "network(box=node, sink=fixed, wire=given between box and sink, …)".
    """
    titled = re.fullmatch(r"(stack|assembly|network)\((.*)\)", text.strip(), re.DOTALL)
    title, inner = titled.groups() if titled else ("", text)
    kinds: dict[str, str] = {}
    for item in _split(inner, ","):
        name, _, kind = (word.strip(" '\"\n") for word in item.partition("="))
        if not kind or name in kinds:
            raise InputError(
                f"a stack is written part=kind,part=kind, each part once: {text!r:.200}"
            )
        kinds[name] = kind
    if title == "network" or " between " in inner:
        linked = {}
        for name, description in kinds.items():
            kind, _, ends = description.partition(" between ")
            linked[name] = (kind, tuple(ends.split()[::2]))  # every second word is "and"
        return network_of_kinds(linked)
    if title == "assembly" or " on " in inner:
        placed = {}
        for name, description in kinds.items():
            kind, _, on = description.partition(" on ")
            placed[name] = (kind, on.strip() or None)
        return assembly_of_kinds(placed)
    return stack(**kinds)


def chain(*links: ModelLike) -> Model:
    """Join models into one: an output fills every later input of the same name.

    Other inputs are shared by name. The result has every link's outputs, a later one replacing
    an earlier one of the same name, and the worst of their statuses. A chain is a JAX function
    like any other model. It does not add resistances in series.

    >>> clamped = chain("plastic_contact", "ring_joint")
    >>> "pressure" in clamped.inputs, "conductance" in clamped.inputs
    (True, False)
    """
    if not links:
        raise InputError("a chain needs at least one model")
    resolved = [resolve(link) for link in links]
    flattened: list[Model] = []  # a link may be a chain itself
    for link in resolved:
        flattened.extend(link.links)
    whole = joined(tuple(flattened))
    for link in resolved:
        if link.written:  # the inputs written in an assembly's parts become the chain's defaults
            whole = link.around(whole.bare, {**whole.written, **link.written})
    return whole
