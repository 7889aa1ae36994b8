"""Refusing a user's model that adds one design to another.

A study cuts a batch into chunks and pads them, so such a sum would be a plausible wrong number.
"""

from functools import partial
from typing import Any

import jax

from tcrjax.aliases import Inputs
from tcrjax.errors import InputError
from tcrjax.inputs.versions import abstract_designs
from tcrjax.models.declaration import Model

_DESIGNS = 211  # a length that no axis of a model's own is likely to have
_SUMS = ("reduce_sum", "reduce_prod", "cumsum", "cumprod", "dot_general")


def refuse_sums_over_designs(model: Model, options: Inputs) -> None:
    if model.chunk and model.chunk < _DESIGNS:  # it was promised that it would never see so many
        return
    designs = abstract_designs(model.inputs, options, (_DESIGNS,))
    try:
        with jax.enable_x64(True):
            trace = jax.make_jaxpr(partial(model.function, **options))(**designs)
    except Exception:  # whoever calls the model next meets the same error, and reports it
        return
    if _sums_over_designs(trace):
        raise InputError(
            f"{model.name} sums over the axis of its designs. If a vector belongs to one design, "
            'declare it with Quantity(..., axes=("source",)), and sum over its last axis'
        )


def _sums_over_designs(jaxpr: Any) -> bool:
    for equation in jaxpr.eqns:
        name, parameters = equation.primitive.name, equation.params
        if name == "while":  # it may rightly go on until the whole batch has converged
            continue
        if name in _SUMS and equation.invars[0].aval.dtype.kind == "f":
            if name == "dot_general":
                axes = parameters["dimension_numbers"][0][0]
            else:
                axes = parameters["axes"] if "axes" in parameters else [parameters["axis"]]
            if any(equation.invars[0].aval.shape[axis] == _DESIGNS for axis in axes):
                return True
        inner = [part for part in jax.tree.leaves(parameters) if hasattr(part, "eqns")]
        if any(map(_sums_over_designs, inner)):
            return True
    return False
