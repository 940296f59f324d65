import gc
import threading
import weakref
import zlib
from unittest.mock import Mock

import anndata
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from numpy.testing import assert_allclose

import dqc_widget as dqc
from dqc_widget.view.scene.coordinates import EDGE
from dqc_widget.view.widgets import dashboard, saved_copy

from .helpers import inside, open_widgets, send, sent_by


def decoded(viewer):
    """What a browser would draw from the synced state: data coordinates by frame."""
    state, frames, before = viewer.get_state(), {}, 0
    axes, rows = state["scene"]["axes"], state["scene"]["rows"]
    batches = [state[f"batch_{slot}"] for slot in state["batches"]]
    listed = np.frombuffer(batches[0]["rows"], "<u4") if batches[0]["rows"] else slice(None)
    for batch in batches:
        low, high = np.frombuffer(zlib.decompress(batch["amounts"], -15), np.uint8).reshape(2, -1)
        coded = low + 256 * high.astype(int)
        amounts = np.where(coded % 2, -(coded + 1) // 2, coded // 2)
        moves = batch["weights"] @ amounts.reshape(len(batch["weights"][0]), -1)
        places = before + moves.reshape(len(moves), -1, 3)[..., : len(axes)] / 32767 * EDGE
        for frame, place in zip(batch["frames"], places, strict=True):
            assert frame not in frames
            frames[frame], before = np.full((rows, len(axes)), np.nan), place
            frames[frame][listed] = place * [a["half"] for a in axes] + [a["middle"] for a in axes]
    return frames


def assert_shows(ex):
    frames = decoded(ex.wait().viewer)
    assert list(frames) == sorted(frames)
    assert (min(frames), max(frames)) == (0, ex.n_frames - 1)
    half = ex.viewer.scene["axes"][0]["half"]
    middle = np.array([axis["middle"] for axis in ex.viewer.scene["axes"]])
    for frame, places in frames.items():
        expected = ex.positions(frame)[:, ex.axes].clip(middle - EDGE * half, middle + EDGE * half)
        assert_allclose(places, expected, atol=1e-3 * half)


def test_the_traits_hold_every_frame_after_any_change(ex):
    assert_shows(ex)
    changes = [
        lambda: [ex.next_stage() for _ in range(9)],
        lambda: ex.next_stage(40),
        lambda: setattr(ex, "axes", ("PC3", "PC1")),
        lambda: setattr(ex, "sigma", 0.1),
        lambda: ex.back(),
        lambda: (ex.assign("a", range(30)), ex.remove("a")),
    ]
    for change in changes:
        change()
        assert_shows(ex)


def test_a_new_stage_sends_only_its_own_frames(ex):
    sent = sent_by(ex.viewer, lambda _, buffers: sum(map(len, buffers)))
    ex.next_stage()
    ex.wait()
    assert 0 < sum(sent) < 8 * 200 * 3 * 2


def test_the_bounds_hold_still(ex):
    before = ex.viewer.scene["axes"]
    ex.sigma = 0.3
    ex.next_stage()
    assert ex.wait().viewer.scene["axes"] == before


def test_the_distance_plot_follows_the_clicked_row(ex):
    plot = ex.distance_plot
    ex.selection = [17]
    assert_allclose(decoded(plot)[90], np.c_[np.arange(200), ex.distances(17)], atol=5e-3)
    assert (plot.colors, plot.flags) == (ex.viewer.colors, ex.viewer.flags)


def test_a_dropped_explorer_is_freed_with_all_its_widgets(crabs):
    before = open_widgets()
    ex = dqc.explore(crabs, sigma=1.0).wait()
    assert inside(ex)[0].layout and ex.distance_plot and ex.potential_surface
    inside(ex)[1].computation.worker.join()
    reference = weakref.ref(ex)
    del ex
    assert not open_widgets() - before
    assert reference() is None


def test_an_explorer_dropped_while_its_saved_copy_is_drawn_leaves_nothing(crabs, monkeypatch):
    drawing, dropped, updates = threading.Event(), threading.Event(), Mock()

    def held_snapshot(*arguments):
        drawing.worker = threading.current_thread()
        drawing.set()
        dropped.wait()
        return {"text/plain": "late"}

    monkeypatch.setattr(saved_copy, "kernel_shell", Mock)
    monkeypatch.setattr(saved_copy, "display", Mock())
    monkeypatch.setattr(saved_copy, "update_display", updates)
    before = open_widgets()
    ex = dqc.explore(crabs, sigma=1.0).wait()
    DisplayFormatter().format(ex)
    monkeypatch.setattr(dashboard, "snapshot", held_snapshot)
    ex.color = "sex"
    assert drawing.wait(60)
    del ex
    gc.collect()
    dropped.set()
    drawing.worker.join()
    assert not open_widgets() - before
    updates.assert_not_called()


def test_many_rows_cost_few_bytes_and_under_a_pixel(rng):
    points = rng.normal(size=(12_000, 3)) + 6 * rng.normal(size=(6, 3))[np.arange(12_000) % 6]
    ex = dqc.explore(points).wait()
    state, pixel = ex.viewer.get_state(), ex.viewer.scene["axes"][0]["half"] / 250
    assert sum(len(state[f"batch_{slot}"]["amounts"]) for slot in state["batches"]) < 30 * 12_000
    for frame, places in decoded(ex.viewer).items():
        assert np.quantile(np.abs(places - ex.positions(frame)), 0.999) < pixel / 2


def test_a_scatter_shows_two_columns_and_shares_the_selection(crabs):
    crabs.loc[3, "CW"] = np.nan
    ex = dqc.explore(crabs, color="group")
    plot = ex.scatter("FL", "CW")
    expected = crabs[["FL", "CW"]].mask(crabs["CW"].isna(), axis=0)
    for places in decoded(plot).values():
        assert_allclose(places, expected, atol=0.01)
    send(plot, [bytes([6, *[0] * 24])], command="select", mode="replace")
    assert ex.selection.tolist() == [1, 2]
    assert (plot.colors, plot.flags) == (ex.viewer.colors, ex.viewer.flags)
    for bad, message in [(("FL", "sex"), "'sex' holds no numbers"), (("FL",), "two columns")]:
        with pytest.raises(ValueError, match=message):
            ex.scatter(*bad)


def test_a_scatter_of_a_tissue(rng):
    cells = anndata.AnnData(
        rng.normal(size=(60, 5)), obsm={"spatial": rng.random((60, 2)) * [9, 1]}
    )
    ex = dqc.explore(cells)
    plot = ex.scatter("spatial")
    assert_allclose(decoded(plot)[0], cells.obsm["spatial"], atol=1e-3)
    assert not plot.scene["stretch"]
