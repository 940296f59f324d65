"""Each part alone, with none of the others."""

import threading

import numpy as np
import pytest

import dqc_widget as dqc
from dqc_widget.model.settings import Settings
from dqc_widget.state.computation import Computation
from dqc_widget.state.labelling import Labelling
from dqc_widget.state.lock import StateLock
from dqc_widget.state.plan import SETTINGS, Plan
from dqc_widget.state.view import Playhead, Selection, View
from dqc_widget.tables.reading import read_table
from tests.samples import blobs


def changes(part, name):
    seen = []
    part.observe(lambda change: seen.append(change["new"]), name)
    return seen


def test_computation():
    computation = Computation(Plan(read_table(blobs(30)[0]), Settings()))
    statuses = changes(computation, "status")
    computation.change(sigma=2)
    assert computation.result().motion.sigma == 2 and computation.setting("mass") == 1 / 16
    computation.change(sigma=2.0)
    assert statuses == ["computing", "ready"]


def test_labelling_makes_nested_edits_one_step():
    labelling = Labelling()
    with labelling.history.step():
        for name in "ab":
            labelling.edit(lambda now, name=name: now.assigned(name, [ord(name) % 2], 2))
    labelling.edit(lambda now: now)
    assert (labelling.clusters.names, labelling.history.sizes) == (["a", "b"], (1, 0))
    labelling.history.undo()
    assert labelling.clusters.names == []


def test_selection():
    selection = Selection()
    selection.select(np.array([4]))
    selection.select(selection.combined(np.array([1, 2]), "add"))
    assert (selection.rows.tolist(), selection.focus) == ([1, 2, 4], 4)
    assert selection.chosen_among(np.array([7, 8])) == 7


def test_playhead_returns_to_the_frame_that_was_wanted():
    playhead = Playhead()
    frames = changes(playhead, "frame")
    playhead.fit(30)
    playhead.seek(20, playing=False)
    for last in (0, 60):
        playhead.fit(last)
    assert frames == [20, 0, 20]


def test_view_stays_flat_in_another_space():
    view = View()
    view.choose_axes(["d", "a"], list("abcd"))
    assert (view.axes, view.axes_within(3)) == ((3, 0), (0, 1))
    with pytest.raises(ValueError, match="axes"):
        view.choose_axes(["e", "a"], list("abcd"))


def test_the_lock_is_held_by_one_thread_only():
    lock, elsewhere = StateLock(), []
    with lock, lock:
        thread = threading.Thread(target=lambda: elsewhere.append(lock.held))
        thread.start()
        thread.join()
        assert lock.held
    assert (elsewhere, lock.held) == ([False], False)


def test_every_declared_setting_is_a_trait_with_its_help():
    traits = dqc.Explorer.class_traits()
    assert all(traits[name].help and not traits[name].read_only for name in SETTINGS)
