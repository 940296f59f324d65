"""Watch a table fall into clusters, by Dynamic Quantum Clustering (Weinstein and Horn, 2009)."""

from importlib.metadata import version

from . import _released, datasets  # noqa: F401
from .clustering.estimator import DQC
from .clustering.scores import pair_jaccard
from .embedding.auto import AutoEmbedding
from .embedding.entropy_filter import SVDEntropyFilter
from .embedding.svd_embedding import SVDEmbedding
from .explorer import Explorer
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
