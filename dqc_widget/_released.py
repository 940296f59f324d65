"""Lets pickles of the first release load, by answering to the module names that they hold."""

import sys
from types import ModuleType
from typing import Any

from .clustering.estimator import DQC
from .embedding.entropy_filter import SVDEntropyFilter
from .embedding.svd_embedding import SVDEmbedding


class Attributes:
    """Stands in for a class of the inside. Its owner rebuilds itself from what it finds here."""


MODULES: dict[str, dict[str, Any]] = {
    "analysis": {},
    "analysis.embedding": {"SVDEmbedding": SVDEmbedding},
    "analysis.entropy_filter": {"SVDEntropyFilter": SVDEntropyFilter},
    "analysis.estimator": {"DQC": DQC},
    "analysis.extraction": {"Clustering": Attributes},
    "analysis.outliers": {"Territory": Attributes},
    "quantum.rows": {"Rows": Attributes},
}

for path, names in MODULES.items():
    module = sys.modules[f"{__package__}.{path}"] = ModuleType(f"{__package__}.{path}")
    vars(module).update(names)
