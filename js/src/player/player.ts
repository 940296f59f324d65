import { el } from "../dom";
import theme from "../theme.css";
import { layOutAxes } from "./axes";
import type { Clock } from "./clock";
import { listenForGestures } from "./gestures";
import type { Host, SelectMode } from "./host";
import { Legend } from "./legend";
import { helpCard, NamingBar } from "./overlays";
import type { Batch, Colors, LegendData, Playback, Scene, SkeletonData } from "./payloads";
import { NEW, SELECTED, typed } from "./payloads";
import { PlayBar } from "./playbar";
import style from "./player.css";
import { Plot } from "./plot";
import { savePng } from "./png";
import { Selecting } from "./selecting";
import { Toolbar } from "./toolbar";
import { unpackBatches, unpackColors } from "./unpacking";

export interface Content {
  scene: Scene;
  batches: Batch[];
  colors: Colors;
  legend: LegendData;
  flags: DataView;
  skeleton?: SkeletonData | null;
}

const NO_WEBGL = "WebGL is not available, so this is a simpler picture";

function bit(mask: Uint8Array, row: number): number {
  return (mask[row >> 3] >> (row & 7)) & 1;
}

/** The whole viewer. It knows nothing of Jupyter: content comes in, and requests go to a host. */
export class Player {
  readonly element: HTMLElement;
  readonly plot: Plot;
  readonly toolbar: Toolbar;
  private readonly playBar: PlayBar;
  private readonly legend: Legend;
  private readonly selecting: Selecting;
  private readonly naming: NamingBar;
  private readonly help: HTMLElement;
  private readonly notice = el("div", { class: "dqc-notice", role: "status" });
  private content: Content | null = null;
  private playback: Playback = { speed: 1, loop: true, trails: false };
  private warning = "";
  /** The flags to go back to, while some rows are lit. */
  private unlit: Uint8Array | null = null;
  private lit: Uint8Array | null = null;

  constructor(
    private readonly clock: Clock,
    private readonly host: Host,
    signal: AbortSignal,
  ) {
    const { editor } = host;
    this.plot = new Plot(
      clock,
      (drew) => this.afterTick(drew),
      (c) => host.cameraMoved?.(c),
      signal,
    );
    const { stage, camera } = this.plot;
    this.help = helpCard(!!editor);
    const actions = {
      reset: () => camera.reset(),
      toggleTrails: () => this.changePlayback({ trails: !this.playback.trails }),
      savePng: () => this.savePng(),
      toggleFullScreen: () => this.toggleFullScreen(),
      toggleHelp: () => this.help.toggleAttribute("hidden"),
    };
    this.toolbar = new Toolbar(stage, actions, host);
    this.playBar = new PlayBar(clock, (change) => this.changePlayback(change));
    this.legend = new Legend(
      (label, alone) => host.toggleGroup(label, alone),
      editor?.setColorRange,
    );
    const tool = () => (editor ? this.toolbar.tool : null);
    this.selecting = new Selecting(
      this.plot,
      clock,
      host,
      tool,
      (mask, mode) => this.select(mask, mode),
      () => this.naming.expectName(),
    );
    const name = (text: string) => {
      editor?.name(text);
      stage.focus({ preventScroll: true });
    };
    this.naming = new NamingBar(name, () => this.selecting.clear(), stage);
    listenForGestures(stage, this.selecting, signal);

    const keys: Record<string, () => void> = {
      " ": () => clock.toggle(),
      arrowleft: () => clock.seek(clock.frame - 1),
      arrowright: () => clock.seek(clock.frame + 1),
      home: () => clock.seek(0),
      end: () => clock.seek(clock.last),
      a: () => camera.nudge(-1, 0),
      d: () => camera.nudge(1, 0),
      w: () => camera.nudge(0, 1),
      s: () => camera.nudge(0, -1),
      "+": () => camera.zoomBy(1.25),
      "=": () => camera.zoomBy(1.25),
      "-": () => camera.zoomBy(0.8),
      r: actions.reset,
      f: actions.toggleFullScreen,
      t: actions.toggleTrails,
      "?": actions.toggleHelp,
      l: () => this.toolbar.setTool("lasso"),
      b: () => this.toolbar.setTool("box"),
      v: () => this.toolbar.setTool("orbit"),
      enter: () => this.naming.input.focus(),
      escape: () => (this.help.hidden ? editor && this.selecting.clear() : actions.toggleHelp()),
      "ctrl z": () => editor?.undo(),
      "ctrl y": () => editor?.redo(),
      "ctrl shift z": () => editor?.redo(),
    };
    // With nothing typed, the keys that are no letters still steer the picture.
    stage.onkeydown = this.naming.onOtherKey = (event) => {
      const chord = event.ctrlKey || event.metaKey ? `ctrl ${event.shiftKey ? "shift " : ""}` : "";
      const act = keys[chord + event.key.toLowerCase()];
      if (!act) return;
      event.preventDefault();
      event.stopPropagation();
      act();
    };

    const { tooltip, overlay } = this.selecting;
    const layers = [overlay, tooltip.ring, this.legend.element, this.notice, this.naming.element];
    const view = el("div", { class: "dqc-view" }, stage, ...layers, tooltip.element, this.help);
    const parts = [
      el("style", {}, theme + style),
      this.toolbar.element,
      view,
      this.playBar.element,
    ];
    this.element = el("div", { class: "dqc dqc-player" }, ...parts);
    this.setPlayback(this.playback);
    this.warn("");
  }

  show(content: Content): void {
    const { scene, batches, colors, legend, skeleton } = content;
    const [old, data] = [this.content, this.plot.data];
    this.content = content;
    const sameFrames =
      old?.scene.rows === scene.rows &&
      old.batches.length === batches.length &&
      old.batches.every((batch, i) => batch === batches[i]);
    const keys = data && sameFrames ? data.keys : unpackBatches(batches, scene.rows);
    const codeKeys = data && old?.colors === colors ? data.codeKeys : unpackColors(colors);
    const flags =
      data && old?.flags === content.flags
        ? (this.unlit ?? data.flags)
        : typed(Uint8Array, content.flags);
    if (!sameFrames) this.selecting.tooltip.hide();
    this.plot.show({ scene, keys, codeKeys, palette: colors.palette, flags, legend, skeleton });
    this.unlit = null;
    if (this.lit) this.light(this.lit);
    this.clock.setLast(keys[keys.length - 1].frame);
    this.playBar.element.hidden = scene.still;
    this.element.toggleAttribute("data-still", scene.still);
    if (old?.scene !== scene) this.playBar.setStages(scene.stages);
    if (old?.legend !== legend || old.colors !== colors) {
      this.legend.show(
        legend,
        colors.palette,
        flags.some((flag) => flag & NEW),
      );
    }
    this.countSelected(flags);
    this.afterTick(false);
  }

  setPlayback(playback: Playback): void {
    this.playback = playback;
    Object.assign(this.clock, { speed: playback.speed, loop: playback.loop });
    this.plot.trails = playback.trails;
    this.toolbar.trails.ariaPressed = String(playback.trails);
    this.plot.invalidate();
    this.clock.changed();
  }

  /** Makes the rows of a bit mask stand out, without selecting them. */
  light(mask: Uint8Array | null): void {
    this.lit = mask;
    const { data } = this.plot;
    if (!data) return;
    const usual = this.unlit ?? data.flags;
    this.unlit = mask && usual;
    const lit = (flag: number, row: number) =>
      (flag & ~SELECTED) | (mask && bit(mask, row) ? SELECTED : 0);
    this.plot.show({ ...data, flags: mask ? usual.map(lit) : usual });
  }

  private toggleFullScreen(): void {
    // With the controls, where it has them beside it.
    const whole = this.element.closest(".dqc-explorer") ?? this.element;
    const change = whole.matches(":fullscreen")
      ? document.exitFullscreen()
      : whole.requestFullscreen();
    change.catch(() => this.warn("This page does not allow full screen"));
  }

  /** Shows a message from the host beside the scene's own. */
  warn(text: string): void {
    this.warning = text;
    this.afterTick(false);
  }

  private changePlayback(change: Partial<Playback>): void {
    this.setPlayback({ ...this.playback, ...change });
    this.host.playbackChanged?.(this.playback);
  }

  /** Shows the new selection at once, ahead of the host's answer. */
  private select(mask: Uint8Array, mode: SelectMode): void {
    const { data } = this.plot;
    if (!data) return;
    const flags = data.flags.map((flag, row) => {
      if (bit(mask, row)) return mode === "subtract" ? flag & ~SELECTED : flag | SELECTED;
      return mode === "replace" ? flag & ~SELECTED : flag;
    });
    this.plot.show({ ...data, flags });
    this.countSelected(flags);
    this.host.editor?.select(mask, mode);
  }

  private countSelected(flags: Uint8Array): void {
    if (this.host.editor) this.naming.show(flags.reduce((sum, flag) => sum + (flag & SELECTED), 0));
  }

  private afterTick(drew: boolean): void {
    this.playBar.update();
    if (drew) this.selecting.afterDraw();
    const { share, renderer } = this.plot;
    const notices = [
      this.content?.scene.notice,
      this.warning,
      renderer.withoutWebGL && NO_WEBGL,
      share < 1 && "Fewer points are drawn while moving",
    ];
    const text = notices.filter(Boolean).join(" · ");
    if (this.notice.textContent !== text) this.notice.textContent = text;
  }

  private savePng(): void {
    if (!this.content) return;
    const { scene, legend, colors } = this.content;
    this.plot.draw(1);
    const { renderer, camera, stage } = this.plot;
    savePng(
      renderer.canvas,
      layOutAxes(scene, camera),
      this.plot.names,
      this.plot.ties,
      this.plot.strokes,
      legend,
      colors.palette,
      getComputedStyle(stage),
    );
  }
}
