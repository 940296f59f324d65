"""Colab, as its source describes it: its own cell ids, and no messages from threads."""

import sys
import threading
from types import ModuleType

import dqc_widget as dqc
from dqc_widget.runtime import kernel
from dqc_widget.view.widgets import hosts

from .helpers import send, sent_by
from .test_viewer import assert_shows


def test_a_colab_cell_is_recognised(monkeypatch):
    monkeypatch.setattr(kernel, "request", lambda: {"metadata": {"colab": {"cell_id": "a1"}}})
    assert kernel.cell_id() == "a1" and kernel.runs_a_cell()
    assert not hosts.threads_are_mute()
    monkeypatch.setitem(sys.modules, "google.colab", ModuleType("google.colab"))
    assert hosts.threads_are_mute()


def test_nothing_is_sent_from_a_thread_and_asking_brings_it_all(crabs, monkeypatch):
    monkeypatch.setitem(sys.modules, "google.colab", ModuleType("google.colab"))
    ex = dqc.explore(crabs)
    viewer, controls = ex.viewer, ex.controls
    widgets = viewer, controls.status.text, controls.evolve.scan.widget
    senders = [sent_by(widget, lambda *_: threading.current_thread()) for widget in widgets]
    ex.next_stage()
    ex.wait()
    assert viewer.polls and "Ready" not in controls.status.text.value
    while viewer.polls:
        send(viewer, command="poll")
    assert "Ready" in controls.status.text.value
    assert_shows(ex)
    assert set().union(*senders) == {threading.current_thread()}
