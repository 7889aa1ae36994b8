"""What the summary of one assembly adds: its sources, and the causes of the hottest one's rise."""

from collections.abc import Mapping, Sequence

import numpy as np

from tcrjax.aliases import PyTree
from tcrjax.quantity import Quantities
from tcrjax.wording import MOST_ROWS, Blocks, Cell, TextTable

_SUFFIX = "_contribution"
_MOST_PARTS = 16


def breakdown(sources: Sequence[str], values: Mapping[str, PyTree], known: Quantities) -> Blocks:
    wanted = [f"{name}_{end}_temperature" for name in sources for end in ("mean", "peak")]
    if not all(np.isfinite(values.get(name, np.nan)) for name in wanted):
        return
    peaks = {name: values[f"{name}_peak_temperature"].item() for name in sources}
    ranked = sorted(sources, key=lambda name: -peaks[name])
    scale = known[wanted[0]].scale(np.array(list(peaks.values())))
    rows: list[list[Cell]] = [["source", "power [W]", scale.label("mean"), scale.label("peak")]]
    for name in ranked[:MOST_ROWS]:
        both = np.array([values[f"{name}_mean_temperature"].item(), peaks[name]])
        rows.append(
            [name, f"{values[f'{name}_power'].item():.4g}", *map("{:.4g}".format, scale(both))]
        )
    yield from ("", TextTable(rows))
    if len(ranked) > MOST_ROWS:
        yield f"  … and {len(ranked) - MOST_ROWS:,} cooler ones"

    shares = {n.removesuffix(_SUFFIX): v.item() for n, v in values.items() if n.endswith(_SUFFIX)}
    by_source = {name: shares.pop(name) for name in sources if name in shares}
    if len(by_source) < len(sources) or not (rise := sum(by_source.values())) > 0:
        return
    yield from ("", f"  The hottest source, {ranked[0]}, has a mean rise of {rise:.4g} K.")
    yield _table("part", shares, rise, _MOST_PARTS)
    if len(sources) > 1:
        yield from ("", _table("source", by_source, rise, MOST_ROWS))
    yield ""


def _table(title: str, shares: dict[str, float], rise: float, most: int) -> TextTable:
    """The largest shares first. Those too small or too many to list have one row together."""
    ranked = sorted(shares, key=lambda name: -shares[name])
    listed = [name for name in ranked[:most] if abs(shares[name]) >= 1e-3 * rise]
    rows = {name: shares[name] for name in listed}
    if others := [shares[name] for name in ranked if name not in rows]:
        rows[f"the other {len(others)}" if len(others) > 1 else ranked[-1]] = sum(others)
    cells = [
        [name, f"{round(part, 6) + 0.0:.3g}", f"{abs(part) / rise:.0%}"]
        for name, part in rows.items()
    ]
    return TextTable([[title, "adds [K]", "share"], *cells])
