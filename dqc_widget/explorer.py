"""The public face: `explore`, and the `Explorer` that it returns."""

import weakref
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .embedding.fitting import check_prepare, screens_columns
from .exploration.picture import Picture
from .exploration.plan import Plan
from .exploration.steering import check_setting
from .exploration.viewing import Viewing
from .export.archive.state import SavedState, read_state
from .export.atomic import PathLike, replacing
from .export.autosave import Autosave
from .export.code import as_code
from .export.html import player_page
from .export.images import Figure, animate, encode
from .tables.reading import read_table
from .widgets.notebook import keep_while_shown, variable_holding

if TYPE_CHECKING:
    from .widgets.controls import Controls
    from .widgets.parts import Parts
    from .widgets.surface import PotentialSurface
    from .widgets.viewer import DistancePlot, Viewer

GIF_FRAMES = 120
GIF_ROWS = 100_000
# How long displaying waits for a quick result, so that an immediate save already holds it.
DISPLAY_PATIENCE = 0.3


class Explorer(Viewing):
    """A table in motion. Make one with `explore` or `load`, and display it in a cell.

    Its traits are two-way with the controls. A row is always its position in the caller's table,
    and results wait for work under way.
    """

    _autosave: Autosave | None = None

    @cached_property
    def _parts(self) -> "Parts":
        from .widgets.parts import Parts  # Scripts do not pay for importing ipywidgets.

        parts = Parts(self)
        weakref.finalize(self, parts.close).atexit = False
        return parts

    def _part(self, name: str) -> Any:
        if self.status == "closed":
            raise RuntimeError("This explorer is closed; call explore() for a new one.")
        keep_while_shown(self)
        return getattr(self._parts, name)

    @property
    def viewer(self) -> "Viewer":
        """The animation alone."""
        return self._part("viewer")

    @property
    def controls(self) -> "Controls":
        """The tabs and the status line alone."""
        return self._part("controls")

    @property
    def distance_plot(self) -> "DistancePlot":
        """Every row's distance from the `focus` row, moving with the animation."""
        return self._part("distance_plot")

    @property
    def potential_surface(self) -> "PotentialSurface":
        """The potential over two dimensions, as a pythreejs scene."""
        self._result()
        return self._part("surface")

    def _ipython_display_(self) -> None:
        if self.status == "closed":
            print(self)
            return
        layout = self._part("layout")
        with suppress(TimeoutError):
            self._await(DISPLAY_PATIENCE)
        self._parts.saved.display(layout)

    def _shows_progress(self) -> bool:
        return "_parts" in vars(self) and self._parts.on_show

    def close(self) -> None:
        """Stop all work and close the widgets. The saved output and the results remain."""
        super().close()
        if self._autosave is not None:
            self._autosave.flush()
        if "_parts" in vars(self):
            self._parts.saved.flush()
            self._parts.close()

    def save(self, path: PathLike) -> None:
        """Keep the whole exploration in one file, for `load`. A failure keeps the old file."""
        self._await()
        SavedState.of(self).write(path)

    def to_code(self) -> str:
        """The cell that makes an explorer with the present settings."""
        self._await()
        return as_code(self)

    def _final_picture(self) -> Picture:
        return self._picture(self._result())

    def to_html(self, path: PathLike) -> None:
        """Write the player and its frames as one page that works offline."""
        _write(path, player_page(self._final_picture()).encode())

    def to_png(
        self, path: PathLike, frame: int | None = None, size: Sequence[int] = (1200, 900)
    ) -> None:
        """Write one frame from the current camera: by default the paused one, else the last."""
        picture = self._final_picture()
        if frame is None:
            frame = -1 if picture.playing else picture.frame
        _write(path, encode(Figure(picture, size).draw(picture.run.frame_index(frame))))

    def to_gif(self, path: PathLike, size: Sequence[int] = (640, 480)) -> None:
        """Write the animation from the current camera, as a loop."""
        _write(path, animate(Figure(self._final_picture(), size, GIF_ROWS), "GIF", GIF_FRAMES))

    def __repr__(self) -> str:
        table = self._plan.table
        return (
            f"<Explorer of {len(table):,} rows × {len(table.features):,} features: {self.status}>"
        )


def _write(path: PathLike, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def explore(
    data: Any,
    *,
    columns: Any = None,
    color: Any = None,
    prepare: str | None = None,
    embedding: Any = None,
    sigma: float | None = None,
    mass: float | None = None,
    filter_iterations: int = 0,
    basis: Any = None,
    missing: Literal["raise", "drop", "impute"] = "raise",
    client: Any = None,
    autosave: PathLike | None = None,
) -> Explorer:
    """Watch the rows of `data` gather into clusters. Returns at once, and computes behind.

    Parameters
    ----------
    data : DataFrame (pandas, polars, Arrow), array, list, sparse matrix, AnnData or Dask array
        One row per sample. It is never changed.
    columns : list of names, optional
        The features; by default every numeric column but keys, codes and flags.
        For AnnData, also a key of `obsm`.
    color : name of a column, or one value per row, optional
        Colours the points, and plays no part in the clustering.
    prepare : "none", "standardise", "counts", "log", "shape" or "basic", optional
        What is done to the values. By default it is chosen from what they look like.
    embedding : "map", "linear", "paper", "passthrough" or a scikit-learn transformer, optional
        By default a neighbour map, unless it would add nothing to the linear axes. The last three
        get no preparation unless `prepare` names one. A call that gives `sigma`, `mass` or
        centres, and neither `prepare` nor `embedding`, gets "basic" and "linear".
    sigma : float, optional
        How far each point feels its neighbours, in the embedding's units. Found from the data.
    mass : float, optional
        Lighter points slip over small bumps. Defaults to 1 / 4σ².
    filter_iterations : int
        Passes of the SVD-entropy feature filter, made before the embedding.
    basis : int or array of centres, optional
        The most centres to use. By default every row up to 2,000 rows, and at most 1,200 above.
    missing : "raise", "drop" or "impute"
        What to do about NaN and infinity: skip those rows, or fill in the column's median.
    client : dask.distributed.Client, optional
        Runs the work over rows on a cluster.
    autosave : path, optional
        Keeps your clusters there as they change, and takes them up again on the same data.

    Examples
    --------
    >>> from dqc_widget.datasets import load_crabs
    >>> explore(load_crabs(), color="group").positions().shape
    (200, 5)
    """
    pinned = sigma is not None or mass is not None or np.ndim(basis) > 0
    if pinned and prepare is None and embedding is None:
        prepare, embedding = "basic", "linear"
    screen = screens_columns(check_prepare(prepare), embedding)
    plan = Plan(
        read_table(
            data, columns=columns, color=color, missing=missing, client=client, screen=screen
        )
    )
    given = {"prepare": prepare, "embedding": embedding, "sigma": sigma, "mass": mass}
    given |= {"filter_iterations": filter_iterations, "basis": basis}
    settings = {name: check_setting(name, value, plan) for name, value in given.items()}
    explorer = Explorer(replace(plan, **settings), client)
    explorer.color = color
    explorer._given = {
        "variable": variable_holding(data),
        "columns": None if columns is None else plan.table.obsm_key or list(plan.table.features),
        "color": explorer.color if explorer._color_is_column() else None,
        "autosave": autosave,
    }
    if autosave is not None:
        explorer._autosave = Autosave(autosave)
        explorer._autosave.attach(explorer)
    explorer._request(explorer._plan)
    return explorer


def load(path: PathLike, *, embedding: Any = None, client: Any = None) -> Explorer:
    """Open what `Explorer.save` or `autosave=` wrote. Saved frames are not computed again.

    A file holds no code, so it cannot hold a transformer of your own. Pass that as `embedding`
    if you want to add points, change the filter or remove clusters.
    """
    return read_state(path, Explorer, embedding, client)
