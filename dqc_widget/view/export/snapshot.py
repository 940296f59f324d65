"""The output that a saved notebook keeps: a player, and a moving picture for when it cannot run."""

import base64
from html import escape

from ..scene.picture import Picture
from .animation import Frames, animate, encode
from .html import player_page
from .terrain import Terrain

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


def _wrapped(name: str, revision: int, body: str) -> str:
    return f'<div class="dqc-snapshot dqc-{name} dqc-{name}-{revision}">{_STYLE}{body}</div>'


def placeholder(name: str, revision: int, text: str) -> dict[str, str]:
    body = f"<span>{escape(text)}</span>"
    return {"text/html": _wrapped(name, revision, body), "text/plain": text}


def _surface_image(terrain: Terrain) -> tuple[str, str]:
    from ..figures.potential import potential_file

    png = base64.b64encode(potential_file(terrain, "png")).decode()
    return png, f'<div><img alt="The potential" src="data:image/png;base64,{png}"></div>'


def surface_snapshot(terrain: Terrain, name: str, revision: int) -> dict[str, str]:
    png, body = _surface_image(terrain)
    html = _wrapped(name, revision, body)
    return {"text/html": html, "image/png": png, "text/plain": "The potential"}


def snapshot(
    picture: Picture, name: str, revision: int, terrain: Terrain | None = None
) -> dict[str, str]:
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
