/** A comparison, the rules or the outliers: a table with its notes, and perhaps a figure. */

import { button, el, refill, setOptions } from "../dom";
import type { Send } from "./contrast";
import { downloadButton } from "./download";

export interface Answer {
  head: string[];
  lines: string[][];
  notes: string[];
  /** A PNG, in base64. */
  figure: string;
}

interface Content extends Partial<Answer> {
  problem?: string;
  hint?: string;
  menus?: { key: string; options: string[]; chosen: number }[];
}

export function answerView(found: Answer, open?: (line: number) => void, title = ""): HTMLElement {
  const head = el("tr", {}, ...found.head.map((name) => el("th", {}, name)));
  const lines = found.lines.map(([label, ...cells], i) => {
    // The whole line takes a click, and the button is the way there by keyboard.
    const first = open ? button(`line ${i}`, {}, () => {}, label) : label;
    const others = cells.map((cell) => el("td", {}, cell));
    const line = el("tr", { title }, el("th", {}, first), ...others);
    if (open) line.onclick = () => open(i);
    return line;
  });
  const source = `data:image/png;base64,${found.figure}`;
  return el(
    "div",
    { class: "dqc-answer" },
    el("div", { class: "dqc-lines" }, el("table", {}, head, ...lines)),
    ...(found.figure ? [el("img", { src: source, alt: "Each sample as a dot" })] : []),
    el("ul", {}, ...found.notes.map((note) => el("li", {}, note))),
  );
}

export function answer(root: HTMLElement, send: Send) {
  root.classList.add("dqc-question");
  return (content: Content): void => {
    const menus = (content.menus ?? []).map(({ key, options, chosen }) => {
      const menu = el("select", { "data-key": key, "aria-label": key });
      setOptions(menu, options, chosen);
      menu.onchange = () => send({ [key]: menu.selectedIndex });
      return el("label", {}, key, " ", menu);
    });
    const files = ["table", "figure"].map((file) => downloadButton(file, send));
    const body = content.lines
      ? [
          answerView(content as Answer, (line) => send({ line }), content.hint),
          el("footer", {}, ...files),
        ]
      : [el("p", {}, content.problem ?? "Working…")];
    refill(root, el("header", {}, ...menus), ...body);
  };
}
