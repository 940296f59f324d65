import { el, svg } from "../dom";
import { axesElements, layOutAxes } from "./axes";
import { Camera } from "./camera";
import type { Clock } from "./clock";
import { pointRadius } from "./drawing";
import { type Group, type Name, namedGroups, placeNames } from "./names";
import {
  type CameraState,
  type LegendData,
  type Scene,
  SELECTED,
  type SkeletonData,
} from "./payloads";
import { Renderer } from "./renderer";
import { placeSkeleton, type Stroke } from "./skeleton";
import { REST, Thinning } from "./thinning";
import { DASHES, placeTies, type Tie } from "./ties";
import { blend, type Keyframe, type Span, spanAt } from "./timeline";

const GLIDE = 450;

export interface PlotData {
  scene: Scene;
  keys: Keyframe[];
  codeKeys: Keyframe[];
  palette: string[];
  flags: Uint8Array;
  legend: LegendData;
  skeleton?: SkeletonData | null;
}

/** The picture itself. It draws only when something changed, and only while on screen. */
export class Plot {
  readonly stage = el("div", {
    class: "dqc-stage",
    tabindex: 0,
    role: "application",
    "aria-label": "Animated scatter plot. Press ? for the keys.",
    "data-jp-suppress-context-menu": "",
  });
  readonly camera: Camera;
  readonly renderer = new Renderer(() => this.invalidate());
  data: PlotData | null = null;
  trails = false;
  /** The share of the rows in the last drawing. */
  share = 1;
  names: Name[] = [];
  ties: Tie[] = [];
  strokes: Stroke[] = [];
  private readonly axes = svg("svg", { class: "dqc-axes" });
  private readonly writing = svg("svg", { class: "dqc-names" });
  private groups: Group[] = [];
  private readonly thinning = new Thinning();
  private glide: { from: Uint16Array; start: number | null } | null = null;
  private projected: Float32Array | null = null;
  private present = 0;
  private anySelected = false;
  private visible = false;
  private dirty = true;
  private axesDirty = true;
  private drawnFrame = Number.NaN;
  private movedAt = -Infinity;
  private request = 0;

  constructor(
    private readonly clock: Clock,
    private readonly afterTick: (drew: boolean) => void,
    onCameraRest: (state: CameraState) => void,
    private readonly signal: AbortSignal,
  ) {
    this.stage.append(this.axes, this.renderer.canvas, this.writing);
    const cameraMoved = () => {
      this.axesDirty = true;
      this.movedAt = performance.now();
      this.invalidate();
    };
    this.camera = new Camera(this.stage, cameraMoved, onCameraRest, signal);
    const sight = new IntersectionObserver((entries) => {
      this.visible = entries[entries.length - 1].isIntersecting;
      if (this.visible) this.invalidate();
      else this.renderer.release();
    });
    const size = new ResizeObserver(() => this.fit());
    const redraw = () => this.invalidate();
    const theme = new MutationObserver(redraw);
    sight.observe(this.stage);
    size.observe(this.stage);
    theme.observe(document.body, {
      attributeFilter: ["data-jp-theme-name", "data-jp-theme-light"],
    });
    // A theme's style sheet arrives after its name.
    document.addEventListener("load", redraw, { capture: true, signal });
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw, { signal });
    const wake = () => this.wake();
    clock.listeners.add(wake);
    signal.addEventListener("abort", () => {
      for (const observer of [sight, size, theme]) observer.disconnect();
      clock.listeners.delete(wake);
      cancelAnimationFrame(this.request);
      this.renderer.release();
      this.data = this.glide = this.projected = null;
    });
  }

  get radius(): number {
    return pointRadius(this.present);
  }

  show(data: PlotData): void {
    const old = this.data;
    if (old?.keys !== data.keys) {
      const first = data.keys[0].values;
      const replaced = old?.keys.some(
        (key, i) => data.keys[i] && data.keys[i].values !== key.values,
      );
      if (!old || old.scene.rows !== data.scene.rows) this.glide = null;
      else if (replaced && this.visible) this.glide = { from: this.positions(), start: null };
      this.present = 0;
      for (let i = 0; i < first.length; i += 3) this.present += +(first[i] > 0);
    }
    this.data = data;
    if (old?.flags !== data.flags) this.anySelected = data.flags.some((flag) => flag & SELECTED);
    if (old?.legend !== data.legend || old.flags !== data.flags || old.keys !== data.keys) {
      this.groups = namedGroups(
        data.legend,
        data.codeKeys[0].values,
        data.flags,
        data.keys[0].values,
      );
    }
    if (old?.scene !== data.scene) this.fit();
    this.invalidate();
  }

  invalidate(): void {
    this.dirty = true;
    this.projected = null;
    this.wake();
  }

  /** Every row's pixel position and depth, as drawn. */
  screen(): Float32Array {
    if (this.drawnFrame !== this.clock.frame) this.projected = null;
    this.projected ??= this.camera.project(this.positions());
    return this.projected;
  }

  private span(data: PlotData): Span {
    return spanAt(data.keys, this.clock.frame);
  }

  private positions(): Uint16Array {
    if (!this.data) return new Uint16Array(0);
    const to = blend(this.span(this.data));
    return this.glide ? blend({ from: this.glide.from, to, mix: 1 - this.glideLeft() }) : to;
  }

  private glideLeft(): number {
    const start = this.glide?.start ?? performance.now();
    return (1 - Math.min((performance.now() - start) / GLIDE, 1)) ** 3;
  }

  private fit(): void {
    const { clientWidth, clientHeight } = this.stage;
    if (this.data && clientWidth && clientHeight) {
      this.camera.fit(this.data.scene, clientWidth, clientHeight);
    }
  }

  private wake(): void {
    if (this.request || !this.visible || this.signal.aborted) return;
    this.request = requestAnimationFrame((now) => this.tick(now));
  }

  private tick(now: number): void {
    this.request = 0;
    if (!this.visible || !this.data || !this.camera.width) return;
    this.thinning.measure(now, this.present);
    this.clock.advance(now);
    if (this.drawnFrame !== this.clock.frame || this.glide) {
      this.movedAt = now;
      this.invalidate();
    }
    const moving = now - this.movedAt < REST;
    const drew = this.dirty || (!moving && this.share < 1 && !this.clock.running);
    if (drew) this.draw(moving ? this.thinning.share(now, this.present) : 1);
    this.afterTick(drew);
    if (this.stage.toggleAttribute("data-moving", this.clock.running || moving)) this.wake();
  }

  draw(share: number): void {
    const { data, camera } = this;
    if (!data) return;
    if (this.glide) this.glide.start ??= performance.now();
    if (this.glideLeft() === 0) this.glide = null;
    if (this.axesDirty) this.axes.replaceChildren(...axesElements(layOutAxes(data.scene, camera)));
    this.dirty = this.axesDirty = false;
    this.drawnFrame = this.clock.frame;
    this.share = share;
    this.names = placeNames(this.groups, this.span(data), camera);
    this.ties = placeTies(data.legend, this.groups, this.span(data), camera);
    this.strokes = this.glide ? [] : placeSkeleton(data.skeleton, this.span(data), camera);
    this.writing.replaceChildren(
      ...this.strokes.map(({ part, path }) => svg("path", { d: path, "data-skeleton": part })),
      ...this.ties.map(({ kind, path }) =>
        svg("path", { d: path, "data-border": kind, "stroke-dasharray": DASHES[kind].join() }),
      ),
      ...this.names.map(({ leader }) => svg("path", { d: leader, "data-leader": "" })),
      ...this.names.map(({ text, x, y }) => svg("text", { x, y }, text)),
    );
    const channels = getComputedStyle(this.stage).backgroundColor.match(/[\d.]+/g) ?? [];
    this.renderer.draw({
      ...data,
      camera,
      frame: this.clock.frame,
      places: this.span(data),
      glide: this.glide && { from: this.glide.from, left: this.glideLeft() },
      anySelected: this.anySelected,
      ranked: !!data.legend.scale,
      background: [0, 1, 2].map((i) => Number(channels[i] ?? 255) / 255),
      present: this.present,
      trails: this.trails,
      share,
    });
  }
}
