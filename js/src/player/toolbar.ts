import { el, iconButton, setOptions } from "../dom";
import { ColorSearch } from "./color-search";
import type { Tool } from "./gestures";
import type { Host } from "./host";
import type { Menus } from "./payloads";

export interface ToolbarActions {
  reset(): void;
  toggleTrails(): void;
  savePng(): void;
  toggleFullScreen(): void;
  toggleHelp(): void;
}

const MODIFIERS = "Shift adds, Alt subtracts.";
const TOOLS: [Tool, string, string][] = [
  ["orbit", "Turn", "Drag to turn the view, right-drag to pan (V)"],
  ["lasso", "Lasso", `Draw around points to select them (L). ${MODIFIERS}`],
  ["box", "Box", `Drag a box to select points (B). ${MODIFIERS}`],
];

export class Toolbar {
  readonly element = el("div", { class: "dqc-bar dqc-toolbar" });
  tool: Tool = "orbit";
  readonly trails: HTMLElement;
  private readonly menus = el("div", { class: "dqc-menus" });
  private readonly color = el("select", {
    "aria-label": "Colour by",
    title: "What the colours show",
  });
  private readonly axes = ["X", "Y", "Z"].map((name) =>
    el("select", { "aria-label": `${name} axis`, title: `The dimension along the ${name} axis` }),
  );
  private readonly toolButtons: HTMLElement[] = [];
  private readonly search: HTMLElement = el("span");

  constructor(
    private readonly stage: HTMLElement,
    actions: ToolbarActions,
    { editor, setColor }: Host,
  ) {
    this.color.onchange = () =>
      (editor?.setColor ?? setColor)?.(this.color.selectedOptions[0].textContent ?? "");
    this.trails = iconButton(
      "trails",
      "Trails",
      actions.toggleTrails,
      "Show the path of each point (T)",
    );
    if (editor) {
      this.toolButtons = TOOLS.map(([tool, label, hint]) =>
        iconButton(tool, label, () => this.setTool(tool), hint),
      );
      this.search = new ColorSearch(editor).element;
      this.axes.forEach((select, slot) => {
        select.onchange = () => {
          const flat = slot === 2 && select.selectedIndex === select.length - 1;
          editor.setAxis(slot, flat ? null : select.selectedIndex);
        };
      });
      this.setTool("orbit");
    }
    const buttons = el(
      "div",
      { class: "dqc-buttons" },
      ...this.toolButtons,
      iconButton("reset", "Reset view", actions.reset, "Reset the view (R)"),
      this.trails,
      iconButton("camera", "Save PNG", actions.savePng, "Save this picture as a PNG"),
      iconButton("full", "Full screen", actions.toggleFullScreen, "Full screen (F)"),
      iconButton("help", "Help", actions.toggleHelp, "Mouse and keys (?)"),
    );
    this.element.append(this.menus, buttons);
  }

  setTool(tool: Tool): void {
    if (!this.toolButtons.length) return;
    this.tool = this.stage.dataset.tool = tool;
    for (const [i, button] of this.toolButtons.entries()) {
      button.ariaPressed = String(TOOLS[i][0] === tool);
    }
  }

  /** Where there is no editor, this menu is the only one. */
  setColors(colors: string[], chosen: number): void {
    if (!this.menus.children.length) this.menus.append(el("label", {}, "Colour", this.color));
    setOptions(this.color, colors, chosen);
  }

  setMenus({ colors, color, more, dimensions, axes }: Menus): void {
    if (!this.toolButtons.length) return;
    this.search.hidden = !more;
    if (!this.menus.children.length) {
      this.menus.append(
        el("label", {}, "Colour", this.color),
        this.search,
        el("label", {}, "Axes", ...this.axes),
      );
    }
    setOptions(this.color, colors, color);
    this.axes.forEach((select, slot) => {
      const labels = slot === 2 ? [...dimensions, "flat"] : dimensions;
      setOptions(select, labels, axes[slot] ?? dimensions.length);
      select.hidden = slot >= dimensions.length;
    });
  }
}
