"""What the page does to a widget, and the one way in for what only a browser would reach."""

import gc
from unittest.mock import Mock

import ipywidgets
from ipykernel.kernelbase import Kernel


def connected(widget):
    """Its comm. Old versions neither send nor receive unless there seems to be a kernel."""
    widget.comm.kernel = Mock(Kernel, shell=None)
    return widget.comm


def send(widget, buffers=(), **message):
    """A message from the page."""
    connected(widget).handle_msg(
        {"content": {"data": {"method": "custom", "content": message}}, "buffers": list(buffers)}
    )


def sent_by(widget, note):
    """A list that gets a note of each message to the page."""
    notes = []
    connected(widget).send = lambda data=None, buffers=None: notes.append(note(data, buffers or []))
    return notes


def open_widgets(kind=ipywidgets.Widget):
    gc.collect()
    return {o.model_id for o in gc.get_objects() if issubclass(type(o), kind) and o.comm}


def inside(ex):
    """The explorer's `Widgets` and its `Director`, which no public name leads to."""
    return ex._widgets, ex._director
