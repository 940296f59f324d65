import { short } from "../dom";
import type { Camera } from "./camera";
import { HIDDEN, type LegendData, STEP, ZERO } from "./payloads";
import type { Span } from "./timeline";

export interface Name {
  text: string;
  x: number;
  y: number;
  /** A path from the name to one of its rows. */
  leader: string;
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
/** Above first, then below, beside and aslant. */
const WAYS = [
  [0, -1],
  [0, 1],
  [1, 0],
  [-1, 0],
  [1, -1],
  [-1, -1],
  [1, 1],
  [-1, 1],
];
/** In lines. */
const STEPS = [0.7, 2.2, 4];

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
      const text = short(label, MOST_LETTERS);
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

function least<T>(items: T[], cost: (item: T) => number): T {
  const costs = items.map(cost);
  return items[costs.indexOf(Math.min(...costs))];
}

function within(value: number, low: number, high: number): number {
  return Math.min(Math.max(value, low), high);
}

/** The largest first, never over another name, and over as few rows as can be. So do exports. */
export function placeNames(groups: Group[], span: Span, camera: Camera): Name[] {
  const names: (Name & { half: number })[] = [];
  const clumps = groups.map((group) => onScreen(group, span, camera));
  const [everyone, size] = [clumps.flat(), [camera.width, camera.height]];
  for (const [number, points] of clumps.entries()) {
    const { text } = groups[number];
    const half = [(LETTER * text.length) / 2 + 2, LINE / 2];
    const spans = [0, 1].map((i) =>
      [0.05, 0.5, 0.95].map((share) =>
        quantile(
          points.map((point) => point[i]),
          share,
        ),
      ),
    );
    if (!spans.every(([, middle], i) => middle > 0 && middle < size[i])) continue;
    const spots = STEPS.flatMap((step) =>
      WAYS.map((way) =>
        way.map((side, i) => {
          const place = spans[i][side + 1] + side * (half[i] + step * LINE);
          return within(place, half[i], size[i] - half[i]);
        }),
      ),
    ).filter(([x, y]) =>
      names.every((n) => Math.abs(n.x - x) > n.half + half[0] || Math.abs(n.y - y) >= LINE),
    );
    if (!spots.length) continue;
    const covered = ([x, y]: number[]) =>
      everyone.filter((p) => Math.abs(p[1] - y) < LINE && Math.abs(p[0] - x) < half[0] + LINE / 2);
    const spot =
      spots.find((own) => !covered(own).length) ?? least(spots, (s) => covered(s).length);
    const aim = spot.map((place, i) => (2 * spans[i][1] + place) / 3);
    const target = least(points, ([x, y]) => Math.hypot(x - aim[0], y - aim[1])).slice(0, 2);
    const edge = target.map((place, i) => within(place, spot[i] - half[i], spot[i] + half[i]));
    names.push({ text, x: spot[0], y: spot[1], half: half[0], leader: `M${edge}L${target}` });
  }
  return names;
}
