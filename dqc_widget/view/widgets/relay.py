"""Colab and marimo lose what a background thread sends. There, updates wait until the page asks."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...runtime.kernel import kernel_shell
from ...runtime.worker import any_at_work, on_a_worker


def threads_are_mute() -> bool:
    marimo: Any = sys.modules.get("marimo")
    return "google.colab" in sys.modules or bool(marimo and marimo.running_in_notebook())


class Relay:
    def __init__(self) -> None:
        self._needed = threads_are_mute()
        self._waiting: dict[Callable[[], Any], None] = {}
        self._askers: list[Any] = []
        if self._needed and kernel_shell() is not None:
            kernel_shell().events.register("post_run_cell", self.catch_up)

    def deliver(self, send: Callable[[], Any]) -> None:
        """Call `send` now if what it sends will arrive, and otherwise as soon as it will."""
        if self._needed and on_a_worker():
            self._waiting[send] = None
            return
        send()
        self._keep_asking(self._needed)

    def add_asker(self, widget: Any) -> None:
        """`widget`'s views send {"command": "poll"} while its trait `polls` is true."""
        if self._needed:
            self._askers.append(widget)
            widget.polls = True

    def catch_up(self, *_: Any) -> None:
        was_busy = any_at_work()
        for send in list(self._waiting):
            del self._waiting[send]
            send()
        self._keep_asking(was_busy or any_at_work() or bool(self._waiting))

    def close(self) -> None:
        self._waiting.clear()
        self._askers.clear()
        if self._needed and kernel_shell() is not None:
            with suppress(ValueError):
                kernel_shell().events.unregister("post_run_cell", self.catch_up)

    def _keep_asking(self, more: bool) -> None:
        for widget in self._askers:
            widget.polls = more
