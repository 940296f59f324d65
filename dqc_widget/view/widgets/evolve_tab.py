"""σ, mass and the stages, with the number of clusters at each σ."""

import math
from dataclasses import replace

import ipywidgets as widgets
import numpy as np

from ...model.clustering.clumps import LINKED_ROWS, clumps
from ...model.evolving import choose_motion
from ...model.model import Model
from ...model.motion.track import gathered
from ...model.settings import MAX_STAGES
from ...quantum.basis import ALL_ROWS_UP_TO, DEFAULT_BUDGET
from ...quantum.evolution import default_mass
from ...runtime.checks import counted, number_text
from ...runtime.rows import sample_indices
from ...runtime.threads import blas_for
from ...state.computation import Computation
from ...state.plan import Plan
from ...state.steering import Steering
from ..scene.keyframes import Payload
from .binding import Binding, Panel, caption, checkbox, labelled, row, tip

NOTCHES = 300
QUIET_SECONDS = 0.2
BARS, RATIO, LABEL_EVERY = 12, 1.2, 3
TITLE = "Clusters at each σ"
Span = tuple[float, float] | None
# Each slider's label, its tooltip, and that of its "auto" box
SLIDERS = {
    "sigma": (
        "σ",
        "How far each point feels its neighbours. Small σ makes many small clusters, "
        "large σ a few big ones.",
        "Choose σ from the data",
    ),
    "mass": (
        "Mass",
        "Light points slip over small bumps into fewer, larger clusters. Heavy points keep "
        "to the nearest well.",
        "Let the mass follow σ",
    ),
    "stage_length": (
        "Length",
        "How long each stage runs. If it runs too long, points swing past each other.",
        "Stop each stage when the points first meet",
    ),
}


class LogSetting:
    """The slider counts notches, and the logarithm is taken here.

    ipywidgets' own FloatLogSlider rounds whatever it is given and sends that back as if the user
    had dragged it, which would change σ just by showing it.
    """

    def __init__(self, binding: Binding, computation: Computation, trait: str) -> None:
        label, tooltip, auto = SLIDERS[trait]
        look = labelled(label, tooltip, flex="1 1 auto", width="100px")
        self.slider = widgets.IntSlider(NOTCHES // 2, max=NOTCHES, readout=False, **look)
        self.entry = widgets.FloatText(**tip(tooltip), layout={"width": "68px", "flex": "none"})
        self.automatic = checkbox("auto", auto, True)
        self.widget = row(self.slider, self.entry, self.automatic)
        self.widget.add_class(f"dqc-{trait.replace('_', '-')}")
        self.low, self.high, self._value = 0.1, 10.0, 1.0
        self._span: Span = None

        def change(value: float | None) -> None:
            try:
                computation.change(**{trait: value})
            except ValueError:
                binding.refresh(lambda: setattr(self.entry, "value", _rounded(self._value)))
                raise

        binding.on_change(self.slider, lambda notch: change(self.value_at(notch)))
        binding.on_change(self.entry, change)
        binding.on_change(self.automatic, lambda auto: change(None if auto else self._value))

    def value_at(self, notch: int) -> float:
        return _rounded(self.low * (self.high / self.low) ** (notch / NOTCHES))

    def show(self, value: float | None, automatic: bool, span: Span) -> None:
        """`span` suits the data. It grows to hold `value`, and holds still during a drag."""
        self.automatic.value = automatic
        self.entry.layout.visibility = "hidden" if value is None else None
        if value is None:
            return
        # The arrow keys change the second digit.
        self.entry.step = 10.0 ** (math.ceil(math.log10(value)) - 2)
        before = self._value, self.low, self.high
        if span is not None and (automatic or span != self._span):
            self.low, self.high = self._span = span
        if value < 0.99 * self.low:
            self.low = value / 2
        if value > 1.01 * self.high:
            self.high = value * 2
        self._value = value
        # The worker can show the same value again just as a drag arrives, and must not undo that.
        if (value, self.low, self.high) != before and value != self.value_at(self.slider.value):
            share = math.log(value / self.low) / math.log(self.high / self.low)
            self.slider.value = round(NOTCHES * share)
        self.entry.value = _rounded(value) if automatic else float(f"{value:.6g}")


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


class ScanChart:
    def __init__(self, binding: Binding, computation: Computation) -> None:
        self._computation, self._work = computation, binding.background("scan", QUIET_SECONDS)
        self._key: object = None
        self._counts: dict[float, int] = {}
        self._shown = False
        self.widget = Panel("bars").add_class("dqc-scan")
        binding.on_message(self.widget, lambda message, _: self._choose(message["index"]))
        binding.follow(self._show, (computation, ["settings_revision", "status"]))

    def set_shown(self, shown: bool) -> None:
        """Nothing else needs the counts, so they are only made while they can be seen."""
        self._shown = shown
        if shown:
            self._show()
        else:
            self._work.cancel()

    def _choose(self, bar: int) -> None:
        if self._counts:
            self._computation.change(sigma=list(self._counts)[bar])

    def _show(self) -> None:
        computation, model = self._computation, self._computation.model
        if model is None or self._key != _key(model):
            self._key, self._counts = None, {}
        if model is not None and self._counts:
            self.widget.content = _chart(
                self._counts, computation.plan.settings.sigma or model.motion.sigma
            )
            return
        # Empty bars keep the room, so that the sliders do not move from under the mouse.
        blank = {"height": 0, "above": "", "below": "", "hint": "Not counted yet", "chosen": False}
        self.widget.content = {"title": f"{TITLE}…", "bars": [blank] * BARS}
        if model is None or not self._shown or computation.status in ("computing", "closed"):
            self._work.cancel()
        else:
            self._work.start(lambda: _counts(model), lambda counts: self._counted(model, counts))

    def _counted(self, model: Model, counts: dict[float, int]) -> None:
        self._key, self._counts = _key(model), counts
        self._show()


def _counts(model: Model) -> dict[float, int]:
    sigmas = (model.space.sigma * RATIO ** np.arange(-BARS // 2, BARS // 2)).tolist()
    landmarks, picture, counts = model.space.landmarks, model.space.picture, {}
    motions = {s: choose_motion(model.space, replace(model.settings, sigma=s)) for s in sigmas}
    if motions[sigmas[0]].packets is None and len(picture) > LINKED_ROWS:
        # Every row is a packet, and so many runs of all would take too long.
        some = np.isin(np.arange(len(picture)), sample_indices(len(picture), LINKED_ROWS))
        landmarks, picture = landmarks.among(some), picture[some]
    with blas_for(len(model.table)):
        for sigma, motion in motions.items():
            end = gathered(picture, motion, model.settings.first_steps).end
            counts[sigma] = int(clumps(landmarks, motion, end).max()) + 1
    return counts


def _key(model: Model) -> tuple[object, ...]:
    return replace(model, settings=replace(model.settings, sigma=None)).tree_depends_on


def _chart(counts: dict[float, int], sigma: float) -> Payload:
    sigmas = np.array([*counts])
    gaps = np.abs(np.log(sigmas / sigma))
    current = gaps.argmin() if gaps.min() < np.log(sigmas[1] / sigmas[0]) else None
    bars = [
        {
            "height": float(np.log(count) / np.log(max(*counts.values(), 4))),
            "above": str(count),
            "below": number_text(own, 2) if bar % LABEL_EVERY == 0 else "",
            "hint": f"At σ {number_text(own)} the rows gather in {counted(count, 'cluster')}. "
            "Click to use it.",
            "chosen": bool(bar == current),
        }
        for bar, (own, count) in enumerate(counts.items())
    ]
    return {"title": TITLE, "bars": bars}


def usual_spans(model: Model | None) -> list[Span]:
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
        (time / 10, time * 10) if time else None,
    ]


class EvolveTab(widgets.VBox):
    def __init__(self, binding: Binding, steering: Steering, name: str) -> None:
        self._steering, computation = steering, steering.computation
        self.sigma, self.mass, self.length = (LogSetting(binding, computation, s) for s in SLIDERS)
        hint = "How many stages the first run has. The clusters are the clumps at its end."
        look = labelled("Stages", hint, width="100px", flex="none")
        self.stages = widgets.BoundedIntText(1, min=1, max=MAX_STAGES, **look)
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
            self._from_frame_on_show,
        ).add_class(f"dqc-holds-{name}")
        self.back = binding.button("Back", "Drop the last stage", steering.back)
        self.settle = binding.button(
            "Settle",
            "Let every point roll on, in short steps, until it rests at the bottom of a valley",
            steering.settle,
        )
        self.scan = ScanChart(binding, computation)
        hint = (
            "The most points that stand in for the rest of a large table. More is more "
            "faithful, and slower."
        )
        look = labelled("Basis budget", hint, "80px", width="150px", flex="none")
        self.budget = widgets.IntText(step=100, **look)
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
        length = plan.settings.stage_length or (10 * spans[2][0] if spans[2] else None)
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
