"""What the page does to a widget, and the one way in for what only a browser would reach."""

import gc

import ipywidgets


def send(widget, buffers=(), **message):
    """A message from the page."""
    widget.comm.handle_msg(
        {"content": {"data": {"method": "custom", "content": message}}, "buffers": list(buffers)}
    )


def sent_by(widget, note):
    """A list that gets a note of each message to the page."""
    notes = []
    widget.comm.kernel = True  # ipywidgets 7 sends nothing unless there seems to be one.
    widget.comm.send = lambda data=None, buffers=None: notes.append(note(data, buffers or []))
    return notes


def open_widgets(kind=ipywidgets.Widget):
    gc.collect()
    return {o.model_id for o in gc.get_objects() if issubclass(type(o), kind) and o.comm}


def inside(ex):
    """The explorer's `Widgets` and its `Director`, which no public name leads to."""
    return ex._widgets, ex._director
