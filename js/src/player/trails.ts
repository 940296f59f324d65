import { BufferAttribute, BufferGeometry } from "three";
import type { Drawing } from "./drawing";
import { HIDDEN } from "./payloads";

const MOST_SEGMENTS = 120_000;

/** The whole path of some rows. The shader hides the part that is still to come. */
export function trailGeometry({ keys, codeKeys, flags }: Drawing): BufferGeometry {
  const visible: number[] = [];
  for (let row = 0; row < flags.length; row++) {
    if (keys[0].values[3 * row] && !(flags[row] & HIDDEN)) visible.push(row);
  }
  const stride = Math.ceil((visible.length * keys.length) / MOST_SEGMENTS);
  const rows = visible.filter((_, i) => i % stride === 0);
  const size = 2 * rows.length * (keys.length - 1);
  const places = new Uint16Array(3 * size);
  const frames = new Float32Array(size);
  const codes = new Uint16Array(size);
  let vertex = 0;
  for (const row of rows) {
    for (let end = 1; end < 2 * keys.length - 1; end++, vertex++) {
      const key = keys[end >> 1];
      places.set(key.values.subarray(3 * row, 3 * row + 3), 3 * vertex);
      frames[vertex] = key.frame;
      codes[vertex] = codeKeys[0].values[row];
    }
  }
  return new BufferGeometry()
    .setAttribute("position", new BufferAttribute(places, 3, true))
    .setAttribute("frame", new BufferAttribute(frames, 1))
    .setAttribute("code", new BufferAttribute(codes, 1));
}
