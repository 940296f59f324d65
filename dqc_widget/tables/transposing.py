"""Tables whose columns are the things to cluster, as in files of genes by cells."""

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.rows import is_dask_array
from .cells import is_anndata, unique_names
from .containers import Numbers, open_container
from .frames import split_frame
from .names import listed, loose_names, name_index, names_among

_GENE = re.compile(
    r"ENS[A-Z]*[GT]\d{6,}.*|.*\d_(._)?at|ILMN_\d+|FBgn\d+|AT[1-5]G\d{5}|gene[ _.-]?\d+|ACTB|GAPDH"
    r"|TP53|A1BG|A2M|B2M|MALAT1|(MT|HLA)-[A-Z]+\d?|RP[LS]\d+|(SLC|ZNF|LINC)\d+[A-Z]?\d*"
    r"|(CCL|CXCL|IL|CD|KRT)\d\d?[A-Z]",
    re.IGNORECASE,
)
_GENE_HEADING = re.compile(r"(gene|probe|transcript|ensembl)s?([ _.]?(id|name|symbol)s?)?", re.I)
_BARCODE = re.compile(r".*[ACGT]{12}.*")
# Numbers that count files have beside the samples
_ABOUT_GENES = re.compile(r"chr|start|end|(gene[ _.]?)?length|entrez.*|gene[ _.]?id", re.I)
FEWEST_SIGNS = 3


def genes_in_rows(frame: pd.DataFrame) -> str | None:
    """A row's name as an example, if the rows are named like genes or the columns like cells."""
    for labels in (frame.index, *(column for _, column in frame.iloc[:, :2].items())):
        cells = np.asarray(labels[:30_000]) if labels.dtype.kind == "O" else ()
        names = [cell for cell in cells if isinstance(cell, str)]
        if len(set(names)) > 0.8 * len(names) > 0:  # A gene that repeats is a label of its rows.
            if len(found := [*filter(_GENE.fullmatch, names)]) >= FEWEST_SIGNS:
                return found[0]
            if _GENE_HEADING.fullmatch(str(labels.name)):
                return names[0]
    barcodes = sum(bool(_BARCODE.fullmatch(str(name))) for name in frame.columns[:20])
    return str(frame.index[0]) if barcodes >= FEWEST_SIGNS else None


def transposed(data: Any, exclude: Any, notes: list[str]) -> tuple[Any, Any]:
    """With a row for each column of numbers, and the rest of `exclude`, which may name either."""
    if is_anndata(data) or is_dask_array(data) or sparse.issparse(data):
        return data.T, exclude
    if isinstance(frame := open_container(data), Numbers):
        return (data.T if isinstance(data, pd.DataFrame) else frame.take(None).T), exclude
    excluded = loose_names(named := names_among(exclude), frame.columns)
    about = {*excluded.values(), *(n for n in frame.columns if _ABOUT_GENES.fullmatch(str(n)))}
    values, samples = split_frame(frame, [n for n in frame.columns if n not in about], False, notes)
    others, names = frame.columns.difference(name_index(samples), sort=False), frame.index
    if len(others) and names.equals(pd.RangeIndex(len(frame))):
        first = next((n for n in others if frame[n].nunique() > len(frame) / 2), others[0])
        names, others = pd.Index(frame[first]), others.drop([first])
    notes.append(f"Transposed, so the {len(samples):,} columns of numbers are clustered.")
    if len(others):
        notes.append(f"These are no samples, and were dropped: {listed(others)}.")
    frame = pd.DataFrame(values.T, name_index(samples), name_index(unique_names(names)))
    return frame, [name for name in named if name not in excluded] if excluded else exclude
