"""Watch a table fall into clusters, by Dynamic Quantum Clustering (Weinstein and Horn, 2009)."""

from importlib.metadata import version

from . import datasets
from .analysis.embedding import SVDEmbedding
from .analysis.entropy_filter import SVDEntropyFilter
from .analysis.estimator import DQC
from .analysis.scores import pair_jaccard
from .explorer import Explorer, explore, load
from .quantum.evolution import Evolution
from .quantum.progress import TaskBar as _TaskBar
from .widgets.progress_line import bar_placement as _bar_placement

_TaskBar.placement = _bar_placement

__version__ = version("dqc-widget")
__all__ = [
    "DQC",
    "Evolution",
    "Explorer",
    "SVDEmbedding",
    "SVDEntropyFilter",
    "datasets",
    "explore",
    "load",
    "pair_jaccard",
]
