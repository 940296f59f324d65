import { el } from "../dom";

export interface Marker {
  feature: number;
  name: string;
  column: string;
  effect: number;
  inside: string;
  outside: string;
}

export type Send = (message: object) => void;

/** In standard deviations: an effect this large gets the full colour. */
const STRONG = 3;

export function tint(effect: number): string {
  const share = Math.round(100 * Math.min(Math.abs(effect) / STRONG, 1));
  return `background: color-mix(in srgb, var(${effect > 0 ? "--high" : "--low"}) ${share}%, transparent)`;
}

/** Features, with their means on two sides. */
export function contrastTable(
  markers: Marker[],
  scale: string,
  label: (marker: Marker) => Node,
): HTMLElement {
  const lines = markers.map((marker) =>
    el(
      "tr",
      {},
      el("th", {}, label(marker)),
      el("td", {}, marker.inside),
      el("td", {}, marker.outside),
      el("td", { style: tint(marker.effect / 2) }, marker.effect.toFixed(1)),
    ),
  );
  const titles = [scale, "mean here", "there"].map((text) => el("td", {}, text));
  const effect = el("td", { title: "The difference, in standard deviations" }, "effect");
  return el("table", {}, el("tr", { class: "dqc-count" }, ...titles, effect), ...lines);
}
