"""Lets pickles of earlier releases load, by answering to the module names that they hold."""

import sys
from types import ModuleType
from typing import Any

from . import opening
from .embedding.svd_embedding import SVDEmbedding
from .estimators.auto_embedding import AutoEmbedding
from .estimators.clusterer import DQC
from .explorer import unpickle
from .preparation.entropy_filter import SVDEntropyFilter


class Attributes:
    """Stands in for a class of the inside. Its owner rebuilds itself from what it finds here."""


MODULES: dict[str, dict[str, Any]] = {
    "analysis": {},
    "analysis.embedding": {"SVDEmbedding": SVDEmbedding},
    "analysis.entropy_filter": {"SVDEntropyFilter": SVDEntropyFilter},
    "analysis.estimator": {"DQC": DQC},
    "analysis.extraction": {"Clustering": Attributes},
    "analysis.outliers": {"Territory": Attributes},
    "clustering.estimator": {"DQC": DQC},
    "embedding.auto": {"AutoEmbedding": AutoEmbedding},
    "embedding.entropy_filter": {"SVDEntropyFilter": SVDEntropyFilter},
    "quantum.rows": {"Rows": Attributes},
}

for path, names in MODULES.items():
    module = sys.modules[f"{__package__}.{path}"] = ModuleType(f"{__package__}.{path}")
    vars(module).update(names)
vars(opening)["unpickle"] = unpickle
