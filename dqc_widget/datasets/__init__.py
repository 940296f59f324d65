"""The paper's two public data sets."""

from .crabs import load_crabs
from .golub import load_golub

__all__ = ["load_crabs", "load_golub"]
