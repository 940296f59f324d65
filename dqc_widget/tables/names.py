"""Column names: matching them, and writing them in messages."""

from collections.abc import Hashable, Iterable
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd


def listed(names: Iterable[Hashable], most: int = 6) -> str:
    """Names for a message, cut short if there are many."""
    shown = [repr(name) if isinstance(name, str) else str(name) for name in names]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def name_text(name: object) -> str:
    """A name as it is shown. The levels of a two-level one are joined."""
    if isinstance(name, tuple):
        return " / ".join(str(level) for level in name if level != "")
    return str(name)


def label_text(value: object) -> str:
    """As `name_text`, but a date has no time of day."""
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    return name_text(value)


def name_index(names: Iterable[Hashable], title: str | None = None) -> pd.Index:
    """An index in which a two-level name is one label."""
    return pd.Index(list(names), name=title, tupleize_cols=False)


def loose_names(wanted: Iterable[Hashable], names: Iterable[Hashable]) -> dict[Hashable, Hashable]:
    """The columns that `wanted` names, forgiving padding, a byte-order mark and an empty level."""
    exact, wanted = {name: name for name in names}, list(wanted)
    if all(name in exact for name in wanted):
        return {name: exact[name] for name in wanted}
    loose = {_bare(name): name for name in exact}
    found = (name for name in wanted if name in exact or _bare(name) in loose)
    return {name: exact[name] if name in exact else loose[_bare(name)] for name in found}


def match_names(
    wanted: Iterable[Hashable], names: Iterable[Hashable], argument: str
) -> list[Hashable]:
    """As `loose_names`, but all must be there."""
    names, wanted = list(names), list(wanted)
    found = loose_names(wanted, names)
    if unknown := [name for name in wanted if name not in found]:
        close = get_close_matches(str(unknown[0]), list(map(_bare, names[:50_000])), 1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(
            f"{argument}: the table has no column {listed(unknown)}. "
            f"Its columns are {listed(names, 12)}.{hint}"
        )
    return [found[name] for name in wanted]


def _bare(name: object) -> str:
    return name_text(name).strip().removeprefix("\ufeff").removeprefix("ï»¿")


def is_name(value: object, names: Iterable[Hashable]) -> bool:
    """Whether `value` stands for one column, rather than for a list of things."""
    if isinstance(value, tuple) and all(map(pd.api.types.is_scalar, value)):
        return value in list(names)
    return value is not None and bool(np.isscalar(value) or pd.api.types.is_scalar(value))


def chosen_names(
    columns: Any, names: Any, also: Iterable[Hashable] = (), argument: str = "columns"
) -> list[Hashable]:
    """What `columns=` means: names, first levels of two-level names, or a mask.

    The names in `also` can be chosen, but a mask does not cover them.
    """
    wanted = [columns] if is_name(columns, names) else list(columns)
    if wanted and all(isinstance(entry, bool | np.bool_) for entry in wanted):
        wanted = _masked(columns, list(names))
    groups: dict[Hashable, list[Hashable]] = {}
    for name in names:
        if isinstance(name, tuple):
            groups.setdefault(name[0], []).append(name)
    wanted = [name for entry in wanted for name in groups.get(entry, [entry])]
    if not wanted or len(set(wanted)) < len(wanted):
        raise ValueError(f"{argument} must name at least one column, each once; got {wanted}.")
    return match_names(wanted, [*names, *also], argument)


def names_among(given: Any) -> list[Hashable]:
    """Those in an argument such as `exclude`, before any table is known. A mask has none."""
    given = given.tolist() if hasattr(given, "tolist") else given
    entries = given if pd.api.types.is_list_like(given) else [given]
    return [entry for entry in entries if entry is not None and not pd.api.types.is_bool(entry)]


def _masked(mask: Any, names: list[Hashable]) -> list[Hashable]:
    if isinstance(mask, pd.Series) and mask.index.is_unique and mask.index.isin(names).all():
        return list(mask.index[mask.to_numpy(bool)])
    if len(mask) == len(names):
        return [name for name, keep in zip(names, mask, strict=True) if keep]
    if all(any(entry is name for name in names) for entry in mask):
        return list(mask)  # Columns that are named True and False
    raise ValueError(f"columns: a mask needs {len(names):,} entries; it has {len(mask):,}.")
