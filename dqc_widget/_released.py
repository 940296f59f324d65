"""Lets pickles of the first release load, by answering to the module names that they hold."""

import sys
from types import ModuleType
from typing import Any

from .embedding.entropy_filter import SVDEntropyFilter
from .embedding.svd_embedding import SVDEmbedding

MOVED: dict[str, dict[str, Any]] = {
    "analysis.embedding": {"SVDEmbedding": SVDEmbedding},
    "analysis.entropy_filter": {"SVDEntropyFilter": SVDEntropyFilter},
}

for path, names in MOVED.items():
    module = sys.modules[f"{__package__}.{path}"] = ModuleType(f"{__package__}.{path}")
    vars(module).update(names)
