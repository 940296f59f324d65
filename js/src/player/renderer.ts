import { el } from "../dom";
import type { Drawing, Painter } from "./drawing";
import { PlainPainter } from "./plain-painter";
import { WebGLPainter } from "./webgl-painter";

const MOST_LOSSES = 3;

/** Holds a WebGL context only while it is needed, and replaces one that the browser takes away. */
export class Renderer {
  canvas = newCanvas();
  private painter: Painter | null = null;
  private losses: number[] = [];

  constructor(private readonly onLost: () => void) {}

  get withoutWebGL(): boolean {
    return this.painter instanceof PlainPainter;
  }

  draw(drawing: Drawing): void {
    this.painter ??= this.acquire();
    this.painter.draw(drawing);
  }

  release(): void {
    const painter = this.painter;
    if (!painter) return;
    this.painter = null;
    painter.dispose();
    // A canvas cannot be given a second context.
    this.canvas = newCanvas();
    painter.canvas.replaceWith(this.canvas);
  }

  private acquire(): Painter {
    const { canvas } = this;
    // With too many views on screen, each new context evicts another, so some must do without.
    this.losses = this.losses.filter((time) => performance.now() - time < 10_000);
    const context =
      this.losses.length < MOST_LOSSES && canvas.getContext("webgl2", { antialias: false });
    if (!context) return new PlainPainter(canvas);
    canvas.addEventListener("webglcontextlost", () => {
      if (this.painter?.canvas !== canvas) return;
      this.losses.push(performance.now());
      this.release();
      this.onLost();
    });
    return new WebGLPainter(canvas, context);
  }
}

function newCanvas(): HTMLCanvasElement {
  return el("canvas", { class: "dqc-points" });
}
