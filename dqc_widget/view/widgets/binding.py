"""Ties widgets to the parts of the state."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Any
from uuid import uuid4

import ipywidgets as widgets
from anywidget import AnyWidget
from traitlets import Bool, Dict, Unicode

from ...state.computation import Computation
from ..export.bundles import widget_module
from ..scene.director import Director, Source
from .hosts import Relay


class Binding:
    """Shows the state in controls, and passes the user's changes, and only those, back."""

    def __init__(self, computation: Computation) -> None:
        self._computation = computation
        self._local = threading.local()
        self._released = False
        self.relay = Relay()
        self._unfollow: list[Callable[[], None]] = []

    def follow(self, show: Callable[[], None], *sources: Source) -> None:
        """Call `show` now, and whenever one of the named traits of a part changes."""
        send = partial(self._show, show)

        def changed(change: Any) -> None:
            self.relay.deliver(send)

        for part, names in sources:
            part.observe(changed, names)
            self._unfollow.append(partial(part.unobserve, changed, names))
        changed(None)

    def release(self) -> None:
        """The widgets are closing, and the parts may live on."""
        self._released = True
        self.relay.close()
        while self._unfollow:
            self._unfollow.pop()()

    def refresh(self, show: Callable[[], None]) -> None:
        self.relay.deliver(partial(self._show, show))

    def _show(self, show: Callable[[], None]) -> None:
        with self._computation.lock:
            outer, self._local.showing = self._showing(), True
            try:
                if not self._released:
                    show()
            finally:
                self._local.showing = outer

    def _showing(self) -> bool:
        return getattr(self._local, "showing", False)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """An error from a control has no cell to appear under, so it goes in the widget."""
        try:
            if self._computation.status != "error":
                self._computation.problem = ""
            yield
        except Exception as error:
            self._computation.problem = str(error)

    def on_change(self, control: Any, act: Callable[[Any], Any]) -> None:
        def changed(change: Any) -> None:
            if not self._showing():
                with self.reporting():
                    act(change["new"])

        control.observe(changed, "value")

    def on_message(self, widget: Any, act: Callable[[dict[str, Any], list[Any]], Any]) -> None:
        def received(_: Any, message: dict[str, Any], buffers: list[Any]) -> None:
            if message.get("command") == "poll":
                self.relay.catch_up()
                return widget.send({})
            with self.reporting():
                act(message, buffers)

        widget.on_msg(received)

    def button(self, label: str, tooltip: str, act: Callable[[], Any], **options: Any) -> Any:
        def clicked(_: Any) -> None:
            with self.reporting():
                act()

        layout = {"width": "auto", "flex": "1 1 auto"}
        button = widgets.Button(description=label, tooltip=tooltip, layout=layout, **options)
        button.on_click(clicked)
        return button


class PageWidget(AnyWidget):
    """One of ours. The page needs `comm_id` to take up its messages again after a slow start."""

    comm_id = Unicode().tag(sync=True)

    def __init__(self, module: str, **traits: Any) -> None:
        self._esm, identity = widget_module(module), uuid4().hex
        super().__init__(model_id=identity, comm_id=identity, **traits)


class Panel(PageWidget):
    """A control that ipywidgets lacks. js/src/entries/panels.ts lists the kinds."""

    kind = Unicode().tag(sync=True)
    content = Dict().tag(sync=True)
    polls = Bool().tag(sync=True)

    def __init__(self, kind: str) -> None:
        super().__init__("panels.js", kind=kind, layout={"margin": "2px"})

    def send_file(self, name: str, content: bytes) -> None:
        """The page downloads it."""
        self.send({"file": f"dqc-{name}"}, [content])

    def send_figure(self, director: Director, kind: str, **options: Any) -> None:
        from ..figures.plotting import figure_file

        self.send_file(f"{kind}.svg", figure_file(director, kind, "svg", **options))


def tip(text: str) -> dict[str, str]:
    """A tooltip, as an argument. In ipywidgets 7, which Colab has, only buttons call it that."""
    return {"tooltip" if hasattr(widgets.DOMWidget, "tooltip") else "description_tooltip": text}


def row(*children: Any) -> Any:
    return widgets.HBox(children, layout={"align_items": "center", "flex": "none"})


def toggle(label: str, tooltip: str) -> Any:
    layout = {"width": "auto", "flex": "1 1 0"}
    return widgets.ToggleButton(description=label, tooltip=tooltip, layout=layout)


def checkbox(label: str, tooltip: str, value: bool = False) -> Any:
    layout = {"width": "auto", "flex": "none"}
    return widgets.Checkbox(value, description=label, indent=False, layout=layout, **tip(tooltip))


def caption(text: str, kind: str = "note") -> str:
    """HTML that shows `text` as it is."""
    return f'<div class="dqc-{kind}">{escape(text)}</div>' if text else ""


def set_visible(widget: Any, visible: bool) -> None:
    widget.layout.display = None if visible else "none"


def close_all(root: Any, closed: set[int] | None = None) -> None:
    """Close a widget and every widget that it refers to, layouts and styles included."""
    closed = set() if closed is None else closed
    if isinstance(root, dict):
        root = list(root.values())
    if isinstance(root, list | tuple):
        for item in root:
            close_all(item, closed)
    elif isinstance(root, widgets.Widget) and id(root) not in closed:
        closed.add(id(root))
        parts = [getattr(root, key, None) for key in root.keys]
        root.close()
        close_all(parts, closed)
