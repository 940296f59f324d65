import type { Camera } from "./camera";
import { HIDDEN, type LegendData, STEP, ZERO } from "./payloads";
import type { Span } from "./timeline";

export interface Name {
  text: string;
  x: number;
  y: number;
}

/** A cluster's name, and a few of its rows by which to place it. */
export interface Group {
  code: number;
  text: string;
  rows: number[];
}

const MOST_NAMES = 60;
const MOST_LETTERS = 26;
const SAMPLE = 40;
const CLUMP_REACH = 3;
const LINE = 16;
const LETTER = 7.5;

export function namedGroups(
  legend: LegendData,
  codes: Uint16Array,
  flags: Uint8Array,
  first: Uint16Array,
): Group[] {
  const entries = legend.entries.filter(({ code }) => code < legend.named);
  const largest = entries.sort((a, b) => b.count - a.count).slice(0, MOST_NAMES);
  const groups = new Map(
    largest.map(({ code, label, count }) => {
      const text = label.length > MOST_LETTERS ? `${label.slice(0, MOST_LETTERS - 1)}…` : label;
      return [
        code,
        { code, text, rows: [] as number[], stride: Math.ceil(count / SAMPLE), seen: 0 },
      ];
    }),
  );
  for (let row = 0; groups.size && row < flags.length; row++) {
    const group = groups.get(codes[row]);
    const drawn = first[3 * row] && !(flags[row] & HIDDEN);
    if (group && drawn && group.seen++ % group.stride === 0) group.rows.push(row);
  }
  return [...groups.values()].filter(({ rows }) => rows.length);
}

export function quantile(values: number[], share: number): number {
  return [...values].sort((a, b) => a - b)[Math.round(share * (values.length - 1))];
}

/** Without any far, smaller part, which would draw the name into the empty space between. */
function mainClump(points: number[][]): number[][] {
  const [xs, ys] = [0, 1].map((i) => points.map((point) => point[i]));
  const [x, y] = [quantile(xs, 0.5), quantile(ys, 0.5)];
  const gaps = points.map((point) => Math.hypot(point[0] - x, point[1] - y));
  const reach = CLUMP_REACH * quantile(gaps, 0.5);
  return points.filter((_, row) => gaps[row] <= reach);
}

/** Where those of the rows that are present are drawn. */
export function projected(rows: number[], { from, to, mix }: Span, camera: Camera): number[][] {
  const value = (i: number) => (from[i] + ((to[i] || from[i]) - from[i]) * mix - ZERO) * STEP;
  const drawn = rows.filter((row) => from[3 * row]);
  return drawn.map((row) => camera.toScreen([0, 1, 2].map((i) => value(3 * row + i))));
}

/** Where the group's main clump is drawn. */
export function onScreen({ rows }: Group, span: Span, camera: Camera): number[][] {
  return mainClump(projected(rows, span, camera));
}

/** Each beside its points, the largest first, and never over another. So do exported images. */
export function placeNames(groups: Group[], span: Span, camera: Camera): Name[] {
  const names: (Name & { half: number })[] = [];
  for (const group of groups) {
    const [text, main] = [group.text, onScreen(group, span, camera)];
    const [xs, ys] = [0, 1].map((i) => main.map((point) => point[i]));
    const [middle, top, level, bottom] = [
      quantile(xs, 0.5),
      quantile(ys, 0.05),
      quantile(ys, 0.5),
      quantile(ys, 0.95),
    ];
    if (!(middle > 0 && middle < camera.width && level > 0 && level < camera.height)) continue;
    const half = (LETTER * text.length) / 2 + 2;
    const x = Math.min(Math.max(middle, half), camera.width - half);
    const y = [top - LINE, bottom + LINE, level, top - 2 * LINE, bottom + 2 * LINE]
      .map((height) => Math.min(Math.max(height, LINE / 2), camera.height - LINE / 2))
      .find((height) =>
        names.every((n) => Math.abs(n.x - x) > n.half + half || Math.abs(n.y - height) > LINE),
      );
    if (y !== undefined) names.push({ text, x, y, half });
  }
  return names;
}
