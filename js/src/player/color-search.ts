import { el } from "../dom";
import type { Editor } from "./host";

/** Finds a column to colour by among tens of thousands. Python searches, as it has the names. */
export class ColorSearch {
  private readonly input = el("input", {
    type: "search",
    role: "combobox",
    placeholder: "Find a column",
    "aria-label": "Search the colours",
    "aria-expanded": "false",
  });
  private readonly list = el("div", { role: "listbox", "aria-label": "Columns found", hidden: "" });
  readonly element = el("div", { class: "dqc-search" }, this.input, this.list);
  private found: string[] = [];
  private active = 0;
  private searching: Promise<void> = Promise.resolve();

  constructor(private readonly editor: Editor) {
    this.input.oninput = () => {
      this.searching = this.search(this.input.value);
    };
    this.input.onblur = () => this.show([]);
    this.input.onkeydown = async ({ key, isComposing }) => {
      const step = { ArrowDown: 1, ArrowUp: this.found.length - 1 }[key];
      if (step) this.show(this.found, (this.active + step) % this.found.length);
      if (key === "Escape") this.show([]);
      if (key !== "Enter" || isComposing) return;
      await this.searching;
      this.choose(this.found[this.active]);
    };
  }

  private async search(text: string): Promise<void> {
    const found = text ? await this.editor.findColors(text) : [];
    if (text === this.input.value) this.show(found, 0, !!text);
  }

  private choose(name: string | undefined): void {
    if (name === undefined) return;
    this.editor.setColor(name);
    this.input.value = "";
    this.show([]);
  }

  private show(found: string[], active = 0, open = found.length > 0): void {
    [this.found, this.active] = [found, active];
    const options = found.map((name, i) => {
      const option = el("div", { role: "option", "aria-selected": String(i === active) }, name);
      option.onpointerdown = () => this.choose(name);
      return option;
    });
    this.list.replaceChildren(...(options.length ? options : ["No such column"]));
    this.list.hidden = !open;
    this.input.ariaExpanded = String(open);
  }
}
