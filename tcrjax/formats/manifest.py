"""`_sweep.json`: what a stored sweep holds, and whether another sweep is the same one."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tcrjax.aliases import Json
from tcrjax.data.tables import EDITION, FIRST_EDITION, checked_edition
from tcrjax.errors import InputError
from tcrjax.formats.records import read_record, to_json, write_record
from tcrjax.quantity import Quantity

MANIFEST = "_sweep.json"  # the underscore makes Parquet readers skip it
FORMATS = ("parquet", "csv")
_LONGEST_AXIS = 1000
_MOST_BYTES = 10**9  # version 1 wrote every value of every axis


@dataclass(frozen=True)
class Manifest:
    """`study` is what was asked for, and `rows` the length of a part.

    `computation` has digests of the program and of its exact inputs. Version 1 has none, and no
    checksums. `texts` are the columns that hold names. Release 0.2.0 left out those of very long
    labels, and gave them a digest that means nothing.
    """

    study: dict[str, Json]
    format: str
    rows: int
    quantities: dict[str, Quantity]
    units: dict[str, str | None] = field(default_factory=dict)
    texts: tuple[str, ...] = ()
    computation: dict[str, str | None] | None = None
    assumed: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    edition: int = EDITION  # of the built-in tables, which its missing rows must use too

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        if not (folder / MANIFEST).is_file():
            raise InputError(f"{folder} is not a stored sweep: it has no {MANIFEST}")
        _, record = read_record(folder / MANIFEST, "sweep", _MOST_BYTES)
        try:
            study, parts = record["study"], record["parts"]
            if "grid" in study:
                study["grid"] = [[name, abridged(axis)] for name, axis in study["grid"]]
            counted = all(type(n) is int and n > 0 for n in (study["count"], parts["rows"]))
            whole = {"model", "fixed", "varied", "outputs"} <= set(study)
            if not (counted and whole and parts["format"] in FORMATS):
                raise ValueError("its study or its parts are not described")
            return cls(
                study,
                parts["format"],
                parts["rows"],
                {name: Quantity(unit=unit) for name, unit in record["columns"].items()},
                record["units"],
                tuple(record.get("texts", ())),
                dict(record["computation"]) if "computation" in record else None,
                tuple(record["assumed"]),
                tuple(record.get("warnings", ())),
                checked_edition(record.get("edition", FIRST_EDITION)),
            )
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{folder / MANIFEST} is damaged: {error!r}") from None

    def write(self, folder: Path) -> None:
        record = {
            "study": self.study,
            "computation": self.computation,
            "units": self.units,
            "columns": {name: quantity.unit for name, quantity in self.quantities.items()},
            "texts": self.texts,
            "parts": {"format": self.format, "rows": self.rows},
            "assumed": self.assumed,
            "warnings": self.warnings,
            "edition": self.edition,
        }
        write_record(folder / MANIFEST, "sweep", record)

    @property
    def shape(self) -> dict[str, int]:
        """The length of each of a grid's axes."""
        axes = self.study.get("grid", ())
        return {n: axis["length"] if isinstance(axis, dict) else len(axis) for n, axis in axes}

    @property
    def revision(self) -> str | None:
        """That of the model's method, if it has had more than one."""
        return (self.computation or {}).get("revision")

    def differences(self, stored: "Manifest") -> list[str]:
        """What shows that a stored sweep is another. Having none does not prove it the same.

        A release may give a model more inputs, so only those that both sweeps have can differ.
        Version 1 knew a table by what was derived from it.
        """
        ours = json.loads(to_json(self.study)) | {"format": self.format}
        theirs: dict[str, Json] = stored.study | {"format": stored.format}
        skipped = {"fixed"}
        if stored.computation is None and "table" in ours and "table" in theirs:
            skipped |= {"table", "varied"}
        elif "table" in ours and "table" in theirs:
            unlisted = set(self.texts) - set(stored.texts)
            ours["table"] |= {n: v for n, v in theirs["table"].items() if n in unlisted}
        keys = [
            k for k in ours | theirs if k not in skipped and _differ(ours.get(k), theirs.get(k))
        ]
        new, old = ours["fixed"], stored.study["fixed"]
        return keys + [f"fixed {n}" for n in new if n in old and _differ(new[n], old[n], 1e-12)]


def abridged(
    axis: Sequence[object] | np.ndarray,
) -> Sequence[object] | np.ndarray | dict[str, object]:
    """An axis as a manifest gives it. Of a long one that is a sample: the rows have the rest."""
    if len(axis) <= _LONGEST_AXIS:
        return axis
    return {"length": len(axis), "sample": axis[:: len(axis) // 100], "last": axis[-1]}


def _differ(a: object, b: object, tolerance: float = 1e-14) -> bool:
    """Rounding aside: another machine's logarithm can move the last digit of a grid."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() != b.keys() or any(_differ(a[key], b[key], tolerance) for key in a)
    if isinstance(a, list) and isinstance(b, list):
        return len(a) != len(b) or any(_differ(x, y, tolerance) for x, y in zip(a, b, strict=True))
    if isinstance(a, float) and isinstance(b, float):
        return not math.isclose(a, b, rel_tol=tolerance)
    return bool(a != b)
