import { count, el, iconButton } from "../dom";

interface Entry {
  name: string;
  color: string;
  size: number;
  hidden: boolean;
  removed: boolean;
  chosen: boolean;
  reproducibility: number | null;
}

const REPRODUCIBILITY =
  "Reproducibility, from 0 to 1: how well it comes back without a random tenth of the rows";
const EMPTY = "No clusters yet. Shift-drag around a clump or double-click it, then name it.";

/** One line per cluster: tick, colour, name, size, reproducibility, hide and delete. */
export function clusterList(root: HTMLElement, send: (message: object) => void) {
  const list = el("div", { class: "dqc-clusters" });
  root.append(list);

  const line = (entry: Entry): HTMLElement => {
    const { name, hidden } = entry;
    const ask = (command: string, value?: unknown) => send({ command, name, value });
    const tick = el("input", {
      type: "checkbox",
      "aria-label": `Choose ${name}`,
      title: "Tick to merge, isolate or remove it",
    });
    tick.checked = entry.chosen;
    tick.onchange = () => ask("choose", tick.checked);
    const color = el("input", {
      type: "color",
      value: entry.color,
      "aria-label": `Colour of ${name}`,
      title: "Change the colour",
    });
    color.onchange = () => ask("recolor", color.value);
    const text = el("input", {
      value: name,
      "aria-label": `Name of ${name}`,
      title: "Type to rename",
    });
    text.onchange = () => {
      if (text.value.trim()) ask("rename", text.value.trim());
      else text.value = name;
    };
    text.onkeydown = (event) => {
      if (event.key === "Enter" && !event.isComposing) text.blur();
    };
    const size = el("button", { type: "button", class: "dqc-count", title: "Select these rows" });
    size.append(count(entry.size), entry.removed ? " removed" : "");
    size.onclick = () => ask("select");
    const score = el(
      "span",
      { class: "dqc-score", title: REPRODUCIBILITY },
      entry.reproducibility?.toFixed(2) ?? "",
    );
    const eye = iconButton(hidden ? "hidden" : "shown", `${hidden ? "Show" : "Hide"} ${name}`, () =>
      ask("hide", !hidden),
    );
    const forget = iconButton(
      "close",
      `Delete ${name}`,
      () => ask("delete"),
      "Forget this cluster; its rows stay",
    );
    return el("div", { class: "dqc-cluster" }, tick, color, text, size, score, eye, forget);
  };

  let names: string[] = [];
  return ({ entries = [] }: { entries?: Entry[] }): void => {
    const controls = () => [...list.querySelectorAll<HTMLElement>("input, button")];
    const active = document.activeElement as HTMLElement;
    const [focused, scrolled] = [controls().indexOf(active), list.scrollTop];
    const lines = entries.map(line);
    const before = names;
    names = entries.map(({ name }) => name);
    // The box that is being typed in stays in the page, with its text and what is selected of it.
    const typing = focused >= 0 && active.matches("input:not([type])") && active.parentElement;
    const at = typing ? names.indexOf(before[[...list.children].indexOf(typing)]) : -1;
    if (typing && at >= 0) {
      const [tick, color, , ...rest] = lines[at].children;
      surround(active, [tick, color], rest);
      surround(typing, lines.slice(0, at), lines.slice(at + 1));
    } else {
      list.replaceChildren(...(lines.length ? lines : [el("div", { class: "dqc-count" }, EMPTY)]));
      controls()[focused]?.focus({ preventScroll: true });
    }
    const oneMore = names.length > before.length && before.every((name, i) => name === names[i]);
    list.scrollTop = oneMore && before.length ? list.scrollHeight : scrolled;
  };
}

function surround(kept: Element, before: Element[], after: Element[]): void {
  for (const other of [...(kept.parentElement?.children ?? [])]) if (other !== kept) other.remove();
  kept.before(...before);
  kept.after(...after);
}
