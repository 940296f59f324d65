"""Answers to the module names that older pickles hold. state/archive/upgrades.py does the rest."""

import sys
from functools import partial
from types import ModuleType
from typing import Any


class Attributes:
    """Stands in for a class of the inside. Its owner rebuilds itself from what it finds here."""


MODULES = {
    "analysis.embedding": "SVDEmbedding",
    "analysis.entropy_filter": "SVDEntropyFilter",
    "analysis.estimator": "DQC",
    "analysis.extraction": "Clustering",
    "analysis.outliers": "Territory",
    "clustering.estimator": "DQC",
    "embedding.auto": "AutoEmbedding",
    "embedding.entropy_filter": "SVDEntropyFilter",
    "embedding.svd_embedding": "SVDEmbedding",
    "estimators.auto_embedding": "AutoEmbedding",
    "estimators.clusterer": "DQC",
    "preparation.entropy_filter": "SVDEntropyFilter",
    "quantum.rows": "Rows",
}


def _class_named(held: str, name: str) -> Any:
    if name != held:
        raise AttributeError(name)
    return getattr(sys.modules[str(__package__)], name, Attributes)


for path, held in MODULES.items():
    module = sys.modules[f"{__package__}.{path}"] = ModuleType(f"{__package__}.{path}")
    vars(module)["__getattr__"] = partial(_class_named, held)
