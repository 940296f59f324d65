"""The matrices of an AnnData, read without importing it."""

import warnings
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..runtime.checks import Array, Matrix, counted, within_memory
from ..runtime.progress import report
from ..runtime.rows import dense
from .names import listed

BLOCK_CELLS, COPIED_BYTES = 20_000_000, 400_000_000
TYPE_COLUMNS, EXPRESSION = ("feature_types", "feature_type"), "Gene Expression"
TOO_LARGE = "Choose genes with columns=, or some of the cells, or a key of obsm."


class ChangedError(ValueError):
    """The caller's matrix is no longer the one that was explored."""


def is_anndata(data: Any) -> bool:
    # On a view, asking for X would read it.
    return all(hasattr(type(data), name) for name in ("obs", "obsm", "var_names", "X"))


def unique_names(names: Any) -> list[Hashable]:
    """As `var_names_make_unique` gives them: the second G is G-1."""
    taken, repeats, unique = set(names), Counter[Any](), []
    for name in names:
        new = name
        while repeats[name] and (new := f"{name}-{repeats[name]}") in taken:
            repeats[name] += 1
        repeats[name] += 1
        taken.add(new)
        unique.append(new)
    return unique


@dataclass(frozen=True, eq=False)
class Cells:
    """An AnnData as it was when it was read, since scanpy filters the caller's own in place."""

    live: Any
    then: Any  # Shares the matrices that it had
    index: pd.Index
    layer: str | None
    marks: dict[bool, float] = field(default_factory=dict)  # Of those too large to copy, by `raw`

    @classmethod
    def of(cls, data: Any, layer: str | None) -> "Cells":
        layers = [name for name in data.layers if name is not None]
        if data.raw is not None:
            layers.append("raw")
        if layer is not None and layer not in layers:
            raise ValueError(f"layer: data has no {layer!r}; it has {listed(layers) or 'none'}.")
        if not isinstance(data.obs, pd.DataFrame):  # From read_lazy. The matrices stay lazy.
            parts = {"obs": data.obs.to_memory(), "var": data.var.to_memory(), "uns": data.uns}
            own = {name: data.layers[name] for name in data.layers if name is not None}
            raw = data.raw and {"X": data.raw.X, "var": _in_pandas(data.raw.var)}
            data = type(data)(data.X, layers=own, obsm=dict(data.obsm), raw=raw, **parts)
            return cls.of(data, layer)
        return cls(data, data if data.isbacked else _shallow_copy(data), data.obs_names, layer)

    def safe_from_changes(self, read: bool) -> "Cells":
        """With its own copy of what is read later, such as genes to colour by, if that is small.

        If the matrix has been `read`, the table has it already.
        """
        then, marks = self.then, {}
        if then.isbacked:
            return self
        for key, part in list(then.obsm.items()):
            then.obsm[key] = part.copy() if _bytes(part) <= COPIED_BYTES / 8 else part
        wanted = {
            False: None if read or (self._holder.X is None and not self.layer) else self._matrix()
        }
        wanted[True] = then.raw.X if any(raw for raw, _ in self.all_genes.values()) else None
        for raw, matrix in wanted.items():
            if matrix is None or not (isinstance(matrix, np.ndarray) or sparse.issparse(matrix)):
                continue
            if _bytes(matrix) > COPIED_BYTES:
                marks[raw] = _mark(matrix)
            elif raw or self._holder is not then:
                then.raw = type(then)(then.raw.X.copy(), var=then.raw.var)
            elif self.layer:
                then.layers[self.layer] = matrix.copy()
            else:
                self = replace(self, then=(then := _shallow_copy(then, matrix.copy())))
        return replace(self, marks=marks)

    def _unchanged(self, raw: bool) -> Any:
        matrix = self.then.raw.X if raw else self._matrix()
        if raw in self.marks and not np.isclose(_mark(matrix), self.marks[raw], 0, 0, True):
            raise ChangedError(
                "The AnnData's matrix has been changed in place since it was explored, and was too "
                "large to keep a copy of. Explore it again."
            )
        return matrix

    @property
    def _holder(self) -> Any:
        raw = self.layer == "raw" and "raw" not in self.then.layers
        return self.then.raw if raw else self.then

    @property
    def var(self) -> pd.DataFrame:
        return self._holder.var

    @cached_property
    def genes(self) -> list[Hashable]:
        return unique_names(self._holder.var_names)

    @cached_property
    def all_genes(self) -> dict[Any, tuple[bool, int]]:
        """Every gene that can colour: whether only `raw` has it, and its column."""
        raw = [] if self.then.raw is None else unique_names(self.then.raw.var_names)
        own = {name: (False, at) for at, name in enumerate(self.genes)}
        return own | {name: (True, at) for at, name in enumerate(raw) if name not in own}

    def of_one_type(self, like: Sequence[Hashable] = ()) -> tuple[list[Hashable], list[str]]:
        """The genes of the main feature type, or of that of the genes `like`; and other types."""
        column = next((name for name in TYPE_COLUMNS if name in self.var), None)
        types = pd.Series() if column is None else self.var[column].astype(str)
        if len(counts := types.value_counts()) < 2:
            return self.genes, []
        own = {types.iloc[self.all_genes[name][1]] for name in like}
        main = EXPRESSION if EXPRESSION in counts.index else counts.index[0]
        main = own.pop() if len(own) == 1 else main
        kept = np.flatnonzero(types == main)
        return [self.genes[at] for at in kept], counts.index.drop(main).tolist()

    def _matrix(self) -> Any:
        if self.layer in self.then.layers and self.layer is not None:
            return self.then.layers[self.layer]
        if self.then.isbacked and self.then.is_view:
            stored = self.then.file["X" if self._holder is self.then else "raw/X"]
            _check_view(stored, self._holder.shape)
        if (values := self._holder.X) is None:
            raise ValueError(
                f"data.X is empty; pass layer= one of {list(self.then.layers)}, or columns= one of "
                f"obsm's keys {list(self.then.obsm)}."
            )
        return values

    def values(self, columns: list[int] | None) -> Matrix:
        return in_memory(self._unchanged(False), columns)

    def gene(self, name: Any) -> Array:
        raw, at = self.all_genes[name]
        values = in_memory(self._unchanged(raw), [at])
        return np.asarray(dense(values), float).ravel()

    def coordinates(self, key: str) -> Array:
        """The first two of a key of `obsm`."""
        return np.asarray(in_memory(self.then.obsm[key], [0, 1]), float)

    def notes(self) -> list[str]:
        pairs = zip(self.genes, self._holder.var_names, strict=True)
        renamed = [new for new, old in pairs if new != old]
        repeats = f"Numbered {counted(len(renamed), 'repeated gene name')}: {listed(renamed)}."
        notes = [f"Read the layer {self.layer!r}."] if self.layer else []
        return [*notes, repeats] if renamed else notes

    def palettes(self) -> dict[Any, dict[str, str]]:
        """scanpy's colours for the categories in `obs`."""
        found = {}
        for name, column in self.then.obs.items():
            colors = self.then.uns.get(f"{name}_colors")
            if isinstance(column.dtype, pd.CategoricalDtype) and np.iterable(colors):
                in_order = zip(column.cat.categories, colors, strict=False)
                pairs = colors.items() if isinstance(colors, Mapping) else in_order
                found[name] = {str(label): _color_text(color) for label, color in pairs}
        return found

    def __len__(self) -> int:
        return len(self.index)

    def take(self, positions: Array) -> Any:
        unchanged = self.live.obs_names.is_(self.index) and not self.live.is_view
        data = self.live if unchanged else self.then
        # A view of a file cannot be viewed again.
        return (data.to_memory() if data.isbacked and data.is_view else data)[positions]


def _in_pandas(frame: Any) -> pd.DataFrame:
    return frame if isinstance(frame, pd.DataFrame) else frame.to_memory()


def _color_text(color: Any) -> str:
    if isinstance(color, str):
        return str(color)
    from matplotlib.colors import is_color_like, to_hex

    return to_hex(color) if is_color_like(color) else ""


def _bytes(matrix: Any) -> float:
    return 12 * matrix.nnz if sparse.issparse(matrix) else getattr(matrix, "nbytes", np.inf)


def _mark(matrix: Any) -> float:
    """A sum that any scaling changes."""
    values = matrix.data if sparse.issparse(matrix) else matrix
    return float(np.square(values[:: 1 + values.size // 100_003], dtype=float).sum())


def _shallow_copy(data: Any, matrix: Any = None) -> Any:
    mappings = {
        name: {key: value for key, value in getattr(data, name).items() if key is not None}
        for name in ("obsm", "varm", "obsp", "varp", "layers", "uns")
    }
    raw = data.raw and {"X": data.raw.X, "var": data.raw.var}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About repeated names, which the user has been told of
        return type(data)(
            data.X if matrix is None else matrix,
            data.obs.copy(),
            data.var.copy(),
            raw=raw,
            **mappings,
        )


def _check_view(stored: Any, shape: tuple[int, int]) -> None:
    """A view of a file is read at one go, so its size is judged from the file's."""
    size = 12 * stored["data"].size if hasattr(stored, "keys") else stored.nbytes
    whole = stored.attrs["shape"] if hasattr(stored, "keys") else stored.shape
    within_memory(3 * size * shape[0] / whole[0], "Reading this view of a file", TOO_LARGE)


def in_memory(matrix: Any, columns: list[int] | None = None) -> Matrix:
    """`matrix`, or those columns. One on disk or in Dask is read in blocks, if it will fit."""
    if isinstance(matrix, pd.DataFrame):
        matrix = matrix.to_numpy()
    if sparse.issparse(matrix) or isinstance(matrix, np.ndarray):
        if columns is None:
            return matrix
        if sparse.issparse(matrix) and matrix.format not in ("csr", "csc"):
            matrix = matrix.tocsr()
        return matrix[:, columns]
    rows, width = matrix.shape
    if getattr(matrix, "format", None) == "csc":
        return _columns_on_disk(matrix, columns)
    step, blocks, size = max(1, BLOCK_CELLS // width), [], 0
    if lazy := hasattr(matrix, "compute"):
        step = max(step, matrix.chunksize[0])
    for start in range(0, rows, step):
        report("Reading", start / rows)
        block = matrix[start : start + step]
        blocks.append(in_memory(block.compute() if lazy else block, columns))
        size += (12 if sparse.issparse(blocks[-1]) else 8) * blocks[-1].size
        whole = size * rows / min(start + step, rows)
        within_memory(3 * whole - size, f"Reading {rows:,} cells", TOO_LARGE)
    return sparse.vstack(blocks, "csr") if sparse.issparse(blocks[0]) else np.concatenate(blocks)


def _columns_on_disk(matrix: Any, columns: list[int] | None) -> Any:
    counts = np.diff(matrix.group["indptr"][:])[slice(None) if columns is None else columns]
    within_memory(36 * counts.sum(), f"Reading {matrix.shape[0]:,} cells", TOO_LARGE)
    return matrix.to_memory() if columns is None else matrix[:, columns]
