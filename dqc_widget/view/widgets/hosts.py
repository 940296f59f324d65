"""What notebook hosts need: an explorer kept alive while shown, and a relay for mute threads."""

import gc
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from traitlets import HasTraits

from ...runtime import kernel
from ...runtime.threads import any_at_work, on_a_worker

# By cell id: the objects that the cell's output shows, each with the cell's execution count.
_kept: dict[str | None, list[tuple[object, int]]] = {}
_released: list[object] = []


def variable_holding(value: object) -> str | None:
    """The notebook's name for `value`."""
    names = list(getattr(kernel.shell(), "user_ns", {}).items())
    return next((name for name, held in names if held is value and name[0] != "_"), None)


def keep_while_shown(owner: object) -> None:
    """Keep `owner` alive until the current cell runs again or is deleted."""
    shell, request = kernel.kernel_shell(), kernel.request()
    if shell is None or request.get("header", {}).get("msg_type") != "execute_request":
        return
    if _release not in shell.events.callbacks["pre_run_cell"]:
        shell.events.register("pre_run_cell", _release)
    shown = _kept.setdefault(kernel.cell_id(), [])
    if not any(kept is owner for kept, _ in shown):
        shown.append((owner, shell.displayhook.prompt_count))


def _release(_: object) -> None:
    shell, metadata = kernel.kernel_shell(), kernel.request().get("metadata", {})
    for cell in filter(None, [kernel.cell_id(), *metadata.get("deletedCells", [])]):
        for owner, number in _kept.pop(cell, []):
            _released.append(owner)
            # IPython's history of outputs would otherwise hold every earlier run's frames.
            for space, key in (
                (shell.user_ns.get("Out", {}), number),
                (shell.user_ns, f"_{number}"),
                (shell.user_ns_hidden, f"_{number}"),
            ):
                if space.get(key) is owner:
                    del space[key]
            if _collect not in shell.events.callbacks["post_run_cell"]:
                shell.events.register("post_run_cell", _collect)


def _collect(_: object) -> None:
    """Widgets that live on would be stored by "Save Widget State", each with all its frames."""
    shell = kernel.kernel_shell()
    shell.events.unregister("post_run_cell", _collect)
    shown = [owner for owners in _kept.values() for owner, _ in owners]
    stale = {id(owner) for owner in _released if not any(owner is other for other in shown)}
    for space in (shell.user_ns, shell.user_ns_hidden, vars(shell.displayhook)):
        for name in ("_", "__", "___"):
            if id(space.get(name)) in stale:
                space[name] = ""
    _released.clear()
    gc.collect()


def threads_are_mute() -> bool:
    marimo: Any = sys.modules.get("marimo")
    return "google.colab" in sys.modules or bool(marimo and marimo.running_in_notebook())


class Relay:
    def __init__(self) -> None:
        self._needed = threads_are_mute()
        self._waiting: dict[Callable[[], object], None] = {}
        self._askers: list[HasTraits] = []
        if self._needed and kernel.kernel_shell() is not None:
            kernel.kernel_shell().events.register("post_run_cell", self.catch_up)

    def deliver(self, send: Callable[[], object]) -> None:
        """Call `send` now if what it sends will arrive, and otherwise as soon as it will."""
        if self._needed and on_a_worker():
            self._waiting[send] = None
            return
        send()
        self._keep_asking(self._needed)

    def add_asker(self, widget: HasTraits) -> None:
        """`widget`'s views send {"command": "poll"} while its trait `polls` is true."""
        if self._needed:
            self._askers.append(widget)
            widget.set_trait("polls", True)

    def catch_up(self, *_: object) -> None:
        was_busy = any_at_work()
        for send in list(self._waiting):
            del self._waiting[send]
            send()
        self._keep_asking(was_busy or any_at_work() or bool(self._waiting))

    def close(self) -> None:
        self._waiting.clear()
        self._askers.clear()
        if self._needed and kernel.kernel_shell() is not None:
            with suppress(ValueError):
                kernel.kernel_shell().events.unregister("post_run_cell", self.catch_up)

    def _keep_asking(self, more: bool) -> None:
        for widget in self._askers:
            widget.set_trait("polls", more)
