"""Jupyter's variables, and how long it keeps an explorer alive."""

import gc
from typing import Any

from ...runtime import kernel

# By cell id: the objects that the cell's output shows, each with the cell's execution count.
_kept: dict[Any, list[tuple[Any, int]]] = {}
_released: list[Any] = []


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
    shown = _kept.setdefault(kernel.cell_id(), [])
    if not any(kept is owner for kept, _ in shown):
        shown.append((owner, shell.displayhook.prompt_count))


def _release(info: Any) -> None:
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


def _collect(result: Any) -> None:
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
