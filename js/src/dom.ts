type Attributes = Record<string, string | number>;
type Child = Node | string;

function fill<T extends Element>(node: T, attributes: Attributes, children: Child[]): T {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/** Strings become text nodes, so a user's text is never read as markup. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const ICONS = {
  play: "M5 3l8 5-8 5z",
  pause: "M5 3v10M11 3v10",
  loop: "M3 8V7a2 2 0 012-2h8l-2-2M13 8v1a2 2 0 01-2 2H3l2 2",
  orbit:
    "M8 2v12M2 8h12M6.5 3.5L8 2l1.5 1.5M6.5 12.5L8 14l1.5-1.5M3.5 6.5L2 8l1.5 1.5M12.5 6.5L14 8l-1.5 1.5",
  lasso: "M5 10C0 8 2 3 8 3s8 6 1 7H5c-2 1 1 2-1 4",
  box: "M3 5V3h2M7 3h2M11 3h2v2M13 7v2M13 11v2h-2M9 13H7M5 13H3v-2M3 9V7",
  reset: "M2 8l6-5 6 5M4 7v6h8V7",
  trails: "M2 13c4 0 4-7 9-8M12.5 3a1.5 1.5 0 100 3 1.5 1.5 0 000-3",
  camera: "M2 5h3l1-2h4l1 2h3v8H2zM8 6.5a2.2 2.2 0 100 4.4 2.2 2.2 0 000-4.4",
  full: "M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4",
  help: "M5.5 6a2.5 2.5 0 114 2C8.5 8.7 8 9 8 10M8 12.5v.5",
  close: "M4 4l8 8M12 4l-8 8",
  shown: "M1 8c4-6 10-6 14 0-4 6-10 6-14 0M8 6.5a1.5 1.5 0 100 3 1.5 1.5 0 000-3",
  hidden: "M1 8c4-6 10-6 14 0-4 6-10 6-14 0M3 14L13 2",
};
export type Icon = keyof typeof ICONS;

export function setIcon(button: HTMLElement, icon: Icon, label: string, hint = label): void {
  button.title = hint;
  button.ariaLabel = label;
  button.replaceChildren(svg("svg", { viewBox: "0 0 16 16" }, svg("path", { d: ICONS[icon] })));
}

export function iconButton(icon: Icon, label: string, act: () => void, hint = label): HTMLElement {
  const button = el("button", { type: "button", class: "dqc-icon" });
  setIcon(button, icon, label, hint);
  button.onclick = act;
  return button;
}

export function setOptions(select: HTMLSelectElement, labels: string[], chosen: number): void {
  const same =
    labels.length === select.length && labels.every((l, i) => l === select[i].textContent);
  // Rebuilding would close a list that the user has open.
  if (!same) select.replaceChildren(...labels.map((label) => el("option", {}, label)));
  select.selectedIndex = chosen;
}

/** Replaces the children, and gives the focus back to the control that has the same `data-key`. */
export function refill(parent: HTMLElement, ...children: Child[]): void {
  const key = parent.querySelector<HTMLElement>(":focus")?.dataset.key;
  parent.replaceChildren(...children);
  const controls = [...parent.querySelectorAll<HTMLElement>("[data-key]")];
  controls.find((control) => control.dataset.key === key)?.focus({ preventScroll: true });
}

export function button(
  key: string,
  attributes: Attributes,
  act: () => void,
  ...children: Child[]
): HTMLButtonElement {
  const node = el("button", { type: "button", "data-key": key, ...attributes }, ...children);
  node.onclick = act;
  return node;
}

export function count(value: number): string {
  return value.toLocaleString("en-US");
}

/** Counted in signs, some of which take two places in a string. */
export function short(text: string, most: number): string {
  const signs = [...text];
  return signs.length > most ? `${signs.slice(0, most - 1).join("")}…` : text;
}
