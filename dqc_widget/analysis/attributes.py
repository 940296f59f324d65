"""What goes in the `attrs` of a table that we return, which `to_parquet` writes as JSON."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..tables.names import name_text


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


class InnerTable(pd.DataFrame):
    """One in the `attrs` of another. pandas copies and compares those in nearly every operation."""

    def __deepcopy__(self, memo: Any = None) -> "InnerTable":
        return self

    def __eq__(self, other: object) -> Any:
        return self.equals(other) if isinstance(other, InnerTable) else super().__eq__(other)


class OuterTable(pd.DataFrame):
    """One with an `InnerTable`, which is left out of a Parquet file."""

    @property
    def _constructor(self) -> Any:
        return OuterTable

    def to_parquet(self, *arguments: Any, **options: Any) -> Any:
        plain = pd.DataFrame(self)
        plain.attrs = {k: v for k, v in self.attrs.items() if not isinstance(v, InnerTable)}
        if plain.index.inferred_type.startswith("mixed"):
            plain.index = plain.index.map(name_text)
        return plain.to_parquet(*arguments, **options)
