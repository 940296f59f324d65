"""Watch a table fall into clusters, by Dynamic Quantum Clustering (Weinstein and Horn, 2009)."""

from importlib.metadata import version

from . import _released, datasets  # noqa: F401
from .clustering.scores import pair_jaccard
from .embedding.svd_embedding import SVDEmbedding
from .estimators.auto_embedding import AutoEmbedding
from .estimators.clusterer import DQC
from .explorer import Explorer
from .opening import explore, load
from .preparation.entropy_filter import SVDEntropyFilter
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
