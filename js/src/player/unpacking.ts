/** Reads what dqc_widget/view/scene/keyframes.py writes. */

import { inflateSync } from "three/addons/libs/fflate.module.js";
import { type Batch, type Colors, typed, ZERO } from "./payloads";
import type { Keyframe } from "./timeline";

interface Unpacked {
  keys: Keyframe[];
  /** The rows that are there, or null for all. */
  listed: Uint32Array | null;
  /** Their unrounded places in the last keyframe, from which the next batch goes on. */
  last: Float32Array;
}

const known = new WeakMap<Batch, Unpacked>();

function inflated(data: DataView): Uint16Array {
  const planes = inflateSync(typed(Uint8Array, data));
  const values = new Uint16Array(planes.length / 2);
  for (let i = 0; i < values.length; i++) values[i] = planes[i] | (planes[values.length + i] << 8);
  return values;
}

function unpackBatch(batch: Batch, rows: number, before: Unpacked | null): Unpacked {
  const listed = before?.listed ?? (batch.rows.byteLength ? typed(Uint32Array, batch.rows) : null);
  const amounts = inflated(batch.amounts);
  const size = amounts.length / batch.weights[0].length;
  const last = new Float32Array(size);
  const keys = batch.frames.map((frame, number) => {
    if (before) last.set(before.last);
    batch.weights[number].forEach((weight, curve) => {
      for (let i = 0, at = curve * size; i < size; i++, at++) {
        last[i] += weight * ((amounts[at] >> 1) ^ -(amounts[at] & 1));
      }
    });
    const values = new Uint16Array(3 * rows);
    for (let i = 0; i < size; i++) {
      const place = Math.min(Math.max(last[i] + ZERO + 0.5, 1), 2 * ZERO - 1);
      values[listed ? 3 * listed[Math.floor(i / 3)] + (i % 3) : i] = place;
    }
    return { frame, values };
  });
  return { keys, listed, last };
}

/** The keyframes over all `rows`. The same batch always gives the same arrays. */
export function unpackBatches(batches: Batch[], rows: number): Keyframe[] {
  let before: Unpacked | null = null;
  return batches.flatMap((batch) => {
    const kept = known.get(batch);
    before = kept?.keys[0].values.length === 3 * rows ? kept : unpackBatch(batch, rows, before);
    known.set(batch, before);
    return before.keys;
  });
}

export function unpackColors({ frames, codes }: Colors): Keyframe[] {
  const all = inflated(codes);
  const size = all.length / frames.length;
  return frames.map((frame, i) => ({ frame, values: all.subarray(i * size, (i + 1) * size) }));
}
