import assert from "node:assert/strict";
import { test } from "node:test";
import { Thinning } from "../src/player/thinning";

/** The points in each of 100 frames, on a machine that draws so many in a millisecond. */
function drawn(rows: number, perMillisecond: number, thinning = new Thinning()): number[] {
  let now = 0;
  return Array.from({ length: 100 }, () => {
    const points = rows * thinning.share(now, rows);
    now += Math.max(16, points / perMillisecond);
    thinning.measure(now, rows);
    return Math.round(points);
  });
}

test("a fast machine comes to draw every row, and never more", () => {
  const points = drawn(1e6, 1e5);
  assert.deepEqual([points[0], points[99], Math.max(...points)], [150_000, 1e6, 1e6]);
});

test("a slow machine settles within a few frames at 35 to 70 ms for each", () => {
  for (const rate of [200, 500, 1500]) {
    const late = new Set(drawn(1e6, rate).slice(5));
    const took = [...late][0] / rate;
    assert.ok(late.size === 1 && took >= 35 && took <= 70, `${[...late]} at ${rate}`);
  }
});

test("the slowest machine still draws 8,000 points, and all of a small table", () => {
  assert.equal(drawn(1e6, 1)[99], 8000);
  assert.equal(Math.min(...drawn(5000, 1)), 5000);
});

test("it recovers when the machine does", () => {
  const thinning = new Thinning();
  drawn(100_000, 1, thinning);
  assert.equal(drawn(100_000, 1e5, thinning)[99], 100_000);
});

test("a pause in which nothing was drawn is not taken for a slow frame", () => {
  const thinning = new Thinning();
  thinning.share(0, 100_000);
  thinning.measure(16, 100_000);
  thinning.measure(9000, 100_000);
  assert.equal(thinning.share(9000, 100_000), 1);
});
