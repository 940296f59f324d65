"""The two ways to make an Explorer."""

import os
from typing import Any, Literal

from .explorer import Explorer, unpickle  # noqa: F401  (Older pickles look here.)
from .model.settings import Settings, is_automatic
from .runtime.atomic import PathLike, checked_target
from .runtime.checks import DaskClient
from .state.archive.saved_state import read_state
from .state.autosave import Keeping
from .state.parts import Call, Parts
from .state.plan import Plan
from .state.view import ColorChoice
from .tables.names import names_among
from .tables.reading import read_table
from .tables.source import FileOptions
from .view.widgets.hosts import variable_holding


def explore(
    data: Any,
    *,
    columns: Any = None,
    exclude: Any = None,
    layer: str | None = None,
    sheet: str | None = None,
    header: int | Literal[False] | None = None,
    sep: str | None = None,
    transpose: bool = False,
    color: Any = None,
    prepare: str | None = None,
    embedding: Any = None,
    sigma: float | None = None,
    mass: float | None = None,
    stages: int | None = None,
    equalise: bool | None = None,
    filter_iterations: int = 0,
    basis: Any = None,
    missing: Literal["raise", "drop", "impute"] | None = None,
    categories: Any = None,
    batch: Any = None,
    client: DaskClient = None,
    autosave: PathLike | Literal[False] | None = None,
) -> Explorer:
    """Watch the rows of `data` gather into clusters. Returns at once, and computes behind.

    Parameters
    ----------
    data : DataFrame (pandas, polars, Arrow), array, list, sparse matrix, AnnData or Dask array
        One row per sample. It is never changed. Or the path of a CSV, TSV, Excel, Parquet,
        Matrix Market or h5ad file, or of a Parquet, Zarr or 10x folder.
    columns : list of names, or a mask, optional
        The features; by default every numeric column but keys, codes and flags, and `categories`.
        For AnnData, also a key of `obsm`, or a column of `var` such as "highly_variable".
    exclude : list of names, optional
        Columns that are no features, but stay for colour and comparison, such as outcomes.
    layer : str, optional
        For AnnData, the layer to read in place of `X`, or "raw".
    sheet : str, optional
        For the path of a workbook, the sheet to read.
    header : int or False, optional
        For the path of a text file or workbook, the line that has the headings, counted from 0.
        False if there are none. By default it is guessed, and a note says so if that is in doubt.
    sep : str, optional
        For the path of a text file, its separator. By default it is found.
    transpose : bool
        Whether the columns are the things to cluster, as in a file of genes by cells.
    color : name of a column, or one value per row, optional
        Colours the points, and plays no part in the clustering.
    prepare : "none", "standardise", "counts", "log", "shape", "directions" or "categories"
        What is done to the values. By default it is chosen from what the whole table looks like.
    embedding : "map", "flat", "linear", "paper", "passthrough" or a transformer, optional
        By default a neighbour map, unless it would add nothing to the linear axes. "flat" is one
        in two dimensions. The last three get no preparation unless `prepare` names one.
    sigma : float, optional
        How far each point feels its neighbours, in the units of the axes. A wider one gives fewer
        clusters. Found from the data.
    mass : float, optional
        Lighter points slip over small bumps, and give fewer clusters. Defaults to 1 / 4σ².
    stages : int, optional
        How many stages the first run has: three, or one with the last three kinds of `embedding`.
    equalise : bool, optional
        Whether full and thin parts pull alike, so that strands thin out and nothing gathers along
        them. By default they do if the table shows no groups.
    filter_iterations : int
        Passes of the SVD-entropy feature filter, made before the embedding.
    basis : int or array of centres, optional
        The most centres to use, by default 200, or more for many rows or groups. With the last
        three kinds of `embedding`, every row is one up to 2,000 rows, and at most 1,200 above.
    missing : "raise", "drop" or "impute", optional
        What to do about NaN and infinity: refuse them, skip those rows, or fill them in from
        similar rows. By default they are filled in, as are codes such as -999.
    categories : bool or list of names, optional
        Which text, category and boolean columns are features. By default, all that sort the rows
        if they are about half of the columns or more.
    batch : name of a column, several, or one value per row, optional
        The batches are aligned before the map is made.
    client : dask.distributed.Client, optional
        Runs the work over rows on a cluster.
    autosave : path, optional
        Keeps your clusters there as they change, and takes them up again on the same data. By
        default that happens once you have pressed "Keep them" for this table; False prevents it.

    Examples
    --------
    >>> from dqc_widget.datasets import load_crabs
    >>> explore(load_crabs(), color="group").positions().shape
    (200, 5)
    """
    file = FileOptions(sheet, header, sep)
    table = read_table(
        data,
        columns=columns,
        exclude=exclude,
        color=color,
        categories=categories,
        batch=batch,
        missing=missing,
        layer=layer,
        file=file,
        transpose=transpose,
        every_number=not is_automatic(embedding),
        client=client,
    )
    settings = Settings().changed(
        table,
        prepare=prepare,
        embedding=embedding,
        sigma=sigma,
        mass=mass,
        stages=stages,
        equalise=equalise,
        filter_iterations=filter_iterations,
        basis=basis,
    )
    parts = Parts(Plan(table, settings), client)
    parts.view.color = ColorChoice.of(color, table)
    is_path = isinstance(data, str | bytes | os.PathLike)
    samples = names_among(exclude) if transpose else []  # The table no longer has those.
    parts.call = Call(
        variable=repr(os.fsdecode(data)) if is_path else variable_holding(data),
        columns=None if columns is None else table.obsm_key or list(table.features),
        color=parts.view.color.column,
        autosave=autosave,
        features=table.features,
        exclude=[*dict.fromkeys([*samples, *table.excluded])],
        file=file,
        transpose=transpose,
        automatic=settings.is_automatic,
    )
    explorer = Explorer(parts, Keeping.begun(parts, autosave))
    parts.computation.request(parts.computation.plan)
    return explorer


def load(path: PathLike, *, embedding: Any = None, client: DaskClient = None) -> Explorer:
    """Open what `Explorer.save` or `autosave=` wrote. Saved frames are not computed again.

    A file holds no code, so it cannot hold a transformer of your own. Pass that as `embedding`
    if you want to add points, change the filter or remove clusters.
    """
    parts = read_state(path, embedding, client)
    return Explorer(parts, Keeping(parts, checked_target(path)))
