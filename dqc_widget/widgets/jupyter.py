"""Jupyter's variables, and how long it keeps an explorer alive."""

import gc
from typing import Any

from ..runtime import kernel

# By cell id: the objects that the cell's output shows, each with the cell's execution count.
_kept: dict[Any, list[tuple[Any, int]]] = {}


def variable_holding(value: Any) -> str | None:
    """The notebook's name for `value`."""
    names = list(getattr(kernel.shell(), "user_ns", {}).items())
    return next((name for name, held in names if held is value and name[0] != "_"), None)


def keep_while_shown(owner: Any) -> None:
    """Keep `owner` alive until the current cell runs again or is deleted."""
    shell, request = kernel.kernel_shell(), kernel.request()
    if shell is None or request.get("header", {}).get("msg_type") != "execute_request":
        return
    if _release not in shell.events.callbacks["pre_run_cell"]:
        shell.events.register("pre_run_cell", _release)
    shown = _kept.setdefault(request.get("metadata", {}).get("cellId"), [])
    if not any(kept is owner for kept, _ in shown):
        shown.append((owner, shell.displayhook.prompt_count))


def _release(info: Any) -> None:
    shell, metadata = kernel.kernel_shell(), kernel.request().get("metadata", {})
    for cell in filter(None, [metadata.get("cellId"), *metadata.get("deletedCells", [])]):
        for owner, number in _kept.pop(cell, []):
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


def _collect(result: Any) -> None:
    kernel.kernel_shell().events.unregister("post_run_cell", _collect)
    gc.collect()
