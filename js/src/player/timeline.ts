export interface Keyframe {
  frame: number;
  values: Uint16Array;
}

export interface Span {
  from: Uint16Array;
  to: Uint16Array;
  mix: number;
}

/** The keyframes on either side of `frame`. */
export function spanAt(keys: Keyframe[], frame: number): Span {
  const next = keys.findIndex((key) => key.frame > frame);
  const before = keys[next < 0 ? keys.length - 1 : Math.max(next - 1, 0)];
  const after = next < 0 ? before : keys[next];
  const mix = after === before ? 0 : (frame - before.frame) / (after.frame - before.frame);
  return { from: before.values, to: after.values, mix };
}

/** The quantised positions between two keyframes. A row absent from either is as in `to`. */
export function blend({ from, to, mix }: Span): Uint16Array {
  if (mix === 0) return from;
  const out = new Uint16Array(from.length);
  for (let i = 0; i < out.length; i++) {
    out[i] = from[i] && to[i] ? from[i] + (to[i] - from[i]) * mix + 0.5 : to[i];
  }
  return out;
}
