"""Parts a graph among those peaks of some height that stand out from their saddles."""

from collections.abc import Callable

import numpy as np

from ..runtime.checks import Array

StandsOut = Callable[[float, float, Array], bool]  # Of a peak, its saddle, and the nodes above that

# The density in a valley over that of the lower peak, and the counting noises between the two.
# Round groups 4 deviations apart have a valley of 0.4, and at 6 apart one of 0.06.
WAIST, GAP = (0.6, 2.5), (0.1, 7.0)


def thins_out(depth: float, evidence: float) -> StandsOut:
    """For heights that are numbers of rows."""
    return lambda peak, valley, _: (
        valley < depth * peak and 2 * (peak**0.5 - valley**0.5) > evidence
    )


def basins(ties: Array, heights: Array, stands_out: StandsOut) -> Array:
    """The peak to which each node belongs. One that does not stand out joins a higher one."""
    peak = np.full(len(heights), -1)
    for node in np.argsort(-heights, kind="stable"):
        around = np.flatnonzero(ties[node] & (peak >= 0))
        peak[node] = peak[around[heights[around].argmax()]] if len(around) else node
        highest, *lower = sorted({*peak[around], peak[node]}, key=lambda at: (-heights[at], at))
        for other in lower:
            members = peak == other
            if not stands_out(heights[other], heights[node], members):
                peak[members] = highest
    return peak
