"""Ticks columns in and out of the features, and says why some are out."""

from collections.abc import Hashable
from typing import Any

from ...state.computation import Computation
from ...tables.feature_columns import candidates
from ..scene.coloring import cell_text
from .binding import Binding, Panel

MOST_LISTED = 100
CONSTANT = "varies too little"


class ColumnList:
    def __init__(self, binding: Binding, computation: Computation) -> None:
        self._binding, self._computation, self._search = binding, computation, ""
        self._names: list[Hashable] = []
        self._inputs: Any = None
        self.widget = Panel("columns")
        binding.on_message(self.widget, lambda message, _: self._obey(**message))
        binding.follow(self._show, (computation, ["status", "model"]))

    def _obey(self, search: str | None = None, index: int = 0, used: bool = True) -> None:
        try:
            if search is None:
                features = set(self._computation.plan.table.features)
                name = {self._names[index]}
                wanted = features | name if used else features - name
                self._computation.edit(lambda plan: plan.with_features(wanted))
            else:
                self._search = search.strip().casefold()
        finally:
            # A tick that was refused must be taken back on the page too.
            self._inputs = None
            self._binding.refresh(self._show)

    def _show(self) -> None:
        model = self._computation.model
        table, space = self._computation.plan.table, model.space if model else None
        if self._inputs == (table, space):
            return
        self._inputs, self._names = (table, space), candidates(table)
        features, reasons = set(table.features), dict(table.doubtful)
        if space and space.prepared.table.features == table.features:
            filtered = space.prepared.features
            reasons |= dict.fromkeys(features - set(filtered), "filtered out")
            varying = space.prepared.preparation.kept(filtered)
            reasons |= dict.fromkeys(set(filtered) - set(varying), CONSTANT)
        found = [at for at, name in enumerate(self._names) if self._search in str(name).casefold()]
        if len(found) > MOST_LISTED:
            found.sort(key=lambda at: self._names[at] in features)
        self.widget.content = {
            "entries": [
                {
                    "index": at,
                    "name": cell_text(name := self._names[at]),
                    "used": name in features,
                    "why": reasons.get(name, ""),
                }
                for at in found[:MOST_LISTED]
            ],
            "used": sum(reasons.get(name) != CONSTANT for name in features),
            "total": len(self._names),
            "more": max(len(found) - MOST_LISTED, 0),
            "revision": self.widget.content.get("revision", 0) + 1,
        }
