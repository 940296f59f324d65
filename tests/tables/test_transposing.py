"""Files of genes by cells."""

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import dqc_widget as dqc
from dqc_widget.tables.reading import read_table
from tests.samples import counts

VALUES, KIND = counts(60, 240)
CELLS = [f"cell {number}" for number in range(60)]
GENES = {
    "Ensembl": [f"ENSG{number:011}" for number in range(240)],
    "symbols": ["ACTB", "Gapdh", "CD3E", *(f"XY{number}Z" for number in range(237))],
    "numbered": [f"gene_{number}" for number in range(240)],
}


def by_genes(names=GENES["Ensembl"]):
    return pd.DataFrame(VALUES.T.astype(int), names, CELLS)


def with_barcodes():
    letters = np.random.default_rng(0).choice([*"ACGT"], (60, 16))
    return pd.DataFrame(VALUES.T, columns=["".join(code) + "-1" for code in letters])


@pytest.mark.parametrize("names", GENES)
def test_genes_are_not_clustered_unasked(names, tmp_path):
    by_genes(GENES[names]).to_csv(path := tmp_path / "counts.csv")
    for data in path, by_genes(GENES[names]), by_genes(GENES[names]).reset_index():
        with pytest.raises(ValueError, match=r"look like genes.*transpose=True"):
            dqc.explore(data)
        table = read_table(data, transpose=True)
        assert list(table.index) == CELLS and list(table.features) == GENES[names]
        assert np.array_equal(table.values, VALUES)
        assert "genes are clustered" in " ".join(read_table(data, columns=CELLS).notes)


def test_barcodes_or_a_heading_tell_too_and_a_repeated_gene_is_a_label():
    for data in with_barcodes(), by_genes([f"x{n}" for n in range(240)]).rename_axis("Gene symbol"):
        with pytest.raises(ValueError, match="look like genes"):
            dqc.DQC(prepare=None).fit(data.add_prefix(""))
    guides = pd.DataFrame(VALUES).assign(gene=["TP53", "ACTB", "B2M"] * 20)
    assert len(read_table(guides.iloc[:, ::-1]).features) == 240


def test_a_featurecounts_file_gives_its_samples(tmp_path):
    about = {"Chr": "1;1", "Start": "5;90", "End": "60;200", "Strand": "+;+", "Length": 166}
    table = pd.DataFrame(about, GENES["Ensembl"]).join(by_genes()).rename_axis("Geneid")
    path = tmp_path / "counts.txt"
    path.write_text("# Program:featureCounts v2.0.1\n" + table.to_csv(sep="\t"))
    ex = dqc.explore(path, transpose=True, exclude=["cell 0", "ENSG00000000007"])
    ex.auto_cluster()
    assert list(ex.labels.index) == CELLS[1:] and adjusted_rand_score(KIND[1:], ex.labels) == 1
    assert len(ex.features) == 239 and any("'Length'" in note for note in ex.notes)
    exec(ex.to_code(), again := {})
    assert again["ex"].labels.equals(ex.labels)


@pytest.mark.parametrize(
    "container", [np.asarray, sparse.csr_matrix, anndata.AnnData, pd.DataFrame]
)
def test_any_container_can_be_transposed(container):
    assert np.array_equal(read_table(container(VALUES.T), transpose=True).values, VALUES)


@pytest.mark.parametrize("way", [list, set, pd.Index, np.array, "mask"])
@pytest.mark.parametrize("count", [3, 1_100])
def test_genes_are_excluded_however_they_are_given(way, count):
    table = pd.DataFrame(counts(40, 1_200)[0].T).rename(index="gene_{}".format).add_prefix("s")
    out = table.index[:count].tolist()
    exclude = table.index.isin(out) if way == "mask" else way(out)
    ex = dqc.explore(table, transpose=True, exclude=exclude)
    assert ex.features == table.index[count:].tolist()
    exec(ex.to_code(), again := {"data": table})
    assert again["ex"].features == ex.features


def test_samples_are_excluded_by_an_index():
    table = read_table(by_genes(), transpose=True, exclude=pd.Index(CELLS[:2]))
    assert list(table.index) == CELLS[2:]
