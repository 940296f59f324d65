import { el } from "../dom";
import type { Camera } from "./camera";
import { type Group, onScreen, quantile } from "./names";
import type { LegendData, TieKind } from "./payloads";
import type { Span } from "./timeline";

/** A line between the middles of two clusters that have no gap between them. */
export interface Tie {
  kind: TieKind;
  path: string;
}

export const TIE_WORDS: Record<TieKind, [string, string]> = {
  none: ["no border", "The rows do not thin out between these: they are slices of one continuum"],
  neck: ["neck", "These touch, but the rows thin out between them"],
};
export const DASHES: Record<TieKind, number[]> = { none: [], neck: [3, 4] };

export function placeTies(legend: LegendData, groups: Group[], span: Span, camera: Camera): Tie[] {
  if (!legend.ties?.length) return [];
  const middles = new Map<number, number[]>();
  for (const group of groups) {
    const points = onScreen(group, span, camera);
    const middle = [0, 1].map((i) =>
      quantile(
        points.map((point) => point[i]),
        0.5,
      ),
    );
    if (points.length) middles.set(group.code, middle);
  }
  return legend.ties
    .filter(([one, other]) => middles.has(one) && middles.has(other))
    .map(([one, other, kind]) => ({ kind, path: `M${middles.get(one)}L${middles.get(other)}` }));
}

/** Those that a key must explain. */
export function tieKinds(ties: unknown[][] = []): TieKind[] {
  return (["none", "neck"] as const).filter((kind) => ties.some((tie) => tie.includes(kind)));
}

export function tieKey(kind: TieKind): HTMLElement {
  const [words, title] = TIE_WORDS[kind];
  const line = el("span", { class: "dqc-tie", "data-border": kind });
  return el("div", { class: "dqc-tie-key", title }, line, words);
}
