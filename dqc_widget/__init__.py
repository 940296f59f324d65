"""Watch a table fall into clusters, by Dynamic Quantum Clustering (Weinstein and Horn, 2009)."""

from importlib.metadata import version

import lazy_loader

from . import _moved  # noqa: F401

__version__ = version("dqc-widget")
# The names are in __init__.pyi. Each is imported when first used, as scikit-learn takes long.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
