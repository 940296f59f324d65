import { button, el, refill } from "../dom";
import type { TieKind } from "../player/payloads";
import { tieKey, tieKinds } from "../player/ties";

interface Branch {
  /** Left, top, width and height, as shares. */
  box: number[];
  parent: number;
  color: string;
  hint: string;
}

interface Content {
  branches?: Branch[];
  /** Node, name, colour and borders of those that are clusters now. */
  clusters?: [number, string, string, string?][];
  /** Branches that no gap parts from the sibling on their left. */
  ties?: [number, TieKind][];
}

const PROMPT = "Click a cluster";

/** The tree of levels. One branch takes the Tab key, and the arrows lead from there. */
export function tree(root: HTMLElement, send: (message: object) => void) {
  const chart = el("div", { class: "dqc-tree", role: "group", "aria-label": "Tree of clusters" });
  const label = el("span", { class: "dqc-count" });
  let [chosen, names] = [0, new Map<number, string>()];
  const action = (text: string, title: string) =>
    button(
      text,
      { class: "dqc-button", title },
      () => send({ command: text.toLowerCase(), name: names.get(chosen) }),
      text,
    );
  const split = action("Split", "Divide this cluster in two, and leave the others");
  const join = action("Join", "Join this cluster to its nearest kin, and leave the others");
  const figure = action("Figure", "Download the tree as SVG");
  const [key, borders] = [el("div", { class: "dqc-tree-key" }), el("div", { class: "dqc-count" })];
  const heading = el(
    "div",
    { class: "dqc-heading" },
    label,
    el("span", {}, split, " ", join, " ", figure),
  );
  root.append(chart, key, heading, borders);
  const light = (node: number | null) => send({ command: "light", node });
  chart.onpointerleave = () => light(null);
  chart.addEventListener("focusout", () => light(null));

  return ({ branches = [], clusters = [], ties = [] }: Content): void => {
    root.hidden = !branches.length;
    names = new Map(clusters.map(([node, name]) => [node, name]));
    const colors = new Map(clusters.map(([node, , color]) => [node, color]));
    const child = (node: number) => branches.findIndex(({ parent }) => parent === node);
    const choose = (node: number) => {
      chosen = node;
      label.textContent = names.get(node) ?? PROMPT;
      borders.textContent = clusters.find(([own]) => own === node)?.[3] ?? "";
      split.disabled = !names.has(node) || child(node) < 0;
      join.disabled = !names.has(node) || node === 0;
      for (const [i, other] of buttons.entries()) other.tabIndex = i === node ? 0 : -1;
    };
    const buttons = branches.map(({ box, parent, color, hint }, node) => {
      const title = names.has(node) ? `${names.get(node)}: ${hint}` : hint;
      const about = { title, "aria-label": title, "aria-pressed": String(names.has(node)) };
      const branch = button(String(node), about, () => {
        choose(node);
        send({ command: "select", node });
      });
      const [left, top, width, height] = box.map((share) => `${100 * share}%`);
      Object.assign(branch.style, {
        left,
        top,
        width,
        height,
        background: colors.get(node) ?? color,
      });
      branch.onpointerenter = branch.onfocus = () => light(node);
      branch.onkeydown = (event) => {
        const sibling = node && node + (node % 2 ? 1 : -1);
        const next = {
          ArrowUp: parent,
          ArrowDown: child(node),
          ArrowLeft: sibling,
          ArrowRight: sibling,
        }[event.key];
        if (next === undefined) return;
        event.preventDefault();
        if (!buttons[next]) return;
        choose(next);
        buttons[next].focus();
      };
      return branch;
    });
    const marks = ties.flatMap(([node, kind]) => {
      if (!branches[node]) return [];
      const [left, top] = branches[node].box.map((share) => `${100 * share}%`);
      return el("span", {
        class: "dqc-tie",
        "data-border": kind,
        style: `left:${left};top:${top}`,
      });
    });
    refill(chart, ...buttons, ...marks);
    key.replaceChildren(...tieKinds(ties).map(tieKey));
    // After a split or a join, the choice moves to the cluster that took the chosen one's place.
    const kin = [chosen, child(chosen), branches[chosen]?.parent];
    choose(kin.find((node) => names.has(node)) ?? 0);
  };
}
