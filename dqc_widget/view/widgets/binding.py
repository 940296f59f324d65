"""Ties widgets to the parts of the state."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Any, TypeVar
from uuid import uuid4

import ipywidgets as widgets
from anywidget import AnyWidget
from traitlets import Bool, Bunch, Dict, Unicode

from ...runtime.progress import listening
from ...runtime.threads import Job, Worker
from ...state.computation import Computation
from ..export.bundles import widget_module
from ..scene.director import Director, Source
from ..scene.keyframes import Payload
from .hosts import Relay

Result = TypeVar("Result")
Buffers = list[memoryview]


class Binding:
    """Shows the state in controls, and passes the user's changes, and only those, back."""

    def __init__(self, computation: Computation) -> None:
        self._computation = computation
        self._local = threading.local()
        self._released = False
        self.relay = Relay()
        self._teardown: list[Callable[[], None]] = []

    def follow(self, show: Callable[[], None], *sources: Source) -> None:
        """Call `show` now, and whenever one of the named traits of a part changes."""
        send = partial(self._show, show)

        def changed(_: Bunch) -> None:
            self.relay.deliver(send)

        for part, names in sources:
            part.observe(changed, names)
            self._teardown.append(partial(part.unobserve, changed, names))
        self.relay.deliver(send)

    def background(self, name: str, quiet_seconds: float) -> "Background":
        work = Background(self, name, quiet_seconds)
        self._teardown.append(work.cancel)
        return work

    def release(self) -> None:
        """The widgets are closing, and the parts may live on."""
        self._released = True
        self.relay.close()
        while self._teardown:
            self._teardown.pop()()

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

    def on_change(self, control: widgets.ValueWidget, act: Callable[[Any], Any]) -> None:
        def changed(change: Bunch) -> None:
            if not self._showing():
                with self.reporting():
                    act(change["new"])

        control.observe(changed, "value")

    def on_message(self, widget: AnyWidget, act: Callable[[Payload, Buffers], object]) -> None:
        def received(_: AnyWidget, message: Payload, buffers: Buffers) -> None:
            if message.get("command") == "poll":
                self.relay.catch_up()
                return widget.send({})
            with self.reporting():
                act(message, buffers)

        widget.on_msg(received)

    def button(self, label: str, tooltip: str, act: Callable[[], object]) -> widgets.Button:
        def clicked(_: widgets.Button) -> None:
            with self.reporting():
                act()

        layout = {"width": "auto", "flex": "1 1 auto"}
        button = widgets.Button(description=label, tooltip=tooltip, layout=layout)
        button.on_click(clicked)
        return button


class Background:
    """Slow work for a widget. It starts once changes have stopped, and newer work replaces it."""

    def __init__(self, binding: Binding, name: str, quiet_seconds: float) -> None:
        self._binding, self._worker, self._quiet = binding, Worker(f"dqc-{name}"), quiet_seconds
        self.cancel = self._worker.cancel

    def start(self, work: Callable[[], Result], show: Callable[[Result], None]) -> None:
        def run(job: Job) -> None:
            with listening(lambda task, fraction: job.checkpoint()):
                result = work()
            job.checkpoint()
            self._binding.refresh(partial(show, result))

        self._worker.submit(run, self._quiet)


class Inputs(dict[str, tuple[object, ...]]):
    """What each part of a widget was last made from, so that none is made twice."""

    def changed(self, part: str, *inputs: object) -> bool:
        before, self[part] = self.get(part), inputs
        return before != inputs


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


def labelled(label: str, tooltip: str, label_width: str = "44px", **layout: str) -> dict[str, Any]:
    """The arguments of a control with a label before it. With no `layout` it fills its row."""
    look = {"style": {"description_width": label_width}, "layout": layout or {"width": "auto"}}
    return {"description": label, **tip(tooltip), **look}


def row(*children: widgets.Widget) -> widgets.HBox:
    return widgets.HBox(children, layout={"align_items": "center", "flex": "none"})


def toggle(label: str, tooltip: str) -> widgets.ToggleButton:
    layout = {"width": "auto", "flex": "1 1 0"}
    return widgets.ToggleButton(description=label, tooltip=tooltip, layout=layout)


def checkbox(label: str, tooltip: str, value: bool = False) -> widgets.Checkbox:
    layout = {"width": "auto", "flex": "none"}
    return widgets.Checkbox(value, description=label, indent=False, layout=layout, **tip(tooltip))


def caption(text: str, kind: str = "note") -> str:
    """HTML that shows `text` as it is."""
    return f'<div class="dqc-{kind}">{escape(text)}</div>' if text else ""


def set_visible(widget: widgets.DOMWidget, visible: bool) -> None:
    widget.layout.display = None if visible else "none"


def close_all(root: object, closed: set[int] | None = None) -> None:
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
