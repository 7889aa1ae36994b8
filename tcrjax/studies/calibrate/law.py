"""A model's equations with a fit's numbers in them."""

import inspect
import re
from collections.abc import Iterator, Mapping

from tcrjax.models.declaration import Model

_WORD = re.compile(r"\w+(?:\.\d+)?")


def fitted_equations(model: Model, values: Mapping[str, float]) -> Iterator[str]:
    """The equations of a docstring that hold a fitted input, by its name or its published value.

    >>> from tcrjax.models import plastic_contact
    >>> list(fitted_equations(plastic_contact, {"pressure_exponent": 0.84528}))
    ['h_spot = 1.25 ks (m/σ) η^0.84528']
    """
    for link in model.links:
        text = (inspect.getdoc(link) or "").partition(">>>")[0]
        lines = [line.strip() for line in text.splitlines() if line.startswith("    ")]
        equations = [piece for line in lines for piece in re.split(" {3,}", line) if " = " in piece]
        numbers = {}
        for name in filter(link.inputs.__contains__, values):
            numbers[name], default = f"{values[name]:.5g}", link.inputs[name].default
            is_fraction = isinstance(default, float) and not default.is_integer()
            if is_fraction and _WORD.findall(" ".join(equations)).count(str(default)) == 1:
                numbers[str(default)] = numbers[name]
        for equation in equations:
            left, _, right = equation.partition(" = ")
            if (fitted := _replaced(right, numbers)) != right:
                yield f"{left} = {fitted}"


def _replaced(text: str, numbers: Mapping[str, str]) -> str:
    return _WORD.sub(lambda word: numbers.get(word[0], word[0]), text)
