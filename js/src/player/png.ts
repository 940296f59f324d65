import { el } from "../dom";
import type { AxesLayout } from "./axes";
import type { Name } from "./names";
import { type LegendData, RAMP_STEPS } from "./payloads";
import type { Stroke } from "./skeleton";
import { DASHES, TIE_WORDS, type Tie, tieKinds } from "./ties";

const SCALE = 2;
const LEGEND_WIDTH = 170;
const LINE = 18;

/** Downloads the picture with its axes and legend. `points` must have just been drawn. */
export function savePng(
  points: HTMLCanvasElement,
  axes: AxesLayout,
  names: Name[],
  ties: Tie[],
  strokes: Stroke[],
  legend: LegendData,
  palette: string[],
  style: CSSStyleDeclaration,
): void {
  const [width, height] = [points.clientWidth, points.clientHeight];
  const entries = legend.entries.filter((entry) => !entry.hidden);
  const total = width + (entries.length || legend.scale ? LEGEND_WIDTH : 0);
  const canvas = el("canvas", { width: SCALE * total, height: SCALE * height });
  const pen = canvas.getContext("2d");
  if (!pen) return;
  pen.scale(SCALE, SCALE);
  const box = (color: string, x: number, y: number, w: number, h: number) => {
    pen.fillStyle = color;
    pen.fillRect(x, y, w, h);
  };
  const write = (text: string, x: number, y: number, align: CanvasTextAlign, room = 300) => {
    Object.assign(pen, { fillStyle: style.color, textAlign: align, textBaseline: "middle" });
    pen.fillText(text, x, y, room);
  };
  const drawTie = ({ kind, path }: Tie) => {
    Object.assign(pen, { strokeStyle: style.color, lineWidth: 1.5, globalAlpha: 0.7 });
    pen.setLineDash(DASHES[kind]);
    pen.stroke(new Path2D(path));
    pen.setLineDash([]);
    pen.globalAlpha = 1;
  };
  box(style.backgroundColor, 0, 0, total, height);
  pen.strokeStyle = "#88888855";
  pen.stroke(new Path2D(axes.lines.map(([a, b]) => `M${a[0]} ${a[1]}L${b[0]} ${b[1]}`).join("")));
  for (const { text, x, y, angle, isName } of axes.labels) {
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    pen.font = `${isName ? 12 : 10}px ${style.fontFamily}`;
    write(text, 0, 0, "center");
    pen.restore();
  }
  pen.drawImage(points, 0, 0, width, height);
  ties.forEach(drawTie);
  Object.assign(pen, { strokeStyle: style.color, fillStyle: style.backgroundColor, lineWidth: 2 });
  for (const { part, path } of strokes) {
    pen.setLineDash(part === "bridge" ? [2, 5] : []);
    if (part === "start") pen.fill(new Path2D(path));
    pen.stroke(new Path2D(path));
  }
  pen.setLineDash([]);
  pen.lineWidth = 0.8;
  for (const { leader } of names) pen.stroke(new Path2D(leader));
  Object.assign(pen, { strokeStyle: style.backgroundColor, lineWidth: 3, lineJoin: "round" });
  Object.assign(pen, {
    font: `600 12px ${style.fontFamily}`,
    textAlign: "center",
    textBaseline: "middle",
  });
  for (const { text, x, y } of names) {
    pen.strokeText(text, x, y);
    write(text, x, y, "center");
  }

  box(style.backgroundColor, width, 0, LEGEND_WIDTH, height);
  pen.font = `12px ${style.fontFamily}`;
  let top = 24;
  write(legend.title, width + 10, top, "left", 150);
  if (legend.scale) {
    for (let i = 0; i < RAMP_STEPS; i++) box(palette[i], width + 10 + i / 2, top + 12, 1, 10);
    top += 2 * LINE;
    write(legend.scale[0], width + 10, top, "left", 65);
    write(legend.scale[1], width + 10 + RAMP_STEPS / 2, top, "right", 65);
  }
  const kinds = tieKinds(legend.ties);
  const room = Math.floor((height - top) / LINE) - 2 - kinds.length;
  for (const { code, label } of entries.slice(0, room)) {
    top += LINE;
    box(palette[code], width + 10, top - 5, 10, 10);
    write(label, width + 26, top, "left", 135);
  }
  if (entries.length > room) {
    top += LINE;
    write(`and ${entries.length - room} more`, width + 10, top, "left");
  }
  for (const kind of kinds) {
    top += LINE;
    drawTie({ kind, path: `M${width + 10} ${top}h17` });
    write(TIE_WORDS[kind][0], width + 33, top, "left");
  }
  write(legend.caveat ?? "", total - 10, height - 10, "right");
  el("a", { href: canvas.toDataURL(), download: "dqc.png" }).click();
}
