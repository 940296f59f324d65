"""`trace` on real processes beside diffusion pseudotime, on generated shapes, and its speed."""

import argparse
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

import dqc_widget as dqc
from dqc_widget.model.shapes.order import FILAMENTS
from dqc_widget.runtime.checks import Array
from dqc_widget.traits import parts_of
from tests import continua
from tests.samples import STRUCTURELESS

from .common import data_folder, heading, line, quiet, timed, unit

SEED = 2  # The rules were chosen on 0 and 1.
ROWS = (200, 400, 1_000, 2_000, 5_000)


def order() -> None:
    from .peers import prepared, pseudotime

    folder, scores = data_folder() / "kinds", []
    heading("Table", "Unasked", "From the start", "Order", "Diffusion pseudotime")
    for table in pd.read_csv(folder / "index.csv").query("family == 'continuum'").itertuples():
        saved = np.load(folder / f"continuum-{table.name}.npz")
        ex = dqc.explore(saved["X"])
        unasked = ex.trace()
        if "start" in saved:
            found, start = ex.trace(int(saved["start"])), int(saved["start"])
            theirs = pseudotime(prepared(saved["X"], table.kind_of_values), start)
            # A row that gets no position counts as the farthest, for both.
            places = found["position"].fillna(1), np.nan_to_num(theirs, posinf=1)
            scores.append([spearmanr(place, saved["t"])[0] for place in places])
            line(table.name, unasked.attrs["shape"], found.attrs["shape"], *scores[-1])
        else:
            turns = saved["t"] / saved["period"] if "period" in saved else np.nan
            score = continua.once_round(unasked["position"].to_numpy(), turns)
            line(table.name, unasked.attrs["shape"], "", "" if np.isnan(score) else score, "")
    line("Mean of those with a start", "", "", *np.mean(scores, axis=0))


def _traced(values: Array) -> tuple[str, int, float]:
    ex = dqc.explore(values, sigma=1e9, embedding="linear", basis=1)  # The motion plays no part.
    found, trace = ex.trace(), parts_of(ex).tracing.trace
    assert trace is not None
    return found.attrs["shape"], trace.order.arms, found["position"].notna().mean()


def _without_filaments() -> Iterator[tuple[str, Array]]:
    for make, rows in product(STRUCTURELESS.values(), (200, 1_000, 3_000)):
        yield "noise", make(np.random.default_rng(SEED), rows)
    for number, sizes in enumerate(product((2, 3, 5, 8), (2, 3, 10, 40), (4, 6, 10))):
        yield "round groups", continua.round_groups(ROWS[number % 5], *sizes, SEED)


def shapes() -> None:
    """Right means the shape, a tree's arms, and a position for 80% of a filament's rows."""
    results = []
    for (one, form), (other, values) in product(*map(enumerate, (continua.FORMS, continua.VALUES))):
        for rows in (ROWS[(one + other + more) % 5] for more in (SEED, SEED + 2)):
            made = continua.make(form, values, rows, SEED)
            shape, arms, share = _traced(made.values)
            whole = shape == "sheet" or (share > 0.8 and made.arms in (0, arms))
            results.append((made.shape, rows, shape == made.shape and whole))
    table = pd.DataFrame(results, columns=["shape", "rows", "right"])
    heading("Continua", "Count", "Right")
    for key, own in [*table.groupby("shape"), *table.groupby("rows"), ("All", table)]:
        line(key, len(own), f"{own['right'].mean():.0%}")
    none = pd.DataFrame((k, _traced(v)[0] not in FILAMENTS) for k, v in _without_filaments())
    heading("Tables", "Count", "No filament")
    for key, own in none.groupby(0):
        line(key, len(own), f"{own[1].mean():.0%}")


def speed() -> None:
    seconds = unit()
    heading("Rows", "First trace, U", "New start, U", "Trends, U")
    for rows in (5_000, 1_000_000):
        ex = dqc.explore(continua.make("fork", "thick", rows).values).wait()
        assert ex.viewer  # So that each time includes what is sent to the picture
        del vars(parts_of(ex).computation.result().space)["topology"]  # The first run had found it.
        times = [timed(ex.trace, 1)[0], timed(ex.trace, 2)[0], timed(ex.trends)[0]]
        line(f"{rows:,}", *(time / seconds for time in times))


if __name__ == "__main__":
    parts = {"order": order, "shapes": shapes, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts)
    chosen = parser.parse_args().part
    with quiet():
        for name in [chosen] if chosen else parts:
            parts[name]()
