import { HIDDEN } from "./payloads";

export type Outline = [number, number][];

const SLACK = 7;

/** The row under the cursor: the front one of those it is on, or else the nearest. */
export function rowAt(
  screen: Float32Array,
  flags: Uint8Array,
  [x, y]: [number, number],
  radius: number,
): number | null {
  let best: number | null = null;
  let bestScore = (radius + SLACK) ** 2;
  for (let row = 0; row < flags.length; row++) {
    const squared = (screen[3 * row] - x) ** 2 + (screen[3 * row + 1] - y) ** 2;
    // Depth runs from -1 to 1, so it decides only between points that the cursor is right on.
    const score = Math.max(squared, 2) + screen[3 * row + 2];
    if (score < bestScore && !(flags[row] & HIDDEN)) [best, bestScore] = [row, score];
  }
  return best;
}

/** A bit for each row inside `outline`, whether or not other points cover it. */
export function rowsInside(screen: Float32Array, flags: Uint8Array, outline: Outline): Uint8Array {
  const heights = outline.map(([, y]) => y);
  const top = Math.floor(Math.min(...heights));
  const bottom = Math.max(...heights);
  // Edges listed by pixel row, so that each point meets only the few that pass beside it.
  const bands: number[][][] = Array.from({ length: Math.floor(bottom) - top + 1 }, () => []);
  outline.forEach(([x0, y0], i) => {
    const [x1, y1] = outline[(i + 1) % outline.length];
    for (let y = Math.floor(Math.min(y0, y1)); y <= Math.max(y0, y1); y++) {
      bands[y - top].push([x0, y0, x1, y1]);
    }
  });
  const mask = new Uint8Array(Math.ceil(flags.length / 8));
  for (let row = 0; row < flags.length; row++) {
    const x = screen[3 * row];
    const y = screen[3 * row + 1];
    if (!(y >= top && y <= bottom) || flags[row] & HIDDEN) continue;
    // Counting windings keeps the inside selected when a hand-drawn loop overshoots its start.
    let winding = 0;
    for (const edge of bands[Math.floor(y) - top]) {
      const rise = edge[3] - edge[1];
      const crosses = edge[1] <= y !== edge[3] <= y;
      if (crosses && x < edge[0] + ((y - edge[1]) / rise) * (edge[2] - edge[0])) {
        winding += Math.sign(rise);
      }
    }
    if (winding) mask[row >> 3] |= 1 << (row & 7);
  }
  return mask;
}
