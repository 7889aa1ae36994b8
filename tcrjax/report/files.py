"""Writing a study's result to a folder: numbers as JSON and CSV, figures as PNG."""

from dataclasses import asdict, fields, is_dataclass
from pathlib import Path

from tcrjax.formats.fit import FitValues
from tcrjax.formats.records import to_json
from tcrjax.report.figures import images
from tcrjax.results import Result
from tcrjax.tables.writing import write_atomically, write_table


def save(result: Result, stem: Path) -> dict[str, bytes]:
    """Write STEM.json or STEM.csv, and STEM-*.csv and STEM-*.png. Returns those images."""
    if isinstance(result, FitValues):
        result.save(f"{stem}.json")
    elif ".json" in result._endings and is_dataclass(result):
        shown = {f.name: getattr(result, f.name) for f in fields(result) if f.repr}
        write_atomically(f"{stem}.json", to_json(_plain(shown), indent=1).encode())
    for ending, frame in result._tables():
        write_table(f"{stem}{ending}", frame.columns, frame.quantities)
    return save_figures(result, stem)


def save_figures(result: Result, stem: Path) -> dict[str, bytes]:
    drawn = images(result)
    for name, image in drawn.items():
        write_atomically(f"{stem}-{name}.png", image)
    return drawn


def _plain(record: dict[str, object]) -> dict[str, object]:
    def plain(value: object) -> object:
        if is_dataclass(value) and not isinstance(value, type):
            return asdict(value)
        return value.name if isinstance(value, Path) else value

    return {name: plain(value) for name, value in record.items()}
