"""The figures of any result."""

from tcrjax.errors import InputError
from tcrjax.plotting.axes import Figures
from tcrjax.plotting.display import Gallery, find_fonts, png
from tcrjax.results import Result
from tcrjax.runtime.waiting import waiting


def figures(result: Result) -> Figures:
    """The matplotlib figures that suit a study's result, by name. Save them with `savefig`."""
    if not isinstance(result, Result):
        raise InputError(f"there are no figures of a {type(result).__name__}")
    gallery = Gallery(result._on_host()._figures())
    find_fonts(gallery)
    return gallery


def images(result: Result) -> dict[str, bytes]:
    """The same figures as PNG."""
    with waiting(lambda: "drawing figures"):
        return {name: png(figure) for name, figure in figures(result).items()}
