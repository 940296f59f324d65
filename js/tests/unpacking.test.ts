import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { gunzip } from "../src/gunzip";
import { type Batch, typed, ZERO } from "../src/player/payloads";
import { unpackBatches, unpackColors } from "../src/player/unpacking";
import { close, packed, random, range } from "./samples";

function batch(frames: number[], weights: number[][], curves: number[][], rows: number[] = []) {
  const amounts = packed(curves.flat().map((v) => (v < 0 ? -2 * v - 1 : 2 * v)));
  return { frames, weights, amounts, rows: new DataView(Uint32Array.from(rows).buffer) };
}

function places(batches: Batch[], rows: number): number[][] {
  return unpackBatches(batches, rows).map(({ values }) => [...values].map((v) => v - ZERO));
}

test("a frame is the last of the batch before, plus its weighted curves", () => {
  const next = random();
  const [start, one, other] = range(3).map(() =>
    range(60).map(() => Math.round(4000 * next() - 2000)),
  );
  const weights = range(4).map(() => [2 * next() - 1, 2 * next() - 1]);
  const batches = [batch([0], [[2]], [start]), batch([1, 2, 5, 9], weights, [one, other])];
  const frames = unpackBatches(batches, 20).map((key) => key.frame);
  assert.deepEqual(frames, [0, 1, 2, 5, 9]);
  const found = places(batches, 20);
  [[0, 0], ...weights].forEach(([a, b], key) => {
    const expected = start.map((value, i) => 2 * value + a * one[i] + b * other[i]);
    close(found[key], expected, 0.501);
  });
});

test("rounding does not add up over many batches", () => {
  const steps = range(50).map((i) => batch([i + 1], [[0.4]], [[1, -1, 0]]));
  assert.deepEqual(places([batch([0], [[1]], [[0, 0, 0]]), ...steps], 1)[50], [20, -20, 0]);
});

test("listed rows take their own places in every batch, and the others are absent", () => {
  const first = batch([0], [[1]], [[1, 2, 3, 4, 5, 6]], [0, 2]);
  const found = places([first, batch([1], [[10]], [[1, 1, 1, -1, -1, -1]])], 3);
  assert.deepEqual(found[1], [11, 12, 13, -ZERO, -ZERO, -ZERO, -6, -5, -4]);
});

test("a row beyond the edge stays at the edge, and is never taken for absent", () => {
  const [{ values }] = unpackBatches([batch([0], [[24]], [[-2000, 2000, 0]])], 1);
  assert.deepEqual([...values], [1, 65535, ZERO]);
});

test("a batch keeps its arrays when another follows, but not when the table grows", () => {
  const first = batch([0], [[1]], [[1, 2, 3]], [0]);
  const [{ values }] = unpackBatches([first], 2);
  assert.equal(unpackBatches([first, batch([1], [[1]], [[1, 1, 1]])], 2)[0].values, values);
  assert.equal(unpackBatches([first], 5)[0].values.length, 15);
});

test("colour codes of two bytes are split by keyframe", () => {
  const keys = unpackColors({ palette: [], frames: [0, 8], codes: packed([0, 255, 256, 65535]) });
  const found = keys.map(({ frame, values }) => `${frame}: ${values}`);
  assert.deepEqual(found, ["0: 0,255", "8: 256,65535"]);
});

test("a buffer is read from any byte", () => {
  for (const offset of range(5)) {
    const view = new DataView(new ArrayBuffer(16), offset, 8);
    view.setUint32(0, 7, true);
    view.setUint32(4, 4_000_000_000, true);
    assert.deepEqual([...typed(Uint32Array, view)], [7, 4_000_000_000]);
  }
});

test("every byte comes back from gzip in base64", async () => {
  const bytes = Uint8Array.from(range(256));
  assert.deepEqual(new Uint8Array(await gunzip(gzipSync(bytes).toString("base64"))), bytes);
});
