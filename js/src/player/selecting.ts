import { svg } from "../dom";
import type { Clock } from "./clock";
import type { GestureTarget, Tool } from "./gestures";
import type { Host, SelectMode } from "./host";
import { Tooltip } from "./overlays";
import { type Outline, rowAt, rowsInside } from "./picking";
import type { Plot } from "./plot";

/** Above this many rows, the tooltip does not chase points that are moving. */
const CHASE_UP_TO = 50_000;

/** Turns gestures on a plot into hovering and selection. */
export class Selecting implements GestureTarget {
  readonly tooltip: Tooltip;
  readonly overlay: SVGElement;
  private readonly lasso = svg("polygon");
  private pointer: [number, number] | null = null;
  private pending = false;

  constructor(
    private readonly plot: Plot,
    private readonly clock: Clock,
    private readonly host: Host,
    readonly tool: () => Tool | null,
    private readonly apply: (mask: Uint8Array, mode: SelectMode) => void,
    private readonly afterGroup: () => void,
  ) {
    this.tooltip = new Tooltip((row) => host.describe(row));
    this.overlay = svg("svg", { class: "dqc-lasso" }, this.lasso);
  }

  hover(at: [number, number] | null): void {
    this.pointer = at;
    if (!at) this.tooltip.hide();
    if (!at || this.pending) return;
    this.pending = true;
    requestAnimationFrame(() => {
      this.pending = false;
      this.updateTooltip();
    });
  }

  afterDraw(): void {
    if (this.clock.running && this.rows > CHASE_UP_TO) this.tooltip.hide();
    else this.updateTooltip();
  }

  click(at: [number, number], mode: SelectMode): void {
    if (!this.host.editor) return;
    const row = this.rowAt(at);
    const mask = this.emptyMask();
    if (row !== null) {
      mask[row >> 3] = 1 << (row & 7);
      this.clock.pause();
    }
    this.apply(mask, mode);
  }

  doubleClick(at: [number, number], mode: SelectMode): void {
    const row = this.rowAt(at);
    if (row === null) this.plot.camera.reset();
    else {
      this.host.editor?.grow(row, Math.round(this.clock.frame), mode);
      this.afterGroup();
    }
  }

  outline(points: Outline | null): void {
    // Points must hold still to be drawn around.
    if (points) this.clock.pause();
    this.lasso.setAttribute("points", points?.join(" ") ?? "");
  }

  enclose(points: Outline, mode: SelectMode): void {
    if (!this.plot.data) return;
    this.apply(rowsInside(this.plot.screen(), this.plot.data.flags, points), mode);
    this.afterGroup();
  }

  clear(): void {
    this.apply(this.emptyMask(), "replace");
  }

  private get rows(): number {
    return this.plot.data?.scene.rows ?? 0;
  }

  private emptyMask(): Uint8Array {
    return new Uint8Array(Math.ceil(this.rows / 8));
  }

  private rowAt(at: [number, number]): number | null {
    const { data, radius } = this.plot;
    return data && rowAt(this.plot.screen(), data.flags, at, radius);
  }

  private updateTooltip(): void {
    const row = this.pointer && this.rowAt(this.pointer);
    if (row === null) {
      this.tooltip.hide();
      return;
    }
    const [screen, { width, height }] = [this.plot.screen(), this.plot.camera];
    this.tooltip.show(row, screen[3 * row], screen[3 * row + 1], width, height);
  }
}
