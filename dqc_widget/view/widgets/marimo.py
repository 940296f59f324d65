"""marimo shows anywidgets but no ipywidgets, so the main controls are one panel there."""

from typing import Any

from ...state.parts import Parts
from .binding import Binding, Panel
from .evolve_tab import usual_spans
from .status import notes_of, status_text


class MainControls:
    def __init__(self, binding: Binding, parts: Parts) -> None:
        steering, clustering = parts.steering, parts.clustering
        self._computation = computation = steering.computation
        self._actions: dict[str, Any] = {
            "find": clustering.start,
            "coarser": lambda: clustering.step(-1),
            "finer": lambda: clustering.step(1),
            "trace": lambda: parts.tracing.begin(pick_next=True),
            "next": steering.next_stage,
            "settle": steering.settle,
            "back": steering.back,
            "cancel": computation.cancel,
        }
        self.widget = Panel("main")
        binding.on_message(self.widget, lambda message, _: self._obey(**message))
        binding.relay.add_asker(self.widget)
        names = ["settings_revision", "status", "progress", "problem", "news", "remarks"]
        binding.follow(self._show, (computation, names))

    def _obey(self, command: str, value: Any = None) -> None:
        if command in self._actions:
            self._actions[command]()
        elif command in ("sigma", "mass", "filter_iterations"):
            self._computation.change(**{command: value})

    def _show(self) -> None:
        computation = self._computation
        settings = {
            name: {
                "value": computation.setting(name),
                "automatic": getattr(computation.plan, name) is None,
                "span": span,
            }
            for name, span in zip(("sigma", "mass"), usual_spans(computation.model), strict=False)
        }
        messages = [computation.problem, computation.news, *computation.warnings()]
        self.widget.content = {
            **settings,
            "passes": computation.plan.settings.filter_iterations,
            "busy": computation.status == "computing",
            "status": status_text(computation),
            "messages": list(filter(None, messages)),
            "notes": " ".join(notes_of(computation)),
        }


def stacked(*parts: Any) -> Any:
    import marimo

    return marimo.vstack(parts)
