/** The shapes that dqc_widget/view/scene/payloads.py writes. */

export interface Axis {
  name: string;
  middle: number;
  half: number;
  extent: number;
}

export interface Scene {
  rows: number;
  axes: Axis[];
  stretch: boolean;
  home: CameraState;
  /** The middle and half size of the points on screen, seen from `home`. */
  middle: [number, number];
  half: [number, number];
  /** A map's units mean nothing, so it has none. */
  ticks: boolean;
  /** Whether nothing moves in it. */
  still: boolean;
  stages: { end: number; label: string }[];
  notice: string;
}

export interface Batch {
  frames: number[];
  /** By frame and curve. */
  weights: number[][];
  /** Packed, by curve, row and axis. */
  amounts: DataView;
  /** In the first batch, the rows that all cover, or none if they cover all. */
  rows: DataView;
}

export interface Colors {
  palette: string[];
  frames: number[];
  codes: DataView;
}

export interface LegendEntry {
  code: number;
  label: string;
  count: number;
  hidden: boolean;
}

export type TieKind = "none" | "neck";

export interface LegendData {
  title: string;
  scale: [string, string] | null;
  /** The values at those ends, if they can be changed. */
  limits: [number, number] | null;
  entries: LegendEntry[];
  /** The entries with codes below this are also named on the picture. */
  named: number;
  /** Pairs of those codes with no gap between them. Older saved notebooks have none. */
  ties?: [number, number, TieKind][];
  caveat?: string;
}

/** Each vertex is the mean of its anchors, which are rows. */
export interface SkeletonData {
  anchors: number[][];
  /** Two vertices, and whether a gap lies between them. */
  edges: [number, number, boolean][];
  start: number | null;
}

export interface Details {
  names: string[];
  cells: string[][];
  /** Grey levels in base64, if the rows are square images. */
  images?: string[] | null;
}

export interface Menus {
  colors: string[];
  color: number;
  /** Whether there are enough columns to need a search. */
  more: boolean;
  dimensions: string[];
  axes: number[];
}

export interface CameraState {
  azimuth: number;
  elevation: number;
  zoom: number;
  target: [number, number, number];
}

export interface Playback {
  speed: number;
  loop: boolean;
  trails: boolean;
}

export const SELECTED = 1;
export const HIDDEN = 2;
export const NEW = 4;
export const FOCUS = 8;
export const FAINT = 16;
export const RAMP_STEPS = 255;

/** A quantised coordinate q stands for (q - ZERO) * STEP. An x of 0 marks an absent row. */
export const ZERO = 32768;
export const STEP = 1.15 / 32767;

interface ArrayType<T> {
  new (buffer: ArrayBufferLike, offset: number, length: number): T;
  BYTES_PER_ELEMENT: number;
}

/** A message's buffers can start at any byte, and a typed array cannot. */
export function typed<T>(Type: ArrayType<T>, view: DataView): T {
  const { buffer, byteOffset, byteLength } = view;
  const length = byteLength / Type.BYTES_PER_ELEMENT;
  if (byteOffset % Type.BYTES_PER_ELEMENT === 0) return new Type(buffer, byteOffset, length);
  return new Type(buffer.slice(byteOffset, byteOffset + byteLength), 0, length);
}
