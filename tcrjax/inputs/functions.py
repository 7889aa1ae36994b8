"""A user's own JAX function, given the face of a model."""

import inspect
from collections import OrderedDict
from collections.abc import Callable, Mapping
from functools import lru_cache, wraps
from numbers import Real
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from tcrjax.aliases import Inputs, PyTree
from tcrjax.errors import InputError
from tcrjax.inputs.mixing import refuse_sums_over_designs
from tcrjax.inputs.versions import Version, option_choices, trace_hash
from tcrjax.models.declaration import REQUIRED, Input, Model, Options, Outputs, Traits, result_type
from tcrjax.models.verdict import Verdict, as_verdict
from tcrjax.quantity import Quantity

BARE_OUTPUT = "value"
_PROBE = 4096  # designs in the trace that measures a function's appetite for memory
_ELEMENTS = 2**21  # the largest intermediate array that one chunk may need


def arguments(function: Callable[..., PyTree], given: Inputs) -> dict[str, Input]:
    """The inputs of a function. Text, booleans and arguments annotated `int` are static."""
    inputs: dict[str, Input] = {}
    for name, parameter in inspect.signature(function).parameters.items():
        default = parameter.default
        if parameter.kind is parameter.VAR_KEYWORD:
            extra = {n: Input(Quantity(), static=_is_option(v)) for n, v in given.items()}
            return extra | inputs
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL):
            continue
        if default is REQUIRED or default is None or isinstance(default, Real | str):
            static = parameter.annotation in (int, "int", str, "str") or _is_option(default)
            inputs[name] = Input(Quantity(), default, static=static or _is_option(given.get(name)))
    return inputs


def wrap(
    function: Callable[..., PyTree],
    given: Inputs,
    inputs: Mapping[str, Input] | None = None,
) -> Model:
    """The model of a function of one design. `given` shows which inputs are options."""
    inputs = inputs or arguments(function, given)
    options = _first_options(inputs, given)
    version = Version(function, trace_hash(function, inputs, given))
    return _wrap(version, tuple(inputs.items()), options)


def _first_options(inputs: Mapping[str, Input], given: Inputs) -> Options:
    choices = option_choices(inputs, given)
    return tuple((name, values[0]) for name, values in choices.items() if values)


def current(model: Model, given: Inputs) -> Model:
    """A model as it computes now. It is the same object as before if nothing has changed."""
    if model.is_built_in:
        return model
    if not isinstance(model.recipe, str):
        make, (version, *_) = model.recipe
        if make is _wrap:
            return wrap(version.code, given, model.inputs)
        model = version.code
    refuse_sums_over_designs(model, dict(_first_options(model.inputs, given)))
    return _renewed(Version(model, trace_hash(model.function, model.inputs, given)))


@lru_cache(maxsize=64)
def _renewed(version: Version) -> Model:
    """A user's declared model, with nothing compiled yet."""
    original = version.code

    @wraps(original.function)
    def function(**given: PyTree) -> Outputs:
        with version.tracing():
            return original.function(**given)

    model = Model(function, original.inputs, original.outputs, original.rules, original.traits)
    model.recipe = (_renewed, (version,))
    return model


def _is_option(value: object) -> bool:
    """A boolean, or text that does not start like a number. Of many values, the first decides."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "UO":
        value = value.ravel()[:1].tolist()
    if isinstance(value, list | tuple):
        return bool(value) and _is_option(value[0])
    if isinstance(value, str):
        return not value.strip().lstrip("+-.")[:1].isdigit()
    return isinstance(value, bool)


@lru_cache(maxsize=64)
def _wrap(version: Version, inputs: tuple[tuple[str, Input], ...], options: Options) -> Model:
    function = version.code
    title = getattr(function, "__name__", None) or type(function).__name__
    specs = dict(inputs)
    names = [name for name in specs if name not in dict(options)]

    def one(numbers: dict[str, jax.Array], static: Inputs) -> dict[str, jax.Array]:
        with version.tracing():
            return _named(function(**numbers, **static))

    def many(numbers: dict[str, jax.Array], static: Inputs) -> dict[str, jax.Array]:
        shape = next(iter(numbers.values())).shape
        flat = {name: value.ravel() for name, value in numbers.items()}
        results = jax.vmap(lambda design: one(design, static))(flat)
        if wide := [name for name, value in results.items() if value.ndim != 1]:
            raise InputError(f"{title} must return one number per design, but {wide[0]} is not")
        return OrderedDict((name, value.reshape(shape)) for name, value in results.items())

    if not names:
        raise InputError(f"{title} has no numeric keyword arguments")
    try:
        with jax.enable_x64(True):
            probe = {name: jax.ShapeDtypeStruct((_PROBE,), float) for name in names}
            trace, shapes = jax.make_jaxpr(lambda x: many(x, dict(options)), return_shape=True)(
                probe
            )
    except jax.errors.JAXTypeError as error:
        raise InputError(
            f"{title} cannot be compiled: write it with jax.numpy, and jnp.where in place of if. "
            f"JAX says: {str(error).splitlines()[0]}"
        ) from error
    outputs = [name for name in shapes if name != "status"]
    result = result_type("Result", outputs)

    def declared(**given: PyTree) -> Outputs:
        is_option = {name: value is None or specs[name].static for name, value in given.items()}
        numbers = {name: given.pop(name) for name in is_option if not is_option[name]}
        values = many(numbers, given)
        found = as_verdict(values.pop("status"), title) if "status" in values else Verdict()
        found &= Verdict(
            {f"{title} must not return NaN for {n}": ~jnp.isnan(v) for n, v in values.items()},
            {f"{title} should return a finite {n}": ~jnp.isinf(v) for n, v in values.items()},
        )
        return result(**values, status=found)

    declared.__name__ = title
    per_design = -(-_largest(trace.jaxpr) // _PROBE)
    chunk = 2 ** (max(_ELEMENTS // per_design, 1).bit_length() - 1)
    model = Model(declared, specs, dict.fromkeys(outputs, Quantity()), (), Traits(chunk))
    model.recipe = (_wrap, (version, inputs, options))
    return model


def _named(result: object) -> dict[str, jax.Array]:
    """A result as named arrays, in the order in which the function gave them."""
    if hasattr(result, "_asdict"):
        result = result._asdict()
    if isinstance(result, tuple | list) or result is None:
        raise InputError("a function must return an array, a dict of arrays or a NamedTuple")
    named = result if isinstance(result, Mapping) else {BARE_OUTPUT: result}
    return OrderedDict((name, jnp.asarray(value)) for name, value in named.items())


def _largest(jaxpr: Any) -> int:
    """The number of elements in the largest array that a traced function makes."""
    sizes = [getattr(v.aval, "size", 1) for equation in jaxpr.eqns for v in equation.outvars]
    inner = [p for equation in jaxpr.eqns for p in equation.params.values() if hasattr(p, "eqns")]
    return max([1, *sizes, *map(_largest, inner)])
