import { Vector3 } from "three";
import { short, svg } from "../dom";
import type { Camera } from "./camera";
import type { Scene } from "./payloads";

type Point = [number, number, number];

export interface Label {
  text: string;
  x: number;
  y: number;
  angle: number;
  isName: boolean;
}

export interface AxesLayout {
  lines: [Point, Point][];
  labels: Label[];
}

/** A line for each axis: along two edges of a flat picture, and otherwise through the middle. */
export function layOutAxes({ axes, ticks: withTicks }: Scene, camera: Camera): AxesLayout {
  const layout: AxesLayout = { lines: [], labels: [] };
  const extent = [0, 1, 2].map((i) => axes[i]?.extent ?? 0);
  const centre = camera.toScreen([0, 0, 0]);
  axes.forEach((axis, index) => {
    if (!withTicks && !camera.flat) {
      addPointer(layout, axis.name, index, camera);
      return;
    }
    const [start, end] = [-1, 1].map((sign) =>
      camera.toScreen(extent.map((size, i) => size * (i === index ? sign : -camera.flat))),
    );
    layout.lines.push([start, end]);
    const [dx, dy] = [end[0] - start[0], end[1] - start[1]];
    const length = Math.hypot(dx, dy);
    if (length < 40) return;
    const outwards = (start[0] - centre[0]) * -dy + (start[1] - centre[1]) * dx;
    const side = camera.flat ? Math.sign(outwards) : 1;
    const angle = Math.abs(dx) < 1 ? -Math.PI / 2 : Math.atan(dy / dx);
    const place = (text: string, along: number, gap: number, isName: boolean) => {
      const x = start[0] + along * dx - (side * gap * dy) / length;
      const y = start[1] + along * dy + (side * gap * dx) / length;
      layout.labels.push({ text, x, y, angle, isName });
    };
    const text = short(axis.name, 40);
    if (camera.flat) {
      place(text, 0.5, withTicks ? 26 : 12, true);
    } else {
      const within = (at: number, size: number, room: number) =>
        Math.min(Math.max(at, room), size - room);
      const x = within(end[0] + (14 * dx) / length, camera.width, 4 * text.length);
      const y = within(end[1] + (10 * dy) / length, camera.height, 10);
      layout.labels.push({ text, x, y, angle: 0, isName: true });
    }
    if (!withTicks) return;
    const reach = axis.half * axis.extent;
    for (const tick of ticks(axis.middle - reach, axis.middle + reach, Math.min(length / 70, 40))) {
      const along = (tick - axis.middle + reach) / (2 * reach);
      const clear = Math.abs(along - 0.5) * length > 25 && along < 0.92;
      if (camera.flat || clear) place(tickText(tick), along, 10, false);
    }
  });
  return layout;
}

/** A map's axes only show how it is turned, so they keep to a corner. */
function addPointer(layout: AxesLayout, text: string, index: number, camera: Camera): void {
  const way = new Vector3()
    .setComponent(index, 1)
    .transformDirection(camera.lens.matrixWorldInverse);
  const at = (length: number): Point => [
    camera.width - 58 + length * way.x,
    camera.height - 44 - length * way.y,
    0,
  ];
  const [x, y] = at(36);
  layout.lines.push([at(0), at(22)]);
  layout.labels.push({ text, x, y, angle: 0, isName: false });
}

function ticks(low: number, high: number, wanted: number): number[] {
  const rough = (high - low) / Math.max(wanted, 1.5);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((multiple) => multiple * power * 1.3 >= rough) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function tickText(value: number): string {
  const rounded = Number(value.toPrecision(14));
  const extreme = rounded !== 0 && (Math.abs(rounded) >= 1e9 || Math.abs(rounded) < 1e-5);
  return extreme
    ? rounded.toExponential()
    : (rounded + 0).toLocaleString("en-US", { maximumFractionDigits: 10 });
}

export function axesElements({ lines, labels }: AxesLayout): SVGElement[] {
  const path = lines.map(([a, b]) => `M${a[0]} ${a[1]}L${b[0]} ${b[1]}`).join("");
  const texts = labels.map(({ text, x, y, angle, isName }) => {
    const transform = `translate(${x} ${y}) rotate(${(angle * 180) / Math.PI})`;
    return svg("text", { transform, class: isName ? "dqc-axis-name" : "dqc-tick" }, text);
  });
  return [svg("path", { d: path }), ...texts];
}
