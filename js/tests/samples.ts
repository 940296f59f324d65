import assert from "node:assert/strict";
import { deflateRawSync } from "node:zlib";
import { Camera } from "../src/player/camera";
import type { CameraState, LegendData, Scene } from "../src/player/payloads";
import type { Span } from "../src/player/timeline";

export const FRONT: CameraState = { azimuth: 0, elevation: 0, zoom: 1, target: [0, 0, 0] };

export function close(actual: ArrayLike<number>, expected: number[], tolerance = 1e-6): void {
  assert.equal(actual.length, expected.length);
  const same = expected.every((value, i) => Math.abs(actual[i] - value) <= tolerance);
  assert.ok(same, `${Array.from(actual)} is not ${expected}`);
}

/** Uniform from 0 to 1, and the same on every run. */
export function random(seed = 1): () => number {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

export function range(count: number): number[] {
  return [...Array(count).keys()];
}

/** 16-bit numbers as Python packs them: all low bytes, then all high ones, deflated. */
export function packed(values: number[]): DataView {
  const planes = [...values.map((v) => v % 256), ...values.map((v) => Math.floor(v / 256))];
  return new DataView(new Uint8Array(deflateRawSync(Uint8Array.from(planes))).buffer);
}

/** Points in plot units as a keyframe. A null is an absent row. */
export function quantised(points: (number[] | null)[]): Uint16Array {
  const code = (value = 0) => Math.round(32768 + (value * 32767) / 1.15);
  return Uint16Array.from(points.flatMap((p) => [0, 1, 2].map((i) => (p ? code(p[i]) : 0))));
}

export function atRest(points: (number[] | null)[]): Span {
  return { from: quantised(points), to: quantised(points), mix: 0 };
}

export function scene(dimensions: number, changes: Partial<Scene> = {}): Scene {
  return {
    rows: 0,
    axes: range(dimensions).map((i) => ({ name: "xyz"[i], middle: 0, half: 1, extent: 1 })),
    stretch: false,
    home: FRONT,
    middle: [0, 0],
    half: [1, 1],
    ticks: true,
    still: false,
    stages: [],
    notice: "",
    ...changes,
  };
}

/** On a stage of 800 by 600 pixels, with no element to listen to. */
export function cameraOn(shown: Scene, onRest: (state: CameraState) => void = () => {}): Camera {
  const stage = null as unknown as HTMLElement;
  const camera = new Camera(stage, () => {}, onRest, new AbortController().signal);
  camera.fit(shown, 800, 600);
  return camera;
}

/** With an entry for each label, and every one named on the picture. */
export function legendOf(labels: string[], codes: number[]): LegendData {
  const entries = labels.map((label, code) => {
    return { code, label, count: codes.filter((own) => own === code).length, hidden: false };
  });
  return { title: "", scale: null, limits: null, entries, named: labels.length };
}

/** The numbers in an SVG path. */
export function numbersIn(path: string): number[] {
  return (path.match(/-?[\d.]+/g) ?? []).map(Number);
}
