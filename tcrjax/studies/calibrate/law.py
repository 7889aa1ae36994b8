"""A model's laws with a fit's numbers in them."""

from collections.abc import Iterator

from tcrjax.formats.fit import FitValues
from tcrjax.inputs.fits.coverage import span_in_data
from tcrjax.inputs.graph import graph_of
from tcrjax.models.declaration import Model


def fitted_equations(model: Model, fit: FitValues) -> Iterator[str]:
    """The laws that hold a fitted input. What had one value in the data is a number in them too."""

    def shown(name: str) -> str:
        if name in fit.values:
            return f"{fit.values[name]:.5g}"
        span = span_in_data(graph_of(model), fit, name) if name in model.inputs else None
        return f"{span[0]:.5g}" if span and span[0] == span[1] else name

    laws = dict.fromkeys(law for link in model.links for law in link.traits.laws)
    for law in laws:
        if not fit.values.keys().isdisjoint(law.names):
            yield law.renamed(shown)
