import { svg } from "../dom";
import type { Camera } from "./camera";
import type { Axis } from "./payloads";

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

/** The box around the data, with a name and ticks along one outer edge of each axis. */
export function layOutAxes(axes: Axis[], camera: Camera): AxesLayout {
  const layout: AxesLayout = { lines: [], labels: [] };
  const extent = [0, 1, 2].map((i) => axes[i]?.extent ?? 0);
  const centre = camera.toScreen([0, 0, 0]);
  axes.forEach((axis, index) => {
    const sides = camera.flat
      ? [
          [-1, 0],
          [1, 0],
        ]
      : [
          [-1, -1],
          [-1, 1],
          [1, -1],
          [1, 1],
        ];
    const edges = sides.map((signs) => {
      const end = (sign: number) =>
        camera.toScreen(signs.toSpliced(index, 0, sign).map((s, i) => s * extent[i]));
      return [end(-1), end(1)] as [Point, Point];
    });
    layout.lines.push(...edges);
    const outwards = ([a, b]: [Point, Point]) => (index === 1 ? -a[0] - b[0] : a[1] + b[1]);
    const [start, end] = edges.reduce((best, edge) =>
      outwards(edge) > outwards(best) ? edge : best,
    );
    const [dx, dy] = [end[0] - start[0], end[1] - start[1]];
    const length = Math.hypot(dx, dy);
    if (length < 40) return;
    const side = Math.sign((start[0] - centre[0]) * -dy + (start[1] - centre[1]) * dx) || 1;
    const angle = Math.abs(dx) < 1 ? -Math.PI / 2 : Math.atan(dy / dx);
    const place = (text: string, along: number, gap: number, isName: boolean) => {
      const x = start[0] + along * dx - (side * gap * dy) / length;
      const y = start[1] + along * dy + (side * gap * dx) / length;
      layout.labels.push({ text, x, y, angle, isName });
    };
    place(axis.name.length > 40 ? `${axis.name.slice(0, 39)}…` : axis.name, 0.5, 27, true);
    const reach = axis.half * axis.extent;
    for (const tick of ticks(axis.middle - reach, axis.middle + reach, Math.min(length / 70, 40))) {
      const along = (tick - axis.middle + reach) / (2 * reach);
      if (camera.flat || Math.abs(along - 0.5) < 0.46) place(tickText(tick), along, 11, false);
    }
  });
  return layout;
}

function ticks(low: number, high: number, wanted: number): number[] {
  const rough = (high - low) / Math.max(wanted, 1.5);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((multiple) => multiple * power * 1.3 >= rough) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function tickText(value: number): string {
  const rounded = Number(value.toPrecision(10));
  const plain = String(rounded);
  return rounded.toExponential().length + 1 < plain.length ? rounded.toExponential() : plain;
}

export function axesElements({ lines, labels }: AxesLayout): SVGElement[] {
  const path = lines.map(([a, b]) => `M${a[0]} ${a[1]}L${b[0]} ${b[1]}`).join("");
  const texts = labels.map(({ text, x, y, angle, isName }) => {
    const transform = `translate(${x} ${y}) rotate(${(angle * 180) / Math.PI})`;
    return svg("text", { transform, class: isName ? "dqc-axis-name" : "dqc-tick" }, text);
  });
  return [svg("path", { d: path }), ...texts];
}
