import { type Drawing, type Painter, pointRadius } from "./drawing";
import { FAINT, HIDDEN, RAMP_STEPS, SELECTED } from "./payloads";
import { blend, spanAt } from "./timeline";

const MOST_POINTS = 10_000;

/** Draws on a 2-D canvas, for browsers without WebGL. */
export class PlainPainter implements Painter {
  constructor(readonly canvas: HTMLCanvasElement) {}

  draw({ camera, places, flags, codeKeys, frame, palette, present, ...look }: Drawing): void {
    const { anySelected, ranked } = look;
    const pen = this.canvas.getContext("2d");
    if (!pen) return;
    this.canvas.width = camera.width * devicePixelRatio;
    this.canvas.height = camera.height * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    const screen = camera.project(blend(places));
    const codes = spanAt(codeKeys, frame).from;
    const rows: number[] = [];
    for (let row = 0; row < flags.length; row += Math.ceil(present / MOST_POINTS)) {
      if (!(flags[row] & HIDDEN) && !Number.isNaN(screen[3 * row])) rows.push(row);
    }
    const radius = pointRadius(rows.length);
    const height = (row: number) =>
      ranked ? (codes[row] + 1) % (RAMP_STEPS + 1) : -screen[3 * row + 2];
    for (const row of rows.sort((a, b) => height(a) - height(b))) {
      pen.globalAlpha = (anySelected || flags[row] & FAINT) && !(flags[row] & SELECTED) ? 0.3 : 1;
      pen.fillStyle = palette[codes[row]];
      pen.beginPath();
      pen.arc(screen[3 * row], screen[3 * row + 1], radius, 0, 2 * Math.PI);
      pen.fill();
    }
  }

  dispose(): void {}
}
