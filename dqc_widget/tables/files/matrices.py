"""Files of single cells: h5ad, Zarr, Matrix Market, and the folders of 10x Genomics."""

from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import io, sparse

from ...runtime.checks import MAX_ROWS, Array, free_memory, needs, within_limit, within_memory
from ..cells import unique_names

if TYPE_CHECKING:
    import zarr
    from anndata import AnnData

# Later versions of SciPy warn unless they are told which kind of sparse matrix to give.
AS_ARRAY = {"spmatrix": False} if "spmatrix" in signature(io.mmread).parameters else {}
TOO_LARGE = "Save it without the layers that you do not need."


def read_h5ad(path: Path) -> "AnnData":
    """One that would not fit stays on disk, so that some genes or a key of obsm can be read."""
    anndata, sizes = needs("anndata", "anndata"), dict[str, int]()
    with needs("h5py", "anndata").File(path) as file:
        if "obs" not in file:
            raise ValueError(
                "it is HDF5, but not h5ad. Use scanpy.read_10x_h5 for 10x files, scanpy.read_loom "
                "for loom, or pandas.read_hdf."
            )
        file.visititems(lambda name, part: sizes.update({name: getattr(part, "nbytes", 0)}))
    lazy = sum(size for name, size in sizes.items() if "X" in name.split("/")[:2])
    total = sum(sizes.values())
    within_memory(total - lazy, path.name, TOO_LARGE)
    return anndata.read_h5ad(path, backed="r" if 4 * total > free_memory() else None)


def read_zarr(path: Path) -> "AnnData | Array":
    store = needs("zarr", "anndata").open(str(path), mode="r")
    within_memory(3 * _stored_bytes(store), path.name, TOO_LARGE)
    if hasattr(store, "shape"):
        return store[:]
    if "obs" not in store:
        raise ValueError("it is a Zarr group, but no AnnData. Pass one of its arrays.")
    return needs("anndata", "anndata").read_zarr(path)


def _stored_bytes(part: "zarr.Array | zarr.Group") -> float:
    if hasattr(part, "shape") and hasattr(part, "dtype"):
        return float(np.prod(part.shape, dtype=float)) * max(part.dtype.itemsize, 1)
    return sum(_stored_bytes(part[name]) for name in part)


def read_matrix_market(path: Path, notes: list[str]) -> "AnnData | sparse.csr_matrix":
    """With the lists of genes and cells that 10x Genomics puts beside it, it is an AnnData."""
    rows, columns, entries, *_ = io.mminfo(path)
    within_limit(max(rows, columns), MAX_ROWS, "rows or columns", "Take a part of it.")
    within_memory(48 * entries, path.name, "Read a part of it with SciPy.")
    matrix = sparse.csr_matrix(io.mmread(path, **AS_ARRAY))
    stem = path.name.partition("matrix.mtx")[0]
    cells, genes = (_beside(path, stem, *names) for names in (["barcodes"], ["features", "genes"]))
    if cells is None or genes is None:
        notes.append(
            "The Matrix Market file's rows are clustered. If they are genes, transpose it."
        )
        return matrix
    if matrix.shape != (len(genes), len(cells)):
        raise ValueError(
            f"its matrix is {rows:,} × {columns:,}, but {len(genes):,} genes and {len(cells):,} "
            "barcodes are listed beside it."
        )
    kept = np.ones(len(genes), bool)
    if 2 in genes and (is_gene := (genes[2] == "Gene Expression").to_numpy()).any():
        kept = is_gene
    notes.append(f"Read a 10x folder of {len(cells):,} cells and {kept.sum():,} genes.")
    if not kept.all():
        others = ", ".join(genes[2][~kept].unique())
        notes.append(f"Left out its {others}; scanpy.read_10x_mtx(gex_only=False) keeps them.")
    names = unique_names(genes[min(1, genes.shape[1] - 1)][kept].tolist())
    return needs("anndata", "anndata").AnnData(
        matrix[kept].T.tocsr(),
        pd.DataFrame(index=pd.Index(cells[0].tolist(), object)),
        pd.DataFrame({"gene_ids": genes[0][kept].to_numpy(object)}, pd.Index(names, object)),
    )


def _beside(path: Path, stem: str, *names: str) -> pd.DataFrame | None:
    files = (path.with_name(f"{stem}{name}.tsv{end}") for name in names for end in ("", ".gz"))
    if (found := next(filter(Path.is_file, files), None)) is None:
        return None
    return pd.read_csv(found, sep="\t", header=None, dtype=object, na_filter=False, quoting=3)
