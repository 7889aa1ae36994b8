"""Heat flow across contacts: fast, differentiable models in JAX.

The names in `__init__.pyi` load on first use, so that importing the package, and `tcrjax --help`,
do not wait for JAX. Together with `tcrjax.models` they are the whole public interface.
"""

import re
from importlib import import_module
from pathlib import Path
from threading import RLock

from tcrjax.version import __version__ as __version__

_LISTED = Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_HOMES = {
    name: home for home, name in re.findall(r"from (tcrjax\.\S+) import ([A-Za-z]\w*)", _LISTED)
}
__all__ = ["models", *_HOMES]
_WITHOUT_MODELS = ("InputError", "measurements", "read_table")
_LOADING = RLock()


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'tcrjax' has no attribute {name!r}")
    # Python deadlocks if one thread imports a package while another begins with a module of it.
    # So threads take turns, and `models`, which a program may also import itself, comes first.
    with _LOADING:
        if name not in _WITHOUT_MODELS:
            import_module("tcrjax.models")
        if name in _HOMES:
            globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
