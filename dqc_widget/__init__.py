"""Watch a table fall into clusters, by Dynamic Quantum Clustering (Weinstein and Horn, 2009)."""

from importlib.metadata import version

from . import datasets
from .analysis.embedding import SVDEmbedding
from .analysis.entropy_filter import SVDEntropyFilter
from .analysis.scores import pair_jaccard
from .explorer import Explorer, explore
from .quantum.evolution import Evolution

__version__ = version("dqc-widget")
__all__ = [
    "Evolution",
    "Explorer",
    "SVDEmbedding",
    "SVDEntropyFilter",
    "datasets",
    "explore",
    "pair_jaccard",
]
