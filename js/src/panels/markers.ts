import { button, count, el, refill, svg } from "../dom";
import { contrastTable, type Marker, type Send, tint } from "./contrast";
import { downloadButton } from "./download";

interface Content {
  problem?: string;
  clusters: { number: number; name: string; color: string; stability: string; cells: Marker[] }[];
  choices?: [number, string][];
  one: number;
  other: number;
  markers: Marker[];
  profile: string[];
  scale: string;
  spread: { feature: number; name: string; ends: string[]; shares: number[][] };
  rows: { names: string[]; cells: string[][]; total: number; sort: number; falling: boolean };
}

function featureButton(key: string, { feature, name }: Marker, content: Content, send: Send) {
  const about = {
    title: `Colour the points by ${name}`,
    "aria-pressed": String(feature === content.spread.feature),
  };
  return button(`${key} ${feature}`, about, () => send({ feature }), name);
}

function heatMap(content: Content, send: Send): HTMLElement[] {
  if (!content.clusters.length) return [];
  const columns = content.clusters[0].cells.map((cell) =>
    el("th", { class: "dqc-upright" }, featureButton("top", cell, content, send)),
  );
  const steady = el(
    "th",
    {
      title:
        "How surely the rows thin out all round it: under 0.5, it is a slice of something larger",
    },
    "stability",
  );
  const lines = content.clusters.map(({ number, name, color, stability, cells }) => {
    const swatch = el("span", { class: "dqc-swatch", style: `background: ${color}` });
    const about = { title: `Compare ${name}`, "aria-pressed": String(number === content.one) };
    const label = button(
      `cluster ${number}`,
      about,
      () => send({ one: number }),
      swatch,
      " ",
      name,
    );
    const squares = cells.map(({ feature, name: marker, effect, inside, outside }) => {
      const title = `${marker} in ${name}: ${inside}, against ${outside} in the rest`;
      const square = el("td", { class: "dqc-square", title, style: tint(effect) });
      square.onclick = () => send({ one: number, feature });
      return square;
    });
    return el("tr", {}, el("th", {}, label), el("td", {}, stability), ...squares);
  });
  const table = el("table", {}, el("tr", {}, el("th"), steady, ...columns), ...lines);
  const key = [
    el("span", { style: tint(2) }, "higher"),
    " or ",
    el("span", { style: tint(-2) }, "lower"),
  ];
  const caption = el("div", { class: "dqc-count" }, ...key, " than in the rest");
  return [el("section", { class: "dqc-heat" }, table, caption)];
}

function comparison(content: Content, choices: [number, string][], send: Send): HTMLElement {
  const menu = (side: "one" | "other", label: string, options: [number, string][]) => {
    const select = el("select", { "aria-label": label, "data-key": side });
    select.append(...options.map(([value, name]) => el("option", { value }, name)));
    select.value = String(content[side]);
    select.onchange = () => send({ [side]: Number(select.value) });
    return select;
  };
  const others = choices.filter(([value]) => value !== content.one);
  const heading = el(
    "div",
    {},
    menu("one", "Compare", choices.slice(0, -1)),
    " against ",
    menu("other", "Against", others),
  );
  const table = contrastTable(content.markers, content.scale, (marker) =>
    featureButton("side", marker, content, send),
  );
  const profile = el(
    "div",
    { class: "dqc-profile" },
    ...content.profile.map((t) => el("div", {}, t)),
  );
  return el("section", { class: "dqc-comparison" }, heading, table, profile, histogram(content));
}

function histogram({ spread: { name, ends, shares } }: Content): HTMLElement {
  const [inside, outside] = shares.map((some) => {
    const peak = Math.max(...shares.flat());
    return `M0 1${some.map((share, i) => `V${1 - share / peak}H${i + 1}`).join("")}V1z`;
  });
  const chart = svg(
    "svg",
    {
      viewBox: `0 0 ${shares[0].length} 1`,
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": `Spread of ${name}`,
    },
    svg("path", { d: outside, class: "dqc-there" }),
    svg("path", { d: inside, class: "dqc-here" }),
  );
  const labels = [ends[0], `${name}: here in blue, there in grey`, ends[1]].map((text) =>
    el("span", {}, text),
  );
  return el(
    "div",
    { class: "dqc-spread" },
    chart,
    el("div", { class: "dqc-heading dqc-count" }, ...labels),
  );
}

function listing(
  { rows: { names, cells, total, sort, falling } }: Content,
  send: Send,
): HTMLElement[] {
  if (!total) return [];
  const headings = names.map((name, i) => {
    const mark = i !== sort ? "" : falling ? " ▾" : " ▴";
    const act = () => send({ sort: i, falling: i === sort && !falling });
    return el("th", {}, button(`sort ${i}`, { title: `Sort by ${name}` }, act, name + mark));
  });
  const lines = cells[0].map((_, row) =>
    el("tr", {}, ...cells.map((column) => el("td", {}, column[row]))),
  );
  const part = lines.length < total ? `The first ${lines.length} of ` : "";
  const caption = el("div", { class: "dqc-count" }, `${part}${count(total)} selected`);
  return [
    el(
      "section",
      { class: "dqc-rows" },
      caption,
      el("table", {}, el("tr", {}, ...headings), ...lines),
    ),
  ];
}

/** What marks each cluster or the selection. */
export function markers(root: HTMLElement, send: Send) {
  root.classList.add("dqc-markers");
  const downloads = ["labels", "summary", "profile", "figure"].map((file) =>
    downloadButton(file, send),
  );
  return (content: Content): void => {
    if (!content.choices) {
      refill(root, content.problem ?? "Comparing…");
      return;
    }
    const scrolled = [...root.children].map((part) => [part.scrollLeft, part.scrollTop]);
    const files = el("footer", {}, ...(content.clusters.length ? downloads : []));
    refill(
      root,
      ...heatMap(content, send),
      ...(content.problem ? [el("p", {}, content.problem)] : []),
      comparison(content, content.choices, send),
      ...listing(content, send),
      files,
    );
    for (const [i, [x, y]] of scrolled.entries()) root.children[i]?.scrollTo(x, y);
  };
}
