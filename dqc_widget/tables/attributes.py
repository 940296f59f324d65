"""What goes in the `attrs` of a table that we return, which `to_parquet` writes as JSON."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd


class ByName(dict[Any, Any]):
    """A dict that JSON can hold, and that still answers with the names and values it was given."""

    def __init__(self, given: Mapping[Hashable, Any]) -> None:
        super().__init__({_plain(name): _plain(value) for name, value in given.items()})
        self._given = dict(given)

    def __getitem__(self, name: Any) -> Any:
        return self._given[name] if name in self._given else super().__getitem__(name)

    def __contains__(self, name: object) -> bool:
        return name in self._given or super().__contains__(name)

    def __reduce__(self) -> Any:
        return ByName, (self._given,)


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    return value if isinstance(value, str | int | float | None) else str(value)


def by_name(given: Mapping[Hashable, Any]) -> dict[Any, Any]:
    plain = all(_plain(name) is name and _plain(value) is value for name, value in given.items())
    return dict(given) if plain else ByName(given)


class Answer(pd.DataFrame):
    """A table whose `attrs` hold another table. That one is not written, joined or copied along."""

    @property
    def _constructor(self) -> Any:
        return pd.DataFrame

    def to_parquet(self, *arguments: Any, **options: Any) -> Any:
        return pd.DataFrame(self).to_parquet(*arguments, **options)
