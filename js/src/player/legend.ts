import { count, el } from "../dom";
import { type LegendData, RAMP_STEPS } from "./payloads";
import { tieKey, tieKinds } from "./ties";

const SEARCH_FROM = 15;

/** A comma parts thousands if it can, and is otherwise a decimal comma. */
function typedNumber(text: string): number {
  const bare = text.replace(/[≤≥ ]/g, "").replace("−", "-");
  const grouped = /^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(bare);
  return Number(grouped ? bare.replaceAll(",", "") : bare.replace(",", "."));
}

export class Legend {
  readonly element = el("div", { class: "dqc-legend", role: "group", "aria-label": "Legend" });
  private readonly heading = el("div");
  private readonly search = el("input", {
    type: "search",
    placeholder: "Find",
    "aria-label": "Find a group",
  });
  private readonly list = el("div", { class: "dqc-legend-list" });
  private readonly added = el("div", { class: "dqc-legend-new" }, "◆ new rows");
  private readonly key = el("div");

  constructor(
    private readonly toggle: (label: string, alone: boolean) => void,
    private readonly setRange?: (limits: [number, number] | null) => void,
  ) {
    this.element.append(this.heading, this.search, this.list, this.added, this.key);
    this.element.hidden = true;
    this.search.oninput = () => this.filter();
  }

  show(legend: LegendData, palette: string[], anyNew: boolean): void {
    const { title, scale, entries, caveat } = legend;
    this.key.replaceChildren(...tieKinds(legend.ties).map(tieKey));
    if (caveat) this.key.append(el("div", { class: "dqc-caveat" }, caveat));
    this.element.hidden = !entries.length && !scale && !anyNew;
    this.added.hidden = !anyNew;
    this.heading.replaceChildren(el("div", { class: "dqc-legend-title", title }, title));
    if (scale) {
      const ramp = el("div", { class: "dqc-ramp" });
      ramp.style.background = `linear-gradient(to right, ${palette.slice(0, RAMP_STEPS)})`;
      this.heading.append(ramp, el("div", { class: "dqc-ramp-ends" }, ...this.ends(scale, legend)));
    }
    this.search.hidden = entries.length < SEARCH_FROM;
    if (this.search.hidden) this.search.value = "";
    const focused = [...this.list.children].indexOf(document.activeElement as Element);
    const scrolled = this.list.scrollTop;
    const buttons = entries.map((entry) => {
      const swatch = el("span", { class: "dqc-swatch" });
      swatch.style.background = palette[entry.code];
      const button = el(
        "button",
        {
          type: "button",
          "aria-pressed": String(!entry.hidden),
          title: `${entry.label}\nClick to hide or show. Shift-click to show it alone.`,
        },
        swatch,
        el("span", { class: "dqc-legend-label" }, entry.label),
        el("span", { class: "dqc-count" }, count(entry.count)),
      );
      button.onclick = (event) => this.toggle(entry.label, event.shiftKey);
      // The notebook would take a shift-click as a selection of cells.
      button.onmousedown = (event) => event.stopPropagation();
      return button;
    });
    this.list.replaceChildren(...buttons);
    this.filter();
    this.list.scrollTop = scrolled;
    buttons[focused]?.focus({ preventScroll: true });
  }

  private ends(scale: string[], { limits }: LegendData): HTMLElement[] {
    const { setRange } = this;
    if (!limits || !setRange) return scale.map((end) => el("span", {}, end));
    return scale.map((value, side) => {
      const title = "Type the value for this end. Empty it to have both chosen again.";
      const label = `${side ? "Top" : "Bottom"} of the colours`;
      const input = el("input", { value, title, "aria-label": label });
      input.onfocus = () => input.select();
      input.onkeydown = (event) => {
        if (event.key === "Enter") input.blur();
      };
      input.onchange = () => {
        if (!input.value.trim()) return setRange(null);
        const typed = typedNumber(input.value);
        const range: [number, number] = side ? [limits[0], typed] : [typed, limits[1]];
        if (range[0] < range[1]) setRange(range);
        else input.value = value;
      };
      return input;
    });
  }

  private filter(): void {
    const wanted = this.search.value.toLowerCase();
    for (const button of this.list.querySelectorAll("button")) {
      button.hidden = !button.children[1].textContent?.toLowerCase().includes(wanted);
    }
  }
}
