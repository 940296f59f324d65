import { type Batch, type Colors, typed } from "./payloads";

export interface Keyframe {
  frame: number;
  values: Uint16Array;
}

export interface Span {
  from: Uint16Array;
  to: Uint16Array;
  mix: number;
}

const unpacked = new WeakMap<Batch, Keyframe[]>();

/** A batch's keyframes over all `rows`. The same batch always gives the same arrays. */
export function unpackBatch(batch: Batch, rows: number): Keyframe[] {
  const known = unpacked.get(batch);
  if (known?.[0].values.length === 3 * rows) return known;
  const listed = batch.rows.byteLength ? typed(Uint32Array, batch.rows) : null;
  const keys = split(batch.frames, batch.positions).map(({ frame, values }) => {
    if (!listed && values.length === 3 * rows) return { frame, values };
    const all = new Uint16Array(3 * rows);
    for (let i = 0; i < values.length; i++) {
      all[listed ? 3 * listed[Math.floor(i / 3)] + (i % 3) : i] = values[i];
    }
    return { frame, values: all };
  });
  unpacked.set(batch, keys);
  return keys;
}

export function unpackColors(colors: Colors): Keyframe[] {
  return split(colors.frames, colors.codes);
}

function split(frames: number[], data: DataView): Keyframe[] {
  const all = typed(Uint16Array, data);
  const size = all.length / frames.length;
  return frames.map((frame, i) => ({ frame, values: all.subarray(i * size, (i + 1) * size) }));
}

/** The keyframes on either side of `frame`. */
export function spanAt(keys: Keyframe[], frame: number): Span {
  const next = keys.findIndex((key) => key.frame > frame);
  const before = keys[next < 0 ? keys.length - 1 : Math.max(next - 1, 0)];
  const after = next < 0 ? before : keys[next];
  const mix = after === before ? 0 : (frame - before.frame) / (after.frame - before.frame);
  return { from: before.values, to: after.values, mix };
}

/** The quantised positions between two keyframes. A row absent from one takes the other. */
export function blend({ from, to, mix }: Span): Uint16Array {
  if (mix === 0) return from;
  const out = new Uint16Array(from.length);
  for (let i = 0; i < out.length; i++) {
    out[i] = from[i] && to[i] ? from[i] + (to[i] - from[i]) * mix + 0.5 : to[i];
  }
  return out;
}
