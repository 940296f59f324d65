import assert from "node:assert/strict";
import { test } from "node:test";
import { HIDDEN, SELECTED } from "../src/player/payloads";
import { type Outline, rowAt, rowsInside } from "../src/player/picking";
import { random, range } from "./samples";

const next = random();
const POINTS = range(2001).map(() => [300 * next() - 50, 300 * next() - 50, 0].map(Math.fround));
const SCREEN = Float32Array.from(POINTS.flat());
const SHOWN = new Uint8Array(POINTS.length);

function inside(outline: Outline, screen = SCREEN, flags = SHOWN): number[] {
  const mask = rowsInside(screen, flags, outline);
  return range(8 * mask.length).filter((row) => mask[Math.floor(row / 8)] & (2 ** (row % 8)));
}

/** How often the outline goes round the point, from the angles that its edges subtend. */
function turns(outline: Outline, [x, y]: number[]): number {
  const angles = outline.map(([x0, y0], i) => {
    const [x1, y1] = outline[(i + 1) % outline.length];
    const [a, b, c, d] = [x0 - x, y0 - y, x1 - x, y1 - y];
    return Math.atan2(a * d - b * c, a * c + b * d);
  });
  return Math.round(angles.reduce((sum, angle) => sum + angle) / (2 * Math.PI));
}

function circle(laps: number): Outline {
  const angles = range(Math.abs(laps) * 400).map((i) => (Math.sign(laps) * i * Math.PI) / 200);
  return angles.map((angle) => [100 + 60 * Math.cos(angle), 100 + 60 * Math.sin(angle)]);
}

test("the row under the cursor is the nearest, if it is within reach", () => {
  const found = range(300).map(() => {
    const at: [number, number] = [360 * next() - 80, 360 * next() - 80];
    const gaps = POINTS.map(([x, y]) => Math.hypot(x - at[0], y - at[1]));
    const [least, row] = [Math.min(...gaps), rowAt(SCREEN, SHOWN, at, 3)];
    if (least >= 10) assert.equal(row, null);
    else assert.ok(row !== null && gaps[row] <= Math.max(least, Math.SQRT2));
    return row;
  });
  assert.ok(found.includes(null) && new Set(found).size > 100);
});

test("of rows on one spot the front one wins, unless it is hidden", () => {
  const screen = Float32Array.of(5, 5, 0.3, 5.5, 5, -0.3, 5, 5, 0, Number.NaN, Number.NaN, -1);
  assert.equal(rowAt(screen, Uint8Array.of(0, SELECTED, 0, 0), [5, 5], 2), 1);
  assert.equal(rowAt(screen, Uint8Array.of(0, HIDDEN, 0, 0), [5, 5], 2), 2);
});

test("a tangled lasso takes the rows that it winds around", () => {
  for (const corners of [3, 5, 12, 40]) {
    const outline: Outline = range(corners).map(() => [260 * next() - 30, 260 * next() - 30]);
    const expected = range(POINTS.length).filter((row) => turns(outline, POINTS[row]));
    assert.ok(expected.length);
    assert.deepEqual(inside(outline), expected);
  }
});

test("a circle takes its disc, drawn either way or twice round", () => {
  const radii = POINTS.map(([x, y]) => Math.hypot(x - 100, y - 100));
  const disc = range(POINTS.length).filter((row) => radii[row] < 60);
  for (const laps of [1, -1, 2]) assert.deepEqual(inside(circle(laps)), disc);
});

test("a lasso passes over hidden and absent rows", () => {
  const screen = Float32Array.of(100, 100, 0, 100, 100, 0, Number.NaN, Number.NaN, Number.NaN);
  assert.deepEqual(inside(circle(1), screen, Uint8Array.of(HIDDEN, 0, 0)), [1]);
});

test("a lasso with no area takes nothing", () => {
  assert.deepEqual(inside(circle(1).slice(0, 1)), []);
  assert.deepEqual(inside([circle(1)[50], circle(1)[250]]), []);
});
