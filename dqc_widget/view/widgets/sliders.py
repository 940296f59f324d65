"""A logarithmic slider with typed entry, for a setting that can also be automatic."""

import math

import ipywidgets as widgets

from ...state.computation import Computation
from .binding import Binding, checkbox, row, tip

NOTCHES = 300


class LogSetting:
    """The slider counts notches, and the logarithm is taken here.

    ipywidgets' own FloatLogSlider rounds whatever it is given and sends that back as if the user
    had dragged it, which would change σ just by showing it.
    """

    def __init__(
        self,
        binding: Binding,
        computation: Computation,
        trait: str,
        label: str,
        tooltip: str,
        auto: str,
    ) -> None:
        self.slider = widgets.IntSlider(
            NOTCHES // 2,
            max=NOTCHES,
            description=label,
            **tip(tooltip),
            readout=False,
            style={"description_width": "44px"},
            layout={"flex": "1 1 auto", "width": "100px"},
        )
        self.entry = widgets.FloatText(**tip(tooltip), layout={"width": "68px", "flex": "none"})
        self.automatic = checkbox("auto", auto, True)
        self.widget = row(self.slider, self.entry, self.automatic)
        self.widget.add_class(f"dqc-{trait.replace('_', '-')}")
        self.low, self.high, self._value = 0.1, 10.0, 1.0
        self._span: tuple[float, float] | None = None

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

    def show(self, value: float | None, automatic: bool, span: tuple[float, float] | None) -> None:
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
