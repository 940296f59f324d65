"""AnnData, as scanpy's users hold it."""

import anndata
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import dqc_widget as dqc
from dqc_widget.runtime import checks
from dqc_widget.tables import cells
from dqc_widget.tables import source as opening
from dqc_widget.tables.reading import read_table
from dqc_widget.traits import parts_of
from tests.samples import counts
from tests.view.helpers import send, sent_by

COUNTS, KINDS = counts(90, genes=240)
COUNTS = COUNTS.astype(np.float32)


def make(values=COUNTS):
    obs = pd.DataFrame({"kind": pd.Categorical(np.array(list("zab"))[KINDS], list("zab"))})
    var = pd.DataFrame({"chosen": np.arange(240) % 2 == 0}, [f"G{n}" for n in range(240)])
    return anndata.AnnData(values, obs.rename(index=lambda n: f"c{n}"), var)


def dense(table):
    return table.values.toarray() if sparse.issparse(table.values) else table.values


FORMS = {
    "csr": sparse.csr_matrix,
    "csc": sparse.csc_array,
    "dask": lambda values: da.from_array(values, 40),
    "sparse dask": lambda values: da.from_array(values, (40, -1)).map_blocks(sparse.csr_matrix),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_matrix_whole_viewed_or_masked(form):
    adata = make(FORMS[form](COUNTS))
    assert np.array_equal(dense(read_table(adata)), COUNTS)
    assert np.array_equal(dense(read_table(adata[10:50, 5:])), COUNTS[10:50, 5:])
    for mask in ("chosen", adata.var["chosen"], adata.var["chosen"].to_numpy()):
        table = read_table(adata, columns=mask)
        assert np.array_equal(dense(table), COUNTS[:, ::2])
        assert np.array_equal(table.column("G7"), COUNTS[:, 7])


@pytest.mark.parametrize("form", ["coo", "lil", "dok", "bsr", "dia"])
@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_other_sparse_formats(form, monkeypatch):
    monkeypatch.setattr(opening, "DENSE_UP_TO", 0)
    table = read_table(sparse.csr_array(COUNTS).asformat(form))
    assert np.array_equal(table.take(np.array([3, 8])).toarray(), COUNTS[[3, 8]])


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_a_backed_file_is_read_in_part_and_only_if_it_fits(form, tmp_path, monkeypatch):
    make(form(COUNTS)).write_h5ad(tmp_path / "cells.h5ad")
    backed = anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    monkeypatch.setattr(cells, "BLOCK_CELLS", 2_400)
    table = read_table(backed, columns=["G9", "G2"])
    assert np.array_equal(dense(table), COUNTS[:, [9, 2]])
    assert np.array_equal(table.column("G7"), COUNTS[:, 7])
    assert table.take(np.array([4])).obs_names.tolist() == ["c4"]
    assert np.array_equal(dense(read_table(backed[10:50])), COUNTS[10:50])
    monkeypatch.setattr(
        cells, "within_memory", lambda size, *why: checks.within_memory(size * 1e9, *why)
    )
    for data in (backed, backed[10:50]):
        with pytest.raises(MemoryError, match="columns="):
            read_table(data)


def test_layers_and_raw(tmp_path):
    adata = make()
    adata.raw = adata.copy()
    adata = adata[:, :20].copy()
    adata.layers["double"] = 2 * adata.X
    assert np.array_equal(read_table(adata, layer="raw").values, COUNTS)
    ex = dqc.explore(adata, layer="double", embedding="passthrough", color="G200")
    assert "layer='double'" in ex.to_code()
    ex.save(tmp_path / "saved.dqc")
    ex = dqc.load(tmp_path / "saved.dqc")
    assert ex.color == ex.viewer.legend["title"] == "G200"
    ex.add_points(adata[:2])
    assert np.array_equal(ex.positions(0)[-2:], 2 * COUNTS[:2, :20])
    with pytest.raises(ValueError, match="no 'lost'; it has 'double', 'raw'"):
        dqc.explore(adata, layer="lost")
    with pytest.raises(ValueError, match="layer='double'"):
        dqc.explore(adata, columns="double")


@pytest.mark.filterwarnings("ignore:Variable names are not unique", "ignore:Suffix used")
def test_repeated_genes_are_numbered_as_anndata_would():
    adata = make()
    adata.var_names = ["A", "A", "A-1", "A", *adata.var_names[4:]]
    table = read_table(adata)
    assert adata.var_names[1] == "A" and "2 repeated" in table.notes[0]
    adata.var_names_make_unique()
    assert list(table.features) == adata.var_names.tolist()


@pytest.mark.parametrize("viewed", [False, True])
def test_filtering_in_place_changes_no_rows_meaning(viewed):
    adata = make()
    adata.obsm["X_pca"] = COUNTS[:, :3]
    ex = dqc.explore(adata[:80] if viewed else adata, columns="X_pca", color="G5")
    ex.selection = [2, 70]
    adata._inplace_subset_obs(np.arange(90) >= 10)  # noqa: SLF001  (As scanpy filters)
    adata.obs_names = [f"c{n}" for n in range(80)]
    assert np.array_equal(ex.selected.X, COUNTS[[2, 70]])
    assert np.array_equal(parts_of(ex).computation.plan.table.column("G5")[:80], COUNTS[:80, 5])


def test_categories_keep_their_colours_and_any_gene_can_be_found():
    adata = make()
    adata.uns["kind_colors"] = np.array(["#ff0000ff", "teal", "C0"])
    ex = dqc.explore(adata, color="kind").wait()
    assert ex.viewer.colors["palette"][:2] == ["#ff0000", "#008080"]
    answers = sent_by(ex.viewer, lambda data, _: data.get("content"))
    send(ex.viewer, command="find_color", text="g23")
    assert answers[-1]["found"][:2] == ["G23", "G230"]


def test_annotate_matches_cells_by_name():
    adata = make()
    ex = dqc.explore(adata[:80])
    shuffled = adata[::-1].copy()
    ex.annotate(shuffled)
    ex.recolor("Cluster 2", "red")
    ex.annotate(shuffled, "mine", frame=0)
    assert shuffled.obs["dqc"][ex.labels.index].tolist() == ex.labels.tolist()
    assert shuffled.obs["dqc"].isna().sum() == 10
    assert np.array_equal(shuffled.obsm["X_mine"][:9:-1], ex.positions(0))
    assert shuffled.uns["mine_colors"][1] == "#ff0000"
    with pytest.raises(ValueError, match="none of the cells"):
        ex.annotate(adata[80:].copy())


def test_a_lazy_anndata_keeps_its_raw(tmp_path):
    read_lazy = getattr(anndata.experimental, "read_lazy", None) or pytest.skip("An old anndata")
    adata = make()
    adata.raw = adata.copy()
    adata[:, :20].copy().write_zarr(tmp_path / "cells.zarr")
    lazy = read_lazy(tmp_path / "cells.zarr")
    assert np.array_equal(read_table(lazy, layer="raw").values, COUNTS)
    assert np.array_equal(read_table(lazy).column("G200"), COUNTS[:, 200])
