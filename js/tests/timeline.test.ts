import assert from "node:assert/strict";
import { test } from "node:test";
import { blend, spanAt } from "../src/player/timeline";
import { range } from "./samples";

const line = (frame: number) => [1000 + 37 * frame, 60_000 - 411 * frame, 5];
const keys = [0, 1, 4, 10, 30].map((frame) => ({ frame, values: Uint16Array.from(line(frame)) }));

test("uneven keyframes of a straight line give that line, to the nearest quantum", () => {
  for (const frame of range(121).map((i) => i / 4 + (i < 120 ? 0.01 : 0))) {
    assert.deepEqual([...blend(spanAt(keys, frame))], line(frame).map(Math.round));
  }
});

test("a span lies between the two nearest keyframes", () => {
  assert.deepEqual(spanAt(keys, 5.5), { from: keys[2].values, to: keys[3].values, mix: 0.25 });
});

test("a keyframe is given as it is, with no copy", () => {
  for (const key of keys) assert.equal(blend(spanAt(keys, key.frame)), key.values);
});

test("before the first keyframe and after the last, nothing moves", () => {
  assert.equal(blend(spanAt(keys, -2)), keys[0].values);
  assert.equal(blend(spanAt(keys, 45)), keys[4].values);
  assert.equal(blend(spanAt([keys[0]], 3)), keys[0].values);
});

test("a row that comes or goes does not fly from or to the corner", () => {
  const [from, to] = [Uint16Array.of(0, 0, 0, 7, 8, 9), Uint16Array.of(100, 200, 300, 0, 0, 0)];
  assert.deepEqual([...blend({ from, to, mix: 0.5 })], [100, 200, 300, 0, 0, 0]);
});
