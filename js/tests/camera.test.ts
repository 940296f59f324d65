import assert from "node:assert/strict";
import { test } from "node:test";
import type { CameraState } from "../src/player/payloads";
import { cameraOn, close, FRONT, quantised, random, range, scene } from "./samples";

const TURNED: CameraState = { azimuth: 0.8, elevation: -0.4, zoom: 1.7, target: [0.2, -0.1, 0.3] };
const next = random();
const POINTS = range(30).map(() => range(3).map(() => 2 * next() - 1));

test("a point is turned about the vertical, tilted, and zoomed about the middle", () => {
  const camera = cameraOn(scene(3));
  camera.set(TURNED);
  const { azimuth, elevation, zoom, target } = TURNED;
  // The margin is 22 pixels, and the legend takes 100 of the width.
  const scale = (300 - 22) * zoom;
  for (const point of POINTS) {
    const [x, y, z] = point.map((value, i) => value - target[i]);
    const right = x * Math.cos(azimuth) - z * Math.sin(azimuth);
    const near = x * Math.sin(azimuth) + z * Math.cos(azimuth);
    const up = y * Math.cos(elevation) - near * Math.sin(elevation);
    close(camera.toScreen(point).slice(0, 2), [400 - 50 * zoom + scale * right, 300 - scale * up]);
  }
});

test("depth grows away from the viewer", () => {
  const camera = cameraOn(scene(3));
  assert.ok(camera.toScreen([0, 0, 1])[2] < camera.toScreen([0, 0, -1])[2]);
});

test("a whole keyframe is projected like each of its rows, and an absent row nowhere", () => {
  const camera = cameraOn(scene(3));
  camera.set(TURNED);
  const screen = camera.project(quantised([null, ...POINTS]));
  const oneByOne = POINTS.flatMap((point) => camera.toScreen(point));
  close(screen.subarray(3), oneByOne, 0.03);
  assert.ok(screen.subarray(0, 3).every(Number.isNaN));
});

test("a flat view ignores the angles, and stretched it fills both ways", () => {
  const camera = cameraOn(scene(2, { stretch: true }));
  camera.set({ ...FRONT, azimuth: 1, elevation: 1 });
  close(camera.toScreen([-1, -1, 0]).slice(0, 2), [38, 600 - 38]);
  close(camera.toScreen([1, 1, 0]).slice(0, 2), [700 - 38, 38]);
});

test("the framing's box is centred, and touches the margin on its tighter side", () => {
  const camera = cameraOn(scene(3, { middle: [0.3, -0.2], half: [0.6, 0.2] }));
  close(camera.toScreen([0.3, -0.2, 0]).slice(0, 2), [350, 300]);
  close(camera.toScreen([-0.3, -0.2, 0]).slice(0, 2), [22, 300]);
});

test("keys turn a solid view, never over the pole, and pan a flat one", () => {
  const [solid, flat] = [cameraOn(scene(3)), cameraOn(scene(2))];
  solid.nudge(2, 100);
  close([solid.state.azimuth, solid.state.elevation], [0.2, Math.PI / 2], 0.001);
  assert.ok(solid.state.elevation < Math.PI / 2);
  flat.zoomBy(2);
  flat.nudge(1, -1);
  close([...flat.state.target, flat.state.azimuth], [0.05, -0.05, 0, 0]);
});

test("the host hears of the user's moves, with the zoom in bounds, and not of its own", () => {
  const zooms: number[] = [];
  const camera = cameraOn(scene(3, { home: TURNED }), ({ zoom }) => zooms.push(zoom));
  camera.set({ ...FRONT, zoom: 3 });
  camera.zoomBy(1e6);
  camera.zoomBy(1e-9);
  camera.reset();
  assert.deepEqual(zooms, [500, 0.2, 1.7]);
  assert.deepEqual(camera.state, TURNED);
});
