import { el, iconButton, setIcon, setOptions } from "../dom";
import type { Clock } from "./clock";
import type { Playback, Scene } from "./payloads";

const SPEEDS = [0.25, 0.5, 1, 2, 4];

export class PlayBar {
  readonly element: HTMLElement;
  private readonly play: HTMLElement;
  private readonly loop: HTMLElement;
  private readonly slider = el("input", {
    type: "range",
    min: 0,
    "aria-label": "Time",
    title: "Drag through time",
  });
  private readonly speed = el("select", { "aria-label": "Speed", title: "Playing speed" });
  private readonly marks = el("div", { class: "dqc-marks" });
  private readonly label = el("span", { class: "dqc-time" });
  private stages: Scene["stages"] = [];
  private shown = "";

  constructor(
    private readonly clock: Clock,
    change: (playback: Partial<Playback>) => void,
  ) {
    this.play = iconButton("play", "Play", () => clock.toggle());
    this.loop = iconButton(
      "loop",
      "Loop",
      () => change({ loop: !clock.loop }),
      "Start again at the end",
    );
    this.slider.onpointerdown = () => clock.pause();
    this.slider.oninput = () => clock.seek(this.slider.valueAsNumber);
    this.speed.onchange = () => change({ speed: SPEEDS[this.speed.selectedIndex] });
    const track = el("div", { class: "dqc-track" }, this.marks, this.slider);
    this.element = el(
      "div",
      { class: "dqc-bar" },
      this.play,
      track,
      this.label,
      this.speed,
      this.loop,
    );
  }

  setStages(stages: Scene["stages"]): void {
    this.stages = stages;
    const last = stages.at(-1)?.end ?? 0;
    const marks = stages.map(({ end, label }) => {
      const name = `End of ${label.toLowerCase()}`;
      const mark = el("button", { type: "button", title: name, "aria-label": name });
      mark.style.left = `${(100 * end) / last}%`;
      mark.onclick = () => this.clock.seek(end);
      return mark;
    });
    this.marks.replaceChildren(...marks);
  }

  update(): void {
    const { last, playing, speed, loop } = this.clock;
    const frame = Math.min(Math.round(this.clock.frame), last);
    this.slider.max = String(last);
    this.slider.value = String(frame);
    const stage = frame === 0 ? "Data" : this.stages.find(({ end }) => end >= frame)?.label;
    const text = `${stage ?? ""} · ${frame}/${last}`;
    if (this.label.textContent !== text) this.label.textContent = text;
    const settings = `${playing} ${speed} ${loop}`;
    if (settings === this.shown) return;
    this.shown = settings;
    const action = playing ? "Pause" : "Play";
    setIcon(this.play, playing ? "pause" : "play", action, `${action} (space)`);
    setOptions(
      this.speed,
      SPEEDS.map((value) => `${value}×`),
      SPEEDS.indexOf(speed),
    );
    this.loop.ariaPressed = String(loop);
  }
}
