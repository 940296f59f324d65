import { count, el } from "../dom";

interface Entry {
  index: number;
  name: string;
  used: boolean;
  why: string;
}

interface Content {
  entries?: Entry[];
  used?: number;
  total?: number;
  more?: number;
}

const SEARCH_ABOVE = 12;

/** A tick for each column that can be a feature. Python does the searching, as it has them all. */
export function columnList(root: HTMLElement, send: (message: object) => void) {
  const title = el("span", { class: "dqc-count" });
  const search = el("input", {
    type: "search",
    placeholder: "Find",
    "aria-label": "Find a column",
  });
  search.oninput = () => send({ search: search.value });
  const list = el("div", { class: "dqc-columns", role: "group", "aria-label": "Columns" });
  root.append(el("div", { class: "dqc-heading" }, title, search), list);

  const line = ({ index, name, used, why }: Entry): HTMLElement => {
    const tick = el("input", { type: "checkbox", "aria-label": `Use ${name}` });
    tick.checked = used;
    tick.onchange = () => send({ index, used: tick.checked });
    const reason = why ? [el("span", { class: "dqc-count" }, why)] : [];
    return el("label", { title: name }, tick, el("span", {}, name), ...reason);
  };

  return ({ entries = [], used = 0, total = 0, more = 0 }: Content): void => {
    const ticks = () => [...list.querySelectorAll("input")];
    const focused = ticks().indexOf(document.activeElement as HTMLInputElement);
    const scrolled = list.scrollTop;
    title.textContent = `Columns: ${count(used)} of ${count(total)} ticked`;
    search.style.display = total > SEARCH_ABOVE ? "" : "none";
    list.replaceChildren(...entries.map(line));
    if (more) list.append(el("span", { class: "dqc-count" }, `and ${count(more)} more`));
    list.scrollTop = scrolled;
    ticks()[focused]?.focus({ preventScroll: true });
  };
}
