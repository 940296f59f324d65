"""What is known of a table as a whole, from before some of its columns were chosen."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ..runtime.checks import Array


@dataclass(frozen=True, eq=False)
class Whole:
    features: tuple[Hashable, ...]  # The columns that were judged together
    prepare: str  # What suits them, or "" if that depends on which are chosen
    seen: str
    totals: Array | None = None  # Of counts, for each row: over all of those columns

    def covers(self, features: tuple[Hashable, ...]) -> bool:
        return bool(self.prepare) and set(features) <= set(self.features)

    def extended(self, totals: Array | None) -> "Whole":
        if self.totals is None or totals is None:
            return self
        return Whole(self.features, self.prepare, self.seen, np.append(self.totals, totals))
