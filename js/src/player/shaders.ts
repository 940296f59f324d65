import { FAINT, FOCUS, HIDDEN, NEW, RAMP_STEPS, SELECTED, STEP, ZERO } from "./payloads";

export const PALETTE_WIDTH = 256;

const COMMON = `
uniform sampler2D palette;
vec3 decode(vec3 quantised) { return (quantised * 65535.0 - ${ZERO}.0) * ${STEP}; }
vec3 colorOf(float code) {
  int index = int(code + 0.5);
  return texelFetch(palette, ivec2(index % ${PALETTE_WIDTH}, index / ${PALETTE_WIDTH}), 0).rgb;
}`;

export const POINT_VERTEX = `${COMMON}
in vec3 next, before;
in float code, nextCode, flags;
uniform float along, codeAlong, glide, radius, pixel, opacity, depthCue, anySelected, ranked;
uniform vec3 background;
flat out vec4 fill;
flat out vec3 rim;
flat out vec3 shape;

void main() {
  int bits = int(flags + 0.5);
  if (position.x == 0.0 || (bits & ${HIDDEN}) != 0) {
    gl_Position = vec4(2.0, 2.0, 2.0, 1.0);
    gl_PointSize = 1.0;
    return;
  }
  bool selected = (bits & ${SELECTED}) != 0, added = (bits & ${NEW}) != 0;
  bool focus = (bits & ${FOCUS}) != 0;
  vec3 place = decode(mix(position, next, along));
  if (before.x != 0.0) place = mix(place, decode(before), glide);
  float near = clamp((mat3(modelViewMatrix) * place).z, -1.2, 1.2) * depthCue;
  gl_Position = projectionMatrix * modelViewMatrix * vec4(place, 1.0);
  float rank = mod(code + 1.0, ${RAMP_STEPS + 1}.0) / ${RAMP_STEPS}.0;
  gl_Position.z = mix(gl_Position.z, 0.002 * gl_Position.z - 0.18 * rank, ranked);
  gl_Position.z -= 0.2 * float(selected) + 0.2 * float(added) + 0.3 * float(focus);

  float size = radius * (1.0 + 0.18 * near);
  if (selected) size *= 1.15;
  if (added) size = 1.8 * max(size, 4.5 * pixel);
  if (focus) size = max(1.6 * size, 6.0 * pixel);
  gl_PointSize = 2.0 * size + 1.0;

  vec3 color = mix(colorOf(code), colorOf(nextCode), codeAlong);
  float haze = selected ? 0.0 : max(0.15 * (depthCue - near) * (1.0 - ranked), 0.55 * anySelected);
  if (!selected && (bits & ${FAINT}) != 0) {
    haze = 0.8;
    gl_Position.z += 0.1;
  }
  fill = vec4(mix(color, background, haze), selected || focus || added ? 1.0 : opacity);
  vec3 ink = 1.0 - background;
  rim = selected || focus || added ? mix(color, ink, 0.75) : mix(color * 0.7, background, haze);
  shape = vec3(size, size > 2.0 * pixel ? (focus ? 2.0 : added ? 1.4 : 0.9) * pixel : -1.0, float(added));
}`;

export const POINT_FRAGMENT = `
flat in vec4 fill;
flat in vec3 rim;
flat in vec3 shape;

void main() {
  vec2 offset = abs(gl_PointCoord - 0.5) * (2.0 * shape.x + 1.0);
  float inside = shape.x - (shape.z > 0.5 ? offset.x + offset.y : length(offset));
  float cover = clamp(inside + 0.5, 0.0, 1.0);
  if (cover < 0.15) discard;
  vec3 color = mix(rim, fill.rgb, clamp(inside - shape.y + 0.5, 0.0, 1.0));
  gl_FragColor = vec4(color, fill.a * cover);
}`;

export const TRAIL_VERTEX = `${COMMON}
in float frame, code;
out float when;
out vec3 tint;

void main() {
  when = frame;
  tint = colorOf(code);
  gl_Position = projectionMatrix * modelViewMatrix * vec4(decode(position), 1.0);
}`;

export const TRAIL_FRAGMENT = `
uniform float now;
in float when;
in vec3 tint;

void main() {
  if (when > now) discard;
  gl_FragColor = vec4(tint, 0.45);
}`;
