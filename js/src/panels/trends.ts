import { button, count, el, refill, svg } from "../dom";
import { contrastTable, type Marker, type Send } from "./contrast";
import { downloadButton } from "./download";

interface Curve {
  feature: number;
  name: string;
  effect: number;
  ends: [string, string];
  /** From 0 to 1, at even steps along the branch. */
  heights: number[];
  leading: boolean;
}

interface Content {
  picking?: boolean;
  problem?: string;
  shape: string;
  branches?: { name: string; color: string; size: number }[];
  branch: number;
  span: [string, string];
  scale: string;
  shades: string[];
  curves: Curve[];
  followers: [string, number][];
  fork: { arms: string[]; scale: string; markers: Marker[] } | null;
}

type Ask = (command: string, value?: unknown) => void;

const EFFECT = "The spread of the curve, over the scatter of the rows about it";

function colorBy(key: string, { feature, name }: Curve | Marker, ask: Ask): HTMLElement {
  const about = { title: `Colour the points by ${name}` };
  return button(`${key} ${feature}`, about, () => ask("feature", feature), name);
}

function curves({ curves, span, scale }: Content, ask: Ask): HTMLElement {
  const leading = curves.filter((curve) => curve.leading).sort((a, b) => b.effect - a.effect);
  const charts = leading.map((curve) => {
    const points = curve.heights.map((height, i) => `${i} ${1 - height}`);
    const box = { viewBox: `0 0 ${points.length - 1} 1`, preserveAspectRatio: "none" };
    const line = svg("path", { d: `M${points.join("L")}`, "vector-effect": "non-scaling-stroke" });
    const ends = [1, 0].map((end) => el("span", {}, curve.ends[end]));
    const effect = el("span", { class: "dqc-count", title: EFFECT }, curve.effect.toFixed(1));
    return el(
      "div",
      {},
      el("div", { class: "dqc-heading" }, colorBy("curve", curve, ask), effect),
      el("div", { class: "dqc-curve dqc-count" }, ...ends, svg("svg", box, line)),
    );
  });
  const key = `From position ${span[0]} to ${span[1]}, with each effect.`;
  const caption = el("div", { class: "dqc-count" }, key, scale && ` Values are ${scale}.`);
  return el("section", { class: "dqc-curves" }, ...charts, caption);
}

function peaks({ curves, shades }: Content, ask: Ask): HTMLElement {
  const lines = curves.map((curve) => {
    const stops = curve.heights.map((height) => shades[Math.round(height * (shades.length - 1))]);
    const strip = el("td", {
      style: `background: linear-gradient(to right, ${stops})`,
      title: `${curve.name}: ${curve.ends.join(" to ")}, effect ${curve.effect}`,
    });
    strip.onclick = () => ask("feature", curve.feature);
    return el("tr", {}, el("th", {}, colorBy("peak", curve, ask)), strip);
  });
  const caption = el("div", { class: "dqc-count" }, "By where each peaks, which is yellow");
  return el("section", { class: "dqc-peaks" }, el("table", {}, ...lines), caption);
}

function others({ fork, followers }: Content, ask: Ask): HTMLElement[] {
  const sections = [];
  if (fork) {
    const heading = `At the fork: ${fork.arms[0]} against ${fork.arms.slice(1).join(", ")}`;
    const table = contrastTable(fork.markers, fork.scale, (marker) => colorBy("fork", marker, ask));
    sections.push(el("section", { class: "dqc-comparison" }, heading, table));
  }
  if (followers.length) {
    const lines = followers.map(([name, value], i) => {
      const about = { title: `Colour the points by ${name}` };
      const label = button(`column ${i}`, about, () => ask("column", i), name);
      return el("tr", {}, el("th", {}, label), el("td", {}, value.toFixed(2)));
    });
    const heading = "Other columns that follow the position, by correlation";
    sections.push(el("section", { class: "dqc-comparison" }, heading, el("table", {}, ...lines)));
  }
  return sections;
}

/** The branches of the trace, and what changes along the chosen one. */
export function trends(root: HTMLElement, send: Send) {
  root.classList.add("dqc-markers", "dqc-trends");
  const ask: Ask = (command, value) => send({ command, value });
  const action = (label: string, title: string, act: () => void, pressed?: boolean) => {
    const state: Record<string, string> =
      pressed === undefined ? {} : { "aria-pressed": String(pressed) };
    return button(label, { class: "dqc-button", title, ...state }, act, label);
  };
  const name = el("input", { placeholder: "Name", "aria-label": "Name of the branch", size: 12 });
  name.dataset.key = "name";
  const assign = () => {
    ask("name", name.value);
    name.value = "";
  };
  name.onkeydown = (event) => {
    if (event.key === "Enter" && !event.isComposing) assign();
  };
  return (content: Content): void => {
    const { picking, branches } = content;
    const pick = action("Set start", "Then click a point", () => ask("pick"), !!picking);
    const hint = el("span", { class: "dqc-count" }, picking ? "Click a point to start there." : "");
    if (!branches) {
      refill(root, el("header", {}, pick, content.problem ?? "Tracing…", hint));
      return;
    }
    const choices = branches.map(({ name, color, size }, i) => {
      const choice = action(
        name,
        `${count(size)} rows`,
        () => ask("branch", i),
        i === content.branch,
      );
      choice.prepend(el("span", { class: "dqc-swatch", style: `background: ${color}` }), " ");
      return choice;
    });
    const forget = action("Forget", "Drop this trace. Undo brings it back.", () => ask("forget"));
    const files = ["labels", "trends", "figure"].map((file) => downloadButton(file, send));
    refill(
      root,
      el("header", {}, pick, forget, el("b", {}, `A ${content.shape}`), hint),
      el(
        "header",
        {},
        ...choices,
        action("Select", "Select the rows of this branch", () => ask("select")),
        name,
        action("Make a cluster", "Of the rows of this branch", assign),
      ),
      curves(content, ask),
      peaks(content, ask),
      ...others(content, ask),
      el("footer", {}, ...files),
    );
  };
}
