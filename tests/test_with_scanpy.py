"""Against scanpy itself, on the cells that it ships."""

import matplotlib
import pytest
import scanpy
from matplotlib.colors import to_hex

import dqc_widget as dqc

pytestmark = pytest.mark.slow
matplotlib.use("Agg")


@pytest.fixture
def cells():
    return scanpy.datasets.pbmc68k_reduced()


def test_scanpy_draws_what_annotate_wrote_after_filtering(cells, tmp_path):
    ex = dqc.explore(cells, columns="X_pca")
    ex.auto_cluster()
    ex.recolor("Cluster 1", "crimson")
    scanpy.pp.filter_cells(cells, max_counts=10)
    assert 0 < cells.n_obs < 700
    ex.annotate(cells)
    points = scanpy.pl.embedding(cells, "dqc", color="dqc", show=False).collections[0]
    red = [to_hex(color) == "#dc143c" for color in points.get_facecolors()]
    assert sum(red) == (ex.labels[cells.obs_names] == "Cluster 1").sum() > 0
    cells.write_h5ad(tmp_path / "cells.h5ad")
    assert (
        dqc.explore(tmp_path / "cells.h5ad", color="dqc").wait().viewer.colors["palette"][0]
        == "#dc143c"
    )


def test_markers_agree_with_scanpys(cells):
    cells = cells.raw.to_adata()
    cells.X = (
        cells.X.expm1().multiply(cells.obs["n_counts"].to_numpy()[:, None] / 1e4).tocsr().rint()
    )
    ex = dqc.explore(cells)
    ex.annotate(cells)
    scanpy.pp.normalize_total(cells)
    scanpy.pp.log1p(cells)
    scanpy.tl.rank_genes_groups(cells, "dqc", method="t-test_overestim_var")
    for name, text in ex.summary()["markers"].items():
        ours = {marker.split()[0] for marker in text.split("; ")}
        assert len(ours) == 5 and ours <= set(cells.uns["rank_genes_groups"]["names"][name][:6])
