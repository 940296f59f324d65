"""Colab, as its source describes it: its own cell ids, and no messages from threads."""

import sys
import threading
from types import ModuleType

import dqc_widget as dqc
from dqc_widget.runtime import kernel
from dqc_widget.view.widgets import hosts

from .test_viewer import assert_shows


def test_a_colab_cell_is_recognised(monkeypatch):
    monkeypatch.setattr(kernel, "request", lambda: {"metadata": {"colab": {"cell_id": "a1"}}})
    assert kernel.cell_id() == "a1" and kernel.runs_a_cell()
    assert not hosts.threads_are_mute()
    monkeypatch.setitem(sys.modules, "google.colab", ModuleType("google.colab"))
    assert hosts.threads_are_mute()


def test_nothing_is_sent_from_a_thread_and_asking_brings_it_all(crabs, monkeypatch):
    monkeypatch.setattr(hosts, "threads_are_mute", lambda: True)
    ex, senders = dqc.explore(crabs), set()
    viewer, controls = ex.viewer, ex.controls
    for widget in (viewer, controls.status.text, controls.evolve.scan.widget):
        monkeypatch.setattr(
            widget, "_send", lambda *_, **__: senders.add(threading.current_thread())
        )
    ex.next_stage()
    ex.wait()
    assert viewer.polls and "Ready" not in controls.status.text.value
    while viewer.polls:
        viewer._handle_custom_msg({"command": "poll"}, [])
    assert "Ready" in controls.status.text.value
    assert_shows(ex)
    assert senders == {threading.current_thread()}
