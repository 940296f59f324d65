"""σ, mass and the stages."""

from typing import Any

import ipywidgets as widgets
import numpy as np

from ...model.model import Model
from ...model.settings import MAX_STAGES
from ...quantum.basis import ALL_ROWS_UP_TO, DEFAULT_BUDGET
from ...quantum.evolution import default_mass
from ...state.plan import Plan
from ...state.steering import Steering
from .binding import Binding, caption, checkbox, row, tip
from .scan_chart import ScanChart
from .sliders import LogSetting


def usual_spans(model: Model | None) -> list[Any]:
    """The ranges of σ, mass and stage length that suit the data, where they are known."""
    if model is None:
        return [None, None, None]
    spacing, mass = model.space.spacing, default_mass(model.motion.sigma)
    usual = model.space.known("sigma") or spacing
    extent = max(float(np.ptp(model.space.bounds, axis=0).max()), 4 * spacing)
    time = next((stage.natural_time for stage in model.stages if stage.kind == "stage"), None)
    return [
        (min(spacing / 8, usual / 2), max(extent / 2, 8 * usual)),
        (mass / 1e4, mass * 100),
        time and (time / 10, time * 10),
    ]


class EvolveTab(widgets.VBox):
    def __init__(self, binding: Binding, steering: Steering, name: str) -> None:
        self._steering, computation = steering, steering.computation
        self.sigma = LogSetting(
            binding,
            computation,
            "sigma",
            "σ",
            "How far each point feels its neighbours. Small σ makes many small clusters, "
            "large σ a few big ones.",
            "Choose σ from the data",
        )
        self.mass = LogSetting(
            binding,
            computation,
            "mass",
            "Mass",
            "Light points slip over small bumps into fewer, larger clusters. Heavy points keep "
            "to the nearest well.",
            "Let the mass follow σ",
        )
        self.length = LogSetting(
            binding,
            computation,
            "stage_length",
            "Length",
            "How long each stage runs. If it runs too long, points swing past each other.",
            "Stop each stage when the points first meet",
        )
        self.stages = widgets.BoundedIntText(
            1,
            min=1,
            max=MAX_STAGES,
            description="Stages",
            **tip("How many stages the first run has. The clusters are the clumps at its end."),
            style={"description_width": "44px"},
            layout={"width": "100px", "flex": "none"},
        )
        self.equalise = checkbox(
            "Equalise",
            "Let full and thin parts pull alike, so that a strand stays whole and nothing gathers",
        )
        self.equalise_automatic = checkbox("auto", "Equalise if the table shows no groups", True)
        self.keep = checkbox(
            "Keep the first landscape",
            "Let new stages feel the original data, instead of the points as they now lie",
        )
        self.next = binding.button(
            "Next stage",
            "Start again from where the points ended, to tighten the clumps",
            lambda: steering.next_stage(keep_potential=self.keep.value),
        )
        self.from_here = binding.button(
            "From this frame",
            "Start the next stage from the frame on show, and drop the frames after it",
            lambda: self._from_frame_on_show(),
        )
        self.from_here.add_class(f"dqc-holds-{name}")
        self.back = binding.button("Back", "Drop the last stage", steering.back)
        self.settle = binding.button(
            "Settle",
            "Let every point roll on, in short steps, until it rests at the bottom of a valley",
            steering.settle,
        )
        self.scan = ScanChart(binding, computation)
        self.budget = widgets.IntText(
            description="Basis budget",
            **tip(
                "The most points that stand in for the rest of a large table. More is more "
                "faithful, and slower."
            ),
            step=100,
            style={"description_width": "80px"},
            layout={"width": "150px", "flex": "none"},
        )
        self.coverage = widgets.HTML(
            **tip("How well the basis stands in for the rows, from 0 to 1")
        )
        binding.on_change(self.budget, lambda count: computation.change(basis=count))
        binding.on_change(self.stages, lambda count: computation.change(stages=count))
        binding.on_change(self.equalise, lambda on: computation.change(equalise=on))
        binding.on_change(
            self.equalise_automatic,
            lambda auto: computation.change(equalise=None if auto else self.equalise.value),
        )
        # σ, mass, Next stage and Back are always in view, and so are not on this page.
        stages, basis = row(self.from_here, self.settle), row(self.budget, self.coverage)
        first = row(self.stages, self.equalise, self.equalise_automatic)
        super().__init__([stages, first, self.length.widget, self.keep, basis, self.scan.widget])
        binding.on_change(self.keep, lambda _: binding.refresh(self._show))
        binding.follow(self._show, (computation, ["settings_revision", "status"]))

    def _from_frame_on_show(self) -> None:
        steering = self._steering
        if steering.computation.status == "computing":
            raise ValueError("Wait for this stage to finish, or cancel it, before cutting it.")
        steering.next_stage(steering.playhead.frame, keep_potential=self.keep.value)

    def _show(self) -> None:
        computation = self._steering.computation
        plan, model = computation.plan, computation.model
        spans = usual_spans(model)
        length = plan.settings.stage_length or (spans[2] and 10 * spans[2][0])
        self.sigma.show(computation.setting("sigma"), plan.settings.sigma is None, spans[0])
        self.mass.show(computation.setting("mass"), plan.settings.mass is None, spans[1])
        self.length.show(length, plan.settings.stage_length is None, spans[2])
        self.stages.value = len(plan.settings.first_steps)
        self.equalise.value = bool(computation.setting("equalise"))
        self.equalise_automatic.value = plan.settings.equalise is None
        self.next.description = "Next stage" + " (first landscape)" * self.keep.value
        self.back.disabled = not plan.settings.steps
        self._show_basis(plan, model)

    def _show_basis(self, plan: Plan, model: Model | None) -> None:
        default = ALL_ROWS_UP_TO if len(plan.table) <= ALL_ROWS_UP_TO else DEFAULT_BUDGET
        default = (model and model.motion.budget) or default
        given = default if plan.settings.basis is None else plan.settings.basis
        self.budget.value = given if isinstance(given, int) else len(given)
        text = ""
        if model is not None and model.coverage_summary:
            text = f"{model.centers:,} used, coverage {model.coverage_summary[0]:.2f}"
        elif model is not None and model.stages and not model.preview:
            text = "every row is used"
        self.coverage.value = caption(text)
