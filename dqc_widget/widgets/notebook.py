"""What the running notebook can tell us, and how long it keeps an explorer alive."""

import gc
from typing import Any

from IPython.core.getipython import get_ipython

# By cell id: the objects that the cell's output shows, each with the cell's execution count.
_kept: dict[Any, list[tuple[Any, int]]] = {}


def kernel_shell() -> Any:
    """The IPython shell, if it is a Jupyter kernel's."""
    shell = get_ipython()
    return shell if hasattr(shell, "kernel") else None


def _request() -> dict[str, Any]:
    kernel = getattr(kernel_shell(), "kernel", None)
    return (kernel.get_parent() or {}) if hasattr(kernel, "get_parent") else {}  # type: ignore[union-attr]


def variable_holding(value: Any) -> str | None:
    """The notebook's name for `value`."""
    names = list(getattr(get_ipython(), "user_ns", {}).items())
    return next((name for name, held in names if held is value and name[0] != "_"), None)


def is_unattended() -> bool:
    """Whether a program such as nbconvert runs the cells. It hears nothing once a cell ends."""
    return _request().get("content", {}).get("allow_stdin") is False


def runs_a_cell() -> bool:
    """Whether the running code is a notebook's, rather than a console's or a script's."""
    return "cellId" in _request().get("metadata", {}) or is_unattended()


def keep_while_shown(owner: Any) -> None:
    """Keep `owner` alive until the current cell runs again or is deleted."""
    shell, request = kernel_shell(), _request()
    if shell is None or request.get("header", {}).get("msg_type") != "execute_request":
        return
    if _release not in shell.events.callbacks["pre_run_cell"]:
        shell.events.register("pre_run_cell", _release)
    shown = _kept.setdefault(request.get("metadata", {}).get("cellId"), [])
    if not any(kept is owner for kept, _ in shown):
        shown.append((owner, shell.displayhook.prompt_count))


def _release(info: Any) -> None:
    shell, metadata = kernel_shell(), _request().get("metadata", {})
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
    kernel_shell().events.unregister("post_run_cell", _collect)
    gc.collect()
