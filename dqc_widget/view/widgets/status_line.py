"""The status line, what was found, the notes, and the offer to keep typed names."""

from html import escape

import ipywidgets as widgets

from ...runtime.checks import counted
from ...state.autosave import Keeping
from ...state.computation import Computation
from ...state.labelling import Labelling
from ...state.messages import shapes_at_a_glance
from .binding import Binding, caption, row, set_visible


def status_text(computation: Computation) -> str:
    if computation.status == "computing":
        return f"{computation.progress[0]}…"
    text, model = computation.status.capitalize(), computation.model
    if model is None and computation.sketch is not None:
        return f"{text}: this is only a first look, at a sample. Next stage goes on."
    if model is None:
        return text
    shapes = shapes_at_a_glance(model)
    about = f", {shapes}" if shapes else f" in {counted(len(model.space.dimensions), 'dimension')}"
    return f"{text}: {counted(len(model.rows), 'row')}{about}"


def notes_of(computation: Computation) -> list[str]:
    return computation.model.notes() if computation.model else computation.plan.table.all_notes()


class StatusLine(widgets.HBox):
    """It keeps its height. What can grow is in `messages`, which goes below every button."""

    def __init__(self, binding: Binding, computation: Computation) -> None:
        self._computation = computation
        self.text = widgets.HTML(layout={"flex": "1 1 auto", "min_width": "0"})
        self.text.add_class("dqc-status")
        self.bar = widgets.FloatProgress(max=1, layout={"width": "60px", "height": "10px"})
        self.cancel = binding.button("Cancel", "Stop the work under way", computation.cancel)
        self.cancel.layout.flex = "none"
        self.problem, self.notes, self.done = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self.messages = widgets.VBox([self.problem, self.notes, self.done])
        layout = {"align_items": "center", "flex": "none"}
        super().__init__([self.text, self.bar, self.cancel], layout=layout)
        binding.follow(self._show_status, (computation, ["status", "progress", "problem"]))
        binding.follow(self._show_notes, (computation, ["status", "model", "remarks", "news"]))

    def _show_status(self) -> None:
        computation = self._computation
        busy = computation.status == "computing"
        self.text.value = caption(status_text(computation), "text")
        self.bar.value = computation.progress[1] if busy else 0
        set_visible(self.bar, busy)
        self.cancel.disabled = not busy
        self.problem.value = caption(computation.problem, "problem")
        set_visible(self.problem, bool(computation.problem))

    def _show_notes(self) -> None:
        computation, notes = self._computation, notes_of(self._computation)
        warnings = "".join(caption(text, "warning") for text in computation.warnings())
        self.notes.value = caption(computation.news, "news") + warnings
        set_visible(self.notes, bool(self.notes.value))
        lines = "".join(f"<li>{escape(note)}</li>" for note in notes)
        first = f"{counted(len(notes), 'note')}: {escape(notes[0])}" if notes else "No notes"
        self.done.value = (
            f'<details class="dqc-note"><summary>{first}</summary><ul>{lines}</ul></details>'
        )


def keep_offer(binding: Binding, keeping: Keeping, labelling: Labelling) -> widgets.HBox:
    name = keeping.path.name if keeping.path else ""
    hint = f"Write the table and your clusters to {name}, now and after each change"
    text = widgets.HTML(
        caption("Your names are not saved.", "warning"), layout={"flex": "9 1 auto"}
    )
    offer = row(text, binding.button("Keep them", hint, keeping.keep))
    binding.follow(
        lambda: set_visible(offer, keeping.has_unsaved_names),
        (keeping, ["autosave", "saved"]),
        (labelling, ["clusters"]),
    )
    return offer
