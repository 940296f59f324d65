"""The second output under a widget, which a saved notebook keeps: a player, and a moving image."""

import base64
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from html import escape

import ipywidgets as widgets
from IPython.display import display, update_display

from ...runtime.kernel import is_unattended, kernel_shell
from ...runtime.progress import listening
from ...runtime.threads import Job, Worker
from ..export.animation import Frames, animate, encode
from ..export.html_page import player_page
from ..scene.picture import Picture
from ..scene.terrain import Terrain
from .hosts import Relay

MOST_BYTES = 4_700_000
SIZE = (640, 480)
PICTURE_ROWS = 6_000
PICTURE_FRAMES = 12

# An untrusted notebook loses the style and the frame, which leaves the image. A trusted one hides
# the image, and the widget above if it is dead. A live widget hides this whole output.
_STYLE = """<style>
.dqc-snapshot > img, .dqc-snapshot > p { display: none; }
.dqc-snapshot > iframe { width: 100%; max-width: 900px; height: 540px; border: 0; }
body[data-jp-theme-light] .dqc-snapshot > iframe { color-scheme: light; }
body[data-jp-theme-light="false"] .dqc-snapshot > iframe { color-scheme: dark; }
.jp-OutputArea-child:has(+ .jp-OutputArea-child .dqc-snapshot):not(:has(.jp-OutputArea-output > *))
{ display: none; }
@media (scripting: none) {
.dqc-snapshot > img { display: block; }
.dqc-snapshot > iframe { display: none; }
}
</style>"""
QUIET_SECONDS = 0.35
Bundle = dict[str, str]


def _wrapped(name: str, revision: int, body: str) -> str:
    return f'<div class="dqc-snapshot dqc-{name} dqc-{name}-{revision}">{_STYLE}{body}</div>'


def placeholder(name: str, revision: int, text: str) -> Bundle:
    body = f"<span>{escape(text)}</span>"
    return {"text/html": _wrapped(name, revision, body), "text/plain": text}


def _surface_image(terrain: Terrain) -> tuple[str, str]:
    from ..figures.potential import potential_file

    png = base64.b64encode(potential_file(terrain, "png")).decode()
    return png, f'<div><img alt="The potential" src="data:image/png;base64,{png}"></div>'


def surface_snapshot(terrain: Terrain, name: str, revision: int) -> Bundle:
    png, body = _surface_image(terrain)
    html = _wrapped(name, revision, body)
    return {"text/html": html, "image/png": png, "text/plain": "The potential"}


def snapshot(picture: Picture, name: str, revision: int, terrain: Terrain | None = None) -> Bundle:
    """A MIME bundle of under 5 MB. `name` and `revision` let a live view find it."""
    surface = "" if terrain is None else _surface_image(terrain)[1]
    rows = len(picture.model.rows)
    frames = Frames(picture, SIZE, PICTURE_ROWS)
    moving = base64.b64encode(animate(frames, "WEBP", PICTURE_FRAMES)).decode()
    last = base64.b64encode(encode(frames.draw(picture.model.n_frames - 1))).decode()
    page = player_page(picture, MOST_BYTES - len(moving) - len(last) - len(surface))
    text = f"{rows:,} rows clustering over {picture.model.n_frames} frames"
    thinned = f"Thinned to {PICTURE_ROWS:,} of {rows:,} rows. " if rows > PICTURE_ROWS else ""
    body = (
        f'<img alt="{text}" src="data:image/webp;base64,{moving}">'
        f"<p>{thinned}Trust this notebook to turn and scrub the picture.</p>"
        f'<iframe title="{text}" sandbox="allow-scripts allow-downloads" allow="fullscreen *" '
        f'srcdoc="{escape(page)}"></iframe>{surface}'
        "<div><small>This is a saved copy. Run the cell to steer it.</small></div>"
    )
    return {"text/html": _wrapped(name, revision, body), "image/png": last, "text/plain": text}


def hider(widget: widgets.DOMWidget, name: str) -> widgets.HTML:
    """For `widget` to carry. It hides the saved copy, or with no kernel the widget itself."""
    widget.add_class(f"dqc-live-{name}")
    saved = f".dqc-snapshot.dqc-{name}"
    live = f".dqc-live-{name}:not(.jupyter-widgets-disconnected)"
    rule = (
        f"<style>body:has({live}) :is({saved}, .jp-OutputArea-child:has({saved})), "
        f".dqc-live-{name}.jupyter-widgets-disconnected {{ display: none; }}</style>"
    )
    return widgets.HTML(rule, layout={"display": "none"})


class SavedCopy:
    """`render(name, revision)` makes the copy, or returns None while there is nothing to keep."""

    def __init__(
        self,
        name: str,
        render: Callable[[str, int], Bundle | None],
        relay: Relay,
        finish_work: Callable[[], object] = lambda: None,
        on_revision: Callable[[int], object] = lambda revision: None,
    ) -> None:
        self._name, self._render, self._relay = name, render, relay
        self._finish_work, self._on_revision = finish_work, on_revision
        self._revision = 0
        self._displayed = self._stale = self._unattended = False
        self._worker = Worker("dqc-snapshot")
        self._lock = threading.RLock()

    def display(self, widget: widgets.Widget) -> None:
        shell = kernel_shell()
        if shell is None:
            print("This needs a Jupyter notebook. In a script, use to_html() or to_png().")
            return
        view = {"model_id": widget.model_id, "version_major": 2, "version_minor": 0}
        # Empty text, so that a widget with no kernel behind it leaves nothing to see.
        display({"application/vnd.jupyter.widget-view+json": view, "text/plain": ""}, raw=True)
        self.finish_each_cell_if_unattended()
        if self._unattended:
            self._finish_work()
        with self._lock:
            self._displayed = True
            bundle = self._next() or placeholder(self._name, self._revision, "Still computing.")
            display(bundle, raw=True, display_id=self._name)
            self._on_revision(self._revision)

    def finish_each_cell_if_unattended(self) -> None:
        if is_unattended() and not self._unattended:
            self._unattended = True
            kernel_shell().events.register("post_run_cell", self.flush)

    def renew(self) -> None:
        """Bring the copy up to date soon, once the changes have stopped."""
        self._stale = True
        if self._displayed and not self._unattended:
            self._worker.submit(self._renew_in_background, QUIET_SECONDS)

    def flush(self, *_: object) -> None:
        if self._displayed or self._unattended:
            self._finish_work()
        if self._displayed:
            self._update()

    def close(self) -> None:
        self._displayed = False
        self._worker.cancel()
        if self._unattended:
            with suppress(ValueError):
                kernel_shell().events.unregister("post_run_cell", self.flush)

    def _renew_in_background(self, job: Job) -> None:
        with listening(lambda task, fraction: job.checkpoint()):
            self._update()

    def _update(self) -> None:
        with self._lock:
            if self._stale and (bundle := self._next()):
                self._relay.deliver(partial(self._send, bundle, self._revision))

    def _send(self, bundle: Bundle, revision: int) -> None:
        if self._displayed and revision == self._revision:
            update_display(bundle, raw=True, display_id=self._name)
            self._on_revision(revision)

    def _next(self) -> Bundle | None:
        self._stale, bundle = False, None
        try:
            bundle = self._render(self._name, self._revision + 1)
        finally:
            self._stale |= bundle is None
        self._revision += bundle is not None
        return bundle
