"""Names and options that may differ from design to design, read as indices into a table."""

from collections.abc import Mapping
from os import PathLike

import numpy as np

from tcrjax.derivations.declaration import Catalogue, Names
from tcrjax.errors import InputError

_MANY = 2**13


def read_names(name: str, value: object, catalogue: Catalogue) -> Names:
    """Look up each different spelling. A second spelling of one item gets a place of its own."""
    spellings, rows = distinct(value)
    texts = [as_text(spelling) for spelling in spellings]
    items, labels, used = list(catalogue.known.values()), list(catalogue.known), list[int]()
    for count, (spelling, text) in enumerate(zip(spellings, texts, strict=True), 1):
        try:
            item = catalogue.find(spelling)
        except InputError as error:
            raise (
                error if name in str(error).partition("'")[0] else InputError(f"{name}: {error}")
            ) from None
        free = (i for i, known in enumerate(items) if known is item and i not in used)
        place = next(free, len(items))
        items[place : place + 1] = [item]
        labels[place : place + 1] = [f"{text} ({count})" if texts.count(text) > 1 else text]
        used.append(place)
    return Names(tuple(items), tuple(labels), np.asarray(np.array(used, float)[rows]), tuple(used))


def is_many(value: object, named: bool) -> bool:
    """Whether a value is given design by design. Unless it is a name, a tuple is one value."""
    many = isinstance(value, list | np.ndarray) or hasattr(value, "to_numpy")
    return many or (named and isinstance(value, tuple))


def distinct(value: object) -> tuple[list[object], np.ndarray]:
    """The different names in a value, and for each of its cells the index of its own."""
    cells = np.asarray(value, None if isinstance(value, np.ndarray) else object)
    if cells.dtype == object:
        found: dict[object, tuple[int, object]] = {}
        keys = [cell if isinstance(cell, str | int | float) else id(cell) for cell in cells.flat]
        for key, cell in zip(keys, cells.flat, strict=True):
            found.setdefault(key, (len(found), cell))
        rows = np.array([found[key][0] for key in keys], int)
        return [cell for _, cell in found.values()], rows.reshape(cells.shape)
    if cells.size < _MANY or not cells.itemsize:
        names, rows = np.unique(cells, return_inverse=True)
        return names.tolist(), rows.reshape(cells.shape)
    import pyarrow as pa  # hashing a million names is far quicker than sorting them

    data = pa.py_buffer(np.ascontiguousarray(cells).view(np.uint8))
    coded = pa.Array.from_buffers(
        pa.binary(cells.itemsize), cells.size, [None, data]
    ).dictionary_encode()
    names, order = np.unique(
        np.frombuffer(b"".join(coded.dictionary.to_pylist()), cells.dtype), return_inverse=True
    )
    rows = order[np.frombuffer(coded.indices.buffers()[1], np.int32, cells.size)]
    return names.tolist(), rows.reshape(cells.shape)


def as_text(name: object) -> str:
    """A name as the user would write it. A table's 6061 arrives as a number."""
    if isinstance(name, Mapping):
        return str(name.get("name", "your own"))
    if isinstance(name, PathLike):
        return str(name)
    return f"{name:.15g}" if isinstance(name, float) else str(getattr(name, "name", name))
