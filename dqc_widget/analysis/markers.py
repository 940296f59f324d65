"""Which features set a cluster apart."""

from typing import Any

import numpy as np

from ..embedding.svd_embedding import column_moments
from ..quantum.checks import Array


def separation(inside: Any, outside: Any) -> tuple[Array, Array, Array]:
    """Per feature: the two groups' means, and their difference over the typical spread."""
    (mean_in, spread_in), (mean_out, spread_out) = column_moments(inside), column_moments(outside)
    difference = mean_in - mean_out
    # The floor keeps a feature that is constant in both groups finite, and first.
    spread = np.maximum(np.sqrt((spread_in**2 + spread_out**2) / 2), np.abs(difference) / 100)
    real = spread > 1e-12 * np.abs(mean_in)
    return mean_in, mean_out, np.where(real, difference / np.where(real, spread, 1), 0)
