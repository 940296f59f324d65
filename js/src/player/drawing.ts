import type { Camera } from "./camera";
import type { Keyframe, Span } from "./timeline";

/** Everything needed to draw the points once. Arrays are replaced, never changed in place. */
export interface Drawing {
  camera: Camera;
  keys: Keyframe[];
  codeKeys: Keyframe[];
  frame: number;
  places: Span;
  /** Where the points were before the data changed, and how much of that remains. */
  glide: { from: Uint16Array; left: number } | null;
  flags: Uint8Array;
  anySelected: boolean;
  /** Whether the codes are amounts. The higher are then on top, and no fog changes them. */
  ranked: boolean;
  palette: string[];
  /** Red, green and blue from 0 to 1. */
  background: number[];
  /** How many rows the keyframes place. */
  present: number;
  trails: boolean;
  /** The share of the rows to draw. */
  share: number;
}

export interface Painter {
  readonly canvas: HTMLCanvasElement;
  draw(drawing: Drawing): void;
  dispose(): void;
}

export function pointRadius(rows: number): number {
  return Math.min(Math.max(16 / Math.max(rows, 1) ** 0.25, 0.8), 4.4);
}
