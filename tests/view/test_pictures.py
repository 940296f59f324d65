import json
from dataclasses import asdict

import numpy as np
import pytest
from PIL import Image, ImageColor

import dqc_widget as dqc
from dqc_widget.state.view import Camera
from dqc_widget.view.widgets.saved_copy import snapshot
from tests.samples import blobs

from .helpers import inside, send

RED, BLUE = "#ff0000", "#0000ff"


def where(path, color):
    """The mean x of the pixels near `color`, if there are any."""
    pixels = np.asarray(Image.open(path).convert("RGB")).astype(int)
    _, xs = np.nonzero(np.abs(pixels - ImageColor.getrgb(color)).max(axis=2) < 75)
    return xs.mean() if len(xs) else None


def move_camera(ex, **changes):
    send(ex.viewer, command="camera", camera=asdict(Camera(**changes)), source="test")


@pytest.fixture
def pair():
    ex = dqc.explore(blobs(60, 2, 3)[0], sigma=1.5)
    ex.assign("right", range(30), RED)
    ex.assign("left", range(30, 60), BLUE)
    return ex


def test_a_png_has_its_size_and_follows_the_camera(pair, tmp_path):
    path = tmp_path / "figure.png"
    pair.to_png(path, size=(800, 600))
    assert Image.open(path).size == (800, 600)
    assert where(path, RED) > where(path, BLUE) + 100
    move_camera(pair, azimuth=np.pi)
    pair.to_png(path)
    apart = where(path, BLUE) - where(path, RED)
    assert apart > 100
    move_camera(pair, azimuth=np.pi, zoom=0.4)
    pair.to_png(path)
    assert 0 < where(path, BLUE) - where(path, RED) < 0.6 * apart
    pair.hide("right")
    pair.to_png(path)
    assert where(path, RED) is None and where(path, BLUE)


def test_a_gif_loops_through_the_frames(pair, tmp_path):
    pair.to_gif(tmp_path / "figure.gif", size=(320, 240))
    gif = Image.open(tmp_path / "figure.gif")
    first = np.asarray(gif.convert("RGB"))
    gif.seek(gif.n_frames - 1)
    assert gif.n_frames > 20 and gif.info["loop"] == 0
    assert (np.ptp(first, axis=2) > 100).sum() > 1.3 * (
        np.ptp(gif.convert("RGB"), axis=2) > 100
    ).sum()


def test_a_page_holds_no_markup_of_the_users_and_no_address(pair, tmp_path):
    pair.rename("left", "</script><img src=x>")
    pair.to_html(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "<img src" not in page and "http" not in page
    assert page.count("</script>") == 3


def test_bad_paths_and_sizes_are_named(pair, tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        pair.to_html(tmp_path / "nowhere" / "page.html")
    with pytest.raises(ValueError, match="size must be"):
        pair.to_png(tmp_path / "figure.png", size=(10**6, 300))
    assert not list(tmp_path.iterdir())


def test_a_large_snapshot_is_thinned_and_says_so(rng):
    ex = dqc.explore(rng.normal(size=(120_000, 3)), color=rng.random(120_000), sigma=1.0, basis=30)
    bundle = snapshot(inside(ex)[1].picture(), "name", 1)
    assert 1e6 < len(json.dumps(bundle)) < 2.5e6
    assert "Thinned to" in bundle["text/html"]


@pytest.mark.parametrize(
    ("suffix", "start"),
    [("svg", b"<?xml"), ("PDF", b"%PDF"), ("jpg", b"\xff\xd8"), ("v2", b"\x89PNG")],
)
def test_the_suffix_decides_the_format(pair, tmp_path, suffix, start):
    pair.to_png(tmp_path / f"figure.{suffix}")
    assert (tmp_path / f"figure.{suffix}").read_bytes().startswith(start)
    with pytest.raises(ValueError, match=r"Cannot write a \.mp4 file"):
        pair.to_gif(tmp_path / "figure.mp4")
