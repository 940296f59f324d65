"""How often a table with no groups in it is found to be one cluster."""

import numpy as np
from sklearn.pipeline import make_pipeline

import dqc_widget as dqc
from tests.samples import STRUCTURELESS

from .common import heading, line


def noise() -> None:
    """As `explore` would treat each table, which the pipeline does without the animation."""
    sizes, model = (20, 50, 200, 2_000), make_pipeline(dqc.AutoEmbedding(), dqc.DQC())
    heading("Seeds of 10 that give one cluster", *(f"{rows:,} rows" for rows in sizes))
    for kind, make in STRUCTURELESS.items():
        tables = (
            (make(np.random.default_rng([s, rows]), rows) for s in range(10)) for rows in sizes
        )
        line(kind, *(sum(model.fit(t)[1].n_clusters_ == 1 for t in some) for some in tables))


if __name__ == "__main__":
    noise()
