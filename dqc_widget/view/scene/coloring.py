"""A colour code for every row, with the legend that explains it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...model.embedding.neighbour_map import faithfulness
from ...model.model import Model
from ...model.shapes.order import Order
from ...runtime.checks import Array, number_text
from ...state.clusters import Clusters
from ...state.palette import CATEGORIES, MISSING, category_color, hex_color, ramp
from ...tables.categories import sortable
from .captions import cell_text

RAMP_STEPS = 255
MAX_LEGEND_ENTRIES = 1_000
# Whole numbers with this few values are class codes, not amounts.
FEW_VALUES = 10
WAVE_DECADES = 4
OFF = "off the trace"


@dataclass(frozen=True, eq=False)
class Coloring:
    title: str
    codes: Array  # (keyframes, n), indexing `palette`
    palette: list[str]
    labels: dict[int, str]  # The codes that have a legend entry
    scale: tuple[str, str] | None = None  # The ends of the ramp that codes below RAMP_STEPS are on
    frames: tuple[int, ...] = (0,)
    limits: tuple[float, float] | None = None  # The values at those ends, if they can be changed

    def ranks(self, codes: Array) -> Array:
        """On a ramp, higher values are drawn on top, and missing ones under all."""
        return (codes + 1) % (RAMP_STEPS + 1) if self.scale else 0 * codes

    def codes_at(self, frame: int) -> Array:
        return self.codes[int(np.abs(np.array(self.frames) - frame).argmin())]


def plain(rows: int) -> Coloring:
    return Coloring("", np.zeros((1, rows), np.uint16), [CATEGORIES[0]], {})


def by_clusters(clusters: Clusters, rows: int) -> Coloring:
    palette = [entry.color for entry in clusters.entries]
    return _categories("Clusters", clusters.codes_for(rows), clusters.names, palette, "unassigned")


def by_values(
    title: str,
    values: pd.Series,
    known: dict[str, str] | None = None,
    limits: tuple[float, float] | None = None,
    amounts: bool = False,
) -> Coloring:
    """`known` has the colours that some labels came with. `amounts` are never class codes."""
    title, values = cell_text(title), values.infer_objects()
    kind = values.dtype.kind
    if kind in "mM":
        numbers = (values - values.min()).dt.total_seconds().to_numpy(float, na_value=np.nan)
        ends = cell_text(values.min()), cell_text(values.max())
        return _ramp(title, numbers, ends, (0, float(np.fmax.reduce(numbers))))
    if kind in "iuf":
        numbers = values.to_numpy(float, na_value=np.nan)
        distinct = pd.unique(numbers[~np.isnan(numbers)])
        few = len(distinct) <= min(FEW_VALUES, len(values) / 4 if kind == "f" else FEW_VALUES)
        if amounts or limits or not few or not np.isin(distinct, np.arange(-1, 100)).all():
            return _by_amount(title, numbers, limits)
    codes, distinct = pd.factorize(sortable(values), sort=True)
    common = np.sort(np.argsort(-np.bincount(codes + 1)[1:], kind="stable")[:MAX_LEGEND_ENTRIES])
    labels = [cell_text(value) for value in distinct[common]]
    if len(common) < len(distinct):
        labels.append(f"{len(distinct) - len(common):,} rarer values")
        lookup = np.append(np.full(len(distinct), len(common)), [-1])
        lookup[common] = np.arange(len(common))
        codes = lookup[codes]
    palette = [category_color(number) for number in range(len(labels))]
    for number, label in enumerate(labels):
        with suppress(KeyError, ValueError):
            palette[number] = hex_color((known or {})[label])
    return _categories(title, codes, labels, palette, "missing")


def by_position(order: Order) -> Coloring:
    coloring = by_share("Position", order.position)
    return replace(coloring, labels=dict.fromkeys(coloring.labels, OFF))


def by_branch(order: Order) -> Coloring:
    palette = [category_color(number) for number in range(len(order.names))]
    return _categories("Branch", order.branch, order.names, palette, OFF)


def by_share(title: str, shares: Array) -> Coloring:
    return _ramp(title, shares, ("0", "1"), (0, 1))


def by_faithfulness(model: Model, axes: tuple[int, ...]) -> Coloring:
    shares = np.full(len(model.table), np.nan)
    shares[model.space.rows] = faithfulness(model.space.prepared, model.space.points[:, list(axes)])
    return by_share("Neighbours kept", shares)


def by_wave(model: Model, row: int, name: str) -> Coloring:
    """On a logarithmic scale, since tunnelling is faint."""
    frames = model.keyframes()
    density = np.array([model.wave(row, frame) for frame in frames], dtype=np.float32)
    decades = np.log10(np.maximum(density, 1e-30))
    ends = (f"≤ {10**-WAVE_DECADES:g}", "1")
    coloring = _ramp(f"Wave of row {name}", decades, ends, (-WAVE_DECADES, 0))
    return replace(coloring, frames=tuple(frames))


def _categories(
    title: str, codes: Array, labels: list[str], palette: list[str], missing: str
) -> Coloring:
    if (codes < 0).any():
        codes = np.where(codes < 0, len(labels), codes)
        labels = [*labels, f"({missing})" if missing in labels else missing]
        palette = [*palette, MISSING]
    return Coloring(title, codes.astype(np.uint16)[None], palette, dict(enumerate(labels)))


def _by_amount(title: str, numbers: Array, limits: tuple[float, float] | None) -> Coloring:
    if not len(values := numbers[np.isfinite(numbers)]):
        return replace(_ramp(title, numbers, ("", ""), (0, 1)), scale=None)
    least, most = float(values.min()), float(values.max())
    low, high = limits or _usual_range(values)
    below, above = "≤ " if low > least else "", "≥ " if high < most else ""
    # Ends that are close together need the digits in which they differ.
    digits = max(4, 3 + int(np.log10(max(abs(low), abs(high)) / (high - low)))) if high > low else 4
    ends = below + number_text(low, digits), above + number_text(high, digits)
    return replace(_ramp(title, numbers, ends, (low, high)), limits=(low, high))


def _usual_range(values: Array) -> tuple[float, float]:
    """All of it, unless a few extreme values would leave all the others one colour."""
    least, most = float(values.min()), float(values.max())
    # A gene that few cells have is judged among those.
    rare = 0.5 < (values == least).mean() < 1
    low, high = np.quantile(values, [0.01, 0.99], method="nearest").tolist()
    if rare:
        return least, float(np.quantile(values[values > least], 0.95, method="nearest"))
    return (low, high) if 0 < 1.5 * (high - low) < most - least else (least, most)


def _ramp(
    title: str, numbers: Array, ends: tuple[str, str], limits: tuple[float, float]
) -> Coloring:
    known, (low, high) = np.isfinite(numbers), limits
    fractions = np.clip((np.where(known, numbers, low) - low) / ((high - low) or 1), 0, 1)
    codes = np.where(known, np.rint(fractions * (RAMP_STEPS - 1)), RAMP_STEPS).astype(np.uint16)
    labels = {} if known.all() else {RAMP_STEPS: "missing"}
    return Coloring(title, np.atleast_2d(codes), [*ramp(RAMP_STEPS), MISSING], labels, ends)
