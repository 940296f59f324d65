import assert from "node:assert/strict";
import { test } from "node:test";
import { layOutAxes } from "../src/player/axes";
import { cameraOn, close, FRONT, random, range, scene } from "./samples";

/** The ticks of a flat picture's x axis, which is 524 pixels long from x = 88. */
function ticksFor(low: number, high: number) {
  const shown = scene(2);
  Object.assign(shown.axes[0], { middle: (low + high) / 2, half: (high - low) / 2 });
  const { labels } = layOutAxes(shown, cameraOn(shown));
  const ticks = labels.filter(({ isName, angle }) => !isName && Math.abs(angle) < 0.1);
  return ticks.map(({ text, x }) => ({ text, x, value: Number(text.replaceAll(",", "")) }));
}

const texts = (low: number, high: number) => ticksFor(low, high).map((tick) => tick.text);

test("ticks of any range step by 1, 2 or 5, cover it, and stand at their values", () => {
  const next = random();
  for (const power of range(120).map((i) => i / 4 - 14)) {
    const width = 10 ** power;
    const low = width * (20 * next() - 10);
    const ticks = ticksFor(low, low + width);
    assert.ok(ticks.length >= 3 && ticks.length <= 11, `${ticks.length} ticks for ${width}`);
    const step = ticks[1].value - ticks[0].value;
    assert.match(step.toExponential(3), /^[125]\.000e/);
    assert.ok(ticks[0].value - step < low && ticks[0].value + ticks.length * step > low + width);
    for (const { x, value } of ticks) close([x], [88 + (524 * (value - low)) / width], 0.01);
  }
});

test("ticks are written plainly, with no rounding error and no minus before 0", () => {
  assert.equal(texts(-0.35, 0.35).join(" "), "-0.3 -0.2 -0.1 0 0.1 0.2 0.3");
  assert.equal(texts(9000, 75_000)[0], "10,000");
  assert.equal(texts(0.9e12, 7.5e12)[0], "1e+12");
});

test("ticks far from 0 keep the digits in which they differ", () => {
  const found = ticksFor(1.7e12 + 0.5, 1.7e12 + 7.5).map((tick) => tick.value - 1.7e12);
  assert.deepEqual(found, [1, 2, 3, 4, 5, 6, 7]);
});

test("a flat picture has its axes below and on the left, with their labels outside", () => {
  const { lines, labels } = layOutAxes(scene(2), cameraOn(scene(2)));
  const ends = lines.flat().flatMap((end) => end.slice(0, 2));
  close(ends, [88, 562, 612, 562, 88, 562, 88, 38]);
  assert.ok(labels.length > 2 && labels.every(({ x, y }) => x < 87 || y > 563));
});

test("an axis that points at the viewer has no labels", () => {
  const { labels } = layOutAxes(scene(3), cameraOn(scene(3)));
  const names = labels.filter((label) => label.isName).map((label) => label.text);
  assert.deepEqual(names, ["x", "y"]);
});

test("a map has no ticks, and its pointers turn with the camera", () => {
  const shown = scene(3, { ticks: false });
  const camera = cameraOn(shown);
  camera.set({ ...FRONT, azimuth: Math.PI / 2 });
  const { lines, labels } = layOutAxes(shown, camera);
  assert.equal(labels.map((label) => label.text).join(""), "xyz");
  const ways = lines.flatMap(([from, to]) => [to[0] - from[0], to[1] - from[1]]);
  close(ways, [0, 0, 0, -22, -22, 0]);
});
