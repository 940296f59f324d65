"""What the Jupyter kernel, if there is one, can tell about the running code."""

import sys
from typing import Any


def shell() -> Any:
    """The IPython shell. If IPython has not been imported, there can be none."""
    return getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()


def kernel_shell() -> Any:
    return shell() if hasattr(shell(), "kernel") else None


def request() -> dict[str, Any]:
    """The message that the kernel is working on."""
    kernel: Any = getattr(kernel_shell(), "kernel", None)
    return (kernel.get_parent() or {}) if hasattr(kernel, "get_parent") else {}


def is_unattended() -> bool:
    """Whether a program such as nbconvert runs the cells. It hears nothing once a cell ends."""
    return request().get("content", {}).get("allow_stdin") is False


def runs_a_cell() -> bool:
    """Whether the running code is a notebook's, rather than a console's or a script's."""
    return cell_id() is not None or is_unattended()


def cell_id() -> str | None:
    """Of the cell that is running, as JupyterLab or Colab names it."""
    metadata = request().get("metadata", {})
    return metadata.get("cellId") or (metadata.get("colab") or {}).get("cell_id")
