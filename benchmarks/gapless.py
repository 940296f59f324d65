"""`explore` with no arguments on tables that have no gap. `--sheet FILE` draws them all."""

import argparse

import pandas as pd

import dqc_widget as dqc

from .common import heading, line, quiet
from .scores import WHOLE_SHARE, held_together, largest_piece, on_screen
from .sheet import Sheet
from .tables import gapless_tables

SEEDS = (3, 4)  # The constants were chosen on 0 to 2.


def main(sheet: str | None) -> None:
    rows, page = [], Sheet(sheet)
    heading("Table", "Largest piece", "In the last frame", "Clusters", "Held together")
    for name, values in gapless_tables(*SEEDS):
        ex = dqc.explore(values)
        ex.auto_cluster()
        pieces = [largest_piece(on_screen(ex, frame)) for frame in (0, -1)]
        held = held_together(ex)
        line(name, *pieces, ex.labels.nunique(), held)
        rows.append(
            ["generated" if ";" in name else "real", *(p >= WHOLE_SHARE for p in pieces), held]
        )
        page.add(ex, name)
    table = pd.DataFrame(rows).set_index(0)
    heading("Tables", "Count", "Drawn whole", "Still whole in the last frame", "Held together")
    for source, own in [*table.groupby(level=0), ("All", table)]:
        line(source, len(own), *(f"{share:.0%}" for share in own.mean()))
    page.save()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sheet")
    with quiet():
        main(**vars(parser.parse_args()))
