"""Libraries that only some files need."""

from importlib import import_module
from typing import Any


def needs(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This file needs {module.split('.')[0]}: install dqc-widget with its [{extra}] extra."
        ) from error
