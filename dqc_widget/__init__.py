"""Watch a table fall into clusters, by Dynamic Quantum Clustering (Weinstein and Horn, 2009)."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from . import _released  # noqa: F401

if TYPE_CHECKING:
    from . import datasets
    from .analysis.scores import pair_jaccard
    from .estimators.auto_embedding import AutoEmbedding
    from .estimators.clusterer import DQC
    from .explorer import Explorer
    from .model.embedding.svd_embedding import SVDEmbedding
    from .model.preparation.entropy_filter import SVDEntropyFilter
    from .opening import explore, load
    from .quantum.evolution import Evolution

__version__ = version("dqc-widget")
__all__ = [
    "DQC",
    "AutoEmbedding",
    "Evolution",
    "Explorer",
    "SVDEmbedding",
    "SVDEntropyFilter",
    "datasets",
    "explore",
    "load",
    "pair_jaccard",
]
# Each is imported when first used, as scikit-learn and pandas take nearly all of the time.
_HOMES = {
    "DQC": "estimators.clusterer",
    "AutoEmbedding": "estimators.auto_embedding",
    "Evolution": "quantum.evolution",
    "Explorer": "explorer",
    "SVDEmbedding": "model.embedding.svd_embedding",
    "SVDEntropyFilter": "model.preparation.entropy_filter",
    "explore": "opening",
    "load": "opening",
    "pair_jaccard": "analysis.scores",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f".{_HOMES.get(name, name)}", __name__)
    return globals().setdefault(name, getattr(module, name) if name in _HOMES else module)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
