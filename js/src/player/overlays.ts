import { count, el, iconButton } from "../dom";
import type { Details } from "./payloads";

export class Tooltip {
  readonly element = el("div", { class: "dqc-tooltip", role: "tooltip", hidden: "" });
  readonly ring = el("div", { class: "dqc-ring", hidden: "" });
  private row: number | null = null;
  private asking = false;

  constructor(private readonly describe: (row: number) => Promise<Details>) {}

  hide(): void {
    this.row = null;
    this.element.hidden = this.ring.hidden = true;
  }

  show(row: number, x: number, y: number, width: number, height: number): void {
    Object.assign(this.ring.style, { left: `${x}px`, top: `${y}px` });
    const shift = (past: boolean) => (past ? "calc(-100% - 12px)" : "12px");
    const translate = `${shift(x > width / 2)} ${shift(y > height / 2)}`;
    Object.assign(this.element.style, { left: `${x}px`, top: `${y}px`, translate });
    this.element.hidden = this.ring.hidden = false;
    if (row === this.row) return;
    this.row = row;
    this.fill({ names: ["position"], cells: [[String(row)]] });
    void this.ask();
  }

  /** One question at a time, so that none pile up behind a busy kernel. */
  private async ask(): Promise<void> {
    const row = this.row;
    if (row === null || this.asking) return;
    this.asking = true;
    const details = await this.describe(row);
    this.asking = false;
    if (row === this.row) this.fill(details);
    else await this.ask();
  }

  private fill({ names, cells, images }: Details): void {
    const parts = names.flatMap((name, i) => [el("span", {}, name), el("b", {}, cells[i][0])]);
    this.element.replaceChildren(...(images ?? []).map(thumbnail), ...parts);
  }
}

function thumbnail(packed: string): HTMLElement {
  const greys = atob(packed);
  const side = Math.sqrt(greys.length);
  const image = new ImageData(side, side);
  image.data.set(image.data.map((_, i) => (i % 4 === 3 ? 255 : greys.charCodeAt(i >> 2))));
  const canvas = el("canvas", { width: side, height: side, class: "dqc-thumbnail" });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

/** Appears with a selection, so that it can be named without leaving the picture. */
export class NamingBar {
  readonly element = el("div", { class: "dqc-naming", hidden: "" });
  readonly input = el("input", {
    placeholder: "Cluster name",
    "aria-label": "Cluster name",
    size: 12,
  });
  private readonly label = el("span", { class: "dqc-selected" });

  onOtherKey: (event: KeyboardEvent) => void = () => {};

  constructor(
    name: (text: string) => void,
    clear: () => void,
    private readonly stage: HTMLElement,
  ) {
    const hint = "Make these rows a cluster, or add them to the one of that name";
    const submit = el("button", { type: "button", class: "dqc-assign", title: hint }, "Assign");
    const close = iconButton("close", "Clear selection", clear, "Clear the selection (Esc)");
    this.element.append(this.label, this.input, submit, close);
    const assign = () => {
      name(this.input.value.trim());
      this.input.value = "";
    };
    submit.onclick = assign;
    // Not a form, because JupyterLab cancels the default action of Enter.
    this.input.onkeydown = (event) => {
      if (event.isComposing) return;
      const chord = event.ctrlKey || event.metaKey;
      if (event.key === "Enter") assign();
      else if (event.key === "Escape") this.input.value = "";
      const steers = chord || event.key === " " || (event.key.length > 1 && event.key !== "Enter");
      if (steers && !this.input.value) this.onOtherKey(event);
    };
  }

  /** After a group is selected, letters are its name and no shortcuts. */
  expectName(): void {
    this.input.focus({ preventScroll: true });
  }

  show(selected: number): void {
    if (!selected && this.input.matches(":focus")) this.stage.focus({ preventScroll: true });
    this.element.hidden = selected === 0;
    this.label.textContent = `${count(selected)} selected`;
  }
}

const VIEW_HELP = [
  ["Drag, or W A S D", "turn"],
  ["Right-drag", "pan"],
  ["Wheel, or + −", "zoom"],
  ["R", "reset the view"],
  ["Space", "play or pause"],
  ["← → Home End", "step through time"],
  ["T", "trails"],
  ["F", "full screen"],
];
const EDIT_HELP = [
  ["L, B, V", "lasso, box, turn"],
  ["Click", "select a point"],
  ["Double-click", "select its clump"],
  ["Shift, Alt", "add, subtract"],
  ["Type, then Enter", "name the selection"],
  ["Ctrl+Z, Ctrl+Shift+Z", "undo, redo"],
];

export function helpCard(editable: boolean): HTMLElement {
  const lines = editable ? [...VIEW_HELP, ...EDIT_HELP] : VIEW_HELP;
  const parts = lines.flatMap(([keys, effect]) => [el("b", {}, keys), el("span", {}, effect)]);
  return el("div", { class: "dqc-help", hidden: "" }, ...parts);
}
