import assert from "node:assert/strict";
import { test } from "node:test";
import { namedGroups, placeNames } from "../src/player/names";
import { HIDDEN } from "../src/player/payloads";
import { placeSkeleton } from "../src/player/skeleton";
import { placeTies, tieKinds } from "../src/player/ties";
import {
  atRest,
  cameraOn,
  close,
  legendOf,
  numbersIn,
  quantised,
  random,
  range,
  scene,
} from "./samples";

const camera = cameraOn(scene(2));
const pixel = (point: number[]) => camera.toScreen([point[0], point[1], 0]).slice(0, 2);

/** A small square cloud of 20 rows around each middle. */
function clouds(middles: number[][], labels = middles.map((_, i) => `Cluster ${i}`)) {
  const next = random();
  const codes = range(20 * middles.length).map((row) => Math.floor(row / 20));
  const points = codes.map((code) => middles[code].map((at) => at + 0.06 * (next() - 0.5)));
  const [legend, span] = [legendOf(labels, codes), atRest(points)];
  const flags = new Uint8Array(codes.length);
  const groups = namedGroups(legend, Uint16Array.from(codes), flags, span.from);
  return { points, legend, span, groups, names: placeNames(groups, span, camera) };
}

test("groups are the named entries, largest first, with only their drawn rows", () => {
  const codes = [0, 1, 1, 1, 1, 2, 3];
  const legend = { ...legendOf(["a", "b", "gone", "unassigned"], codes), named: 3 };
  const first = quantised(codes.map((_, row) => (row === 2 ? null : [0, 0])));
  const flags = Uint8Array.of(0, HIDDEN, 0, 0, 0, HIDDEN, 0);
  const groups = namedGroups(legend, Uint16Array.from(codes), flags, first);
  const found = groups.map(({ text, rows }) => `${text}: ${rows}`);
  assert.deepEqual(found, ["b: 3,4", "a: 0"]);
});

test("a large group is sampled evenly", () => {
  const codes = range(4000).fill(0);
  const first = quantised(codes.map(() => [0, 0]));
  const found = namedGroups(
    legendOf(["a"], codes),
    new Uint16Array(4000),
    new Uint8Array(4000),
    first,
  );
  const everyHundredth = range(40).map((i) => 100 * i);
  assert.deepEqual(found[0].rows, everyHundredth);
});

test("a long name is cut, and never within a sign", () => {
  const cut = (label: string) => clouds([[0, 0]], [label]).names[0].text;
  assert.equal(cut("x".repeat(26)), "x".repeat(26));
  assert.equal(cut("x".repeat(27)), `${"x".repeat(25)}…`);
  assert.equal(cut("🦀".repeat(27)), `${"🦀".repeat(25)}…`);
});

test("a lone name stands above its cloud, clear of it", () => {
  const { points, names } = clouds([[0, 0]]);
  const top = Math.min(...points.map((point) => pixel(point)[1]));
  close([names[0].x, names[0].y], [pixel([0, 0])[0], top - 16], 8);
});

test("in a crowd, names stay on the stage and apart, and each leads to a row of its own", () => {
  const next = random(7);
  const { points, names } = clouds(range(40).map(() => [2.2 * next() - 1.1, 0.6 * next() + 0.5]));
  assert.ok(names.length > 30);
  for (const name of names) {
    const half = 3.5 * name.text.length;
    assert.ok(name.x >= half && name.x <= 800 - half && name.y >= 8 && name.y <= 592);
    const touching = names.filter(
      ({ x, y, text }) =>
        Math.abs(x - name.x) < half + 3.5 * text.length && Math.abs(y - name.y) < 15,
    );
    assert.deepEqual(touching, [name]);
    const [x, y] = numbersIn(name.leader).slice(2);
    const row = points.map(pixel).findIndex((at) => Math.hypot(at[0] - x, at[1] - y) < 0.02);
    assert.equal(name.text, `Cluster ${Math.floor(row / 20)}`);
  }
});

test("a far, smaller part does not draw the name away", () => {
  const { points, groups, names } = clouds([[-0.5, 0]]);
  const split = points.map(([x, y], row) => (row < 5 ? [x + 1.4, y + 0.9] : [x, y]));
  const [moved] = placeNames(groups, atRest(split), camera);
  close([moved.x, moved.y], [names[0].x, names[0].y], 8);
});

test("a cluster that is off the stage has no name", () => {
  const { groups, span } = clouds([[1, 1]]);
  const zoomed = cameraOn(scene(2));
  zoomed.zoomBy(5);
  assert.deepEqual(placeNames(groups, span, zoomed), []);
});

test("a tie joins the middles of two clusters, if both are drawn", () => {
  const middles = range(2).map((i) => [i - 0.5, 0.3 * i]);
  const { legend, groups, span } = clouds(middles);
  legend.ties = [
    [0, 1, "neck"],
    [0, 2, "none"],
  ];
  const [tie, ...others] = placeTies(legend, groups, span, camera);
  assert.deepEqual([tie.kind, others], ["neck", []]);
  close(numbersIn(tie.path), middles.flatMap(pixel), 5);
  assert.deepEqual(tieKinds(legend.ties.slice(0, 1)), ["neck"]);
});

test("a skeleton's vertices are the means of their rows, as those move", () => {
  const from = quantised([[0, 0], [0.4, 0], [0, 1], [1, 1], null]);
  const to = quantised([[0, -0.8], [0.4, -0.8], [0, 1], [1, 1], null]);
  const edges = range(3).map((i): [number, number, boolean] => [i, i + 1, i === 1]);
  const data = { anchors: [[0, 1, 4], [2], [3], [4]], edges, start: 0 };
  const [strand, bridge, start] = placeSkeleton(data, { from, to, mix: 0.25 }, camera);
  close(numbersIn(strand.path), [...pixel([0.2, -0.2]), ...pixel([0, 1])], 0.06);
  close(numbersIn(bridge.path), [...pixel([0, 1]), ...pixel([1, 1])], 0.06);
  close(numbersIn(start.path).slice(0, 2), pixel([0.2, -0.2]), 0.06);
});
