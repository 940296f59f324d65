/** The player as an anywidget. Traits bring its content; commands go back as messages. */

import type { AnyModel, RenderProps } from "@anywidget/types";
import { preparePage } from "../page";
import { Clock } from "../player/clock";
import { toggled } from "../player/hiding";
import { detailsOf, type Host } from "../player/host";
import { type Details, typed } from "../player/payloads";
import { type Content, Player } from "../player/player";
import { poll } from "../polling";
import { DISCONNECTED, initialize, onKernelGone, warnIfStalled } from "../recovery";

const SNAPSHOT_GRACE = 4000;
const STALE =
  "The copy that this notebook saves is out of date. Display the explorer again to renew it.";

interface SharedClock {
  clock: Clock;
  id: string;
  serial: number;
  views: number;
}

/** Each widget loads this module anew, so views find each other through the page. */
function shareClock(name: string, signal: AbortSignal): SharedClock {
  const page = globalThis as { dqcClocks?: Map<string, SharedClock> };
  page.dqcClocks ??= new Map();
  const clocks = page.dqcClocks;
  const shared = clocks.get(name) ?? { clock: new Clock(), id: newId(), serial: -1, views: 0 };
  clocks.set(name, shared);
  shared.views++;
  signal.addEventListener("abort", () => --shared.views || clocks.delete(name));
  return shared;
}

function newId(): string {
  return Math.random().toString(36).slice(2);
}

function connect(model: AnyModel, source: string): Host {
  const send = (command: string, fields: object = {}, buffers?: ArrayBuffer[]) =>
    model.send({ command, source, ...fields }, undefined, buffers);
  /** Answers are told apart by the field of the question that they repeat. */
  const ask = <Answer>(command: string, field: string, value: unknown) =>
    new Promise<Answer>((resolve) => {
      const hear = (message: Record<string, unknown>) => {
        if (message[field] !== value) return;
        model.off("msg:custom", hear);
        resolve(message as Answer);
      };
      model.on("msg:custom", hear);
      send(command, { [field]: value });
    });
  return {
    toggleGroup: (label, alone) => send("toggle_group", { label, alone }),
    cameraMoved: (camera) => send("camera", { camera }),
    playbackChanged: (playback) => send("playback", { playback }),
    describe: async (row) =>
      model.get("details")
        ? detailsOf(model.get("details"), row)
        : (await ask<{ details: Details }>("describe", "row", row)).details,
    editor: {
      select: (mask, mode) => send("select", { mode }, [mask.buffer as ArrayBuffer]),
      grow: (row, frame, mode) => send("grow", { row, frame, mode }),
      name: (name) => send("name", { name }),
      undo: () => send("undo"),
      redo: () => send("redo"),
      setAxis: (slot, dimension) => send("axis", { slot, dimension }),
      findColors: async (text) =>
        (await ask<{ found: string[] }>("find_color", "text", text)).found,
      setColor: (label) => send("color", { label }),
      setColorRange: (limits) => send("color_range", { limits }),
    },
  };
}

/** Stored state is drawn with no kernel behind it, and then only what the page can do is offered. */
function alone(model: AnyModel, toggle: Host["toggleGroup"]): Host {
  const details: Details | null = model.get("details");
  return {
    toggleGroup: toggle,
    describe: async (row) =>
      details ? detailsOf(details, row) : { names: ["position"], cells: [[String(row)]] },
  };
}

function render({ model, el: parent }: RenderProps): () => void {
  let teardown = new AbortController();
  let live: boolean | null = null;
  const start = () => {
    const now = !parent.classList.contains(DISCONNECTED);
    if (now === live) return;
    live = now;
    teardown.abort();
    teardown = new AbortController();
    mount(model, parent, live, teardown.signal);
  };
  const kernel = new MutationObserver(start);
  kernel.observe(parent, { attributeFilter: ["class"] });
  preparePage();
  start();
  void warnIfStalled(parent);
  const stopWatching = onKernelGone(model, () => {
    for (const part of [parent, ...document.querySelectorAll(`.dqc-live-${model.get("name")}`)]) {
      part.classList.add(DISCONNECTED);
    }
  });
  return () => {
    stopWatching();
    kernel.disconnect();
    teardown.abort();
  };
}

function mount(model: AnyModel, parent: HTMLElement, live: boolean, signal: AbortSignal): void {
  const name: string = model.get("name");
  const shared = shareClock(name, signal);
  const { clock } = shared;
  const view = newId();
  let content: Content;
  const toggle = (label: string, only: boolean) => {
    content = toggled(content, label, only);
    player.show(content);
  };
  const player = new Player(clock, live ? connect(model, view) : alone(model, toggle), signal);
  const report = (frame: number, playing: boolean) =>
    model.send({ command: "seek", source: shared.id, frame, playing });
  clock.onSettled = live ? report : () => {};
  if (live) poll(model, signal);

  const watch = (event: string, act: () => void) => {
    model.on(event, act);
    signal.addEventListener("abort", () => model.off(event, act));
    act();
  };
  // One message can change many traits, and "change" comes once, after all of them.
  watch("change", () => {
    const scene = model.get("scene");
    if (!scene) return player.warn("Preparing the picture…");
    const batches = model.get("batches").map((slot: number) => model.get(`batch_${slot}`));
    const [colors, legend, flags] = ["colors", "legend", "flags"].map((key) => model.get(key));
    if (!player.plot.data) player.warn("");
    content = { scene, batches, colors, legend, flags, skeleton: model.get("skeleton") };
    player.show(content);
  });
  watch("change:menus", () => model.get("menus") && player.toolbar.setMenus(model.get("menus")));
  watch(
    "change:playback",
    () => model.get("playback") && player.setPlayback(model.get("playback")),
  );
  watch("change:camera", () => {
    const camera = model.get("camera");
    if (camera && camera.source !== view) player.plot.camera.set(camera.state);
  });
  watch("change:cursor", () => {
    const cursor = model.get("cursor");
    if (!cursor || cursor.serial <= shared.serial) return;
    const travel = cursor.follows_end && shared.serial >= 0;
    shared.serial = cursor.serial;
    if (cursor.source !== shared.id) clock.follow(cursor.frame, cursor.playing, travel);
  });

  const light = (message: { lit?: boolean }, buffers: DataView[]) => {
    if (message.lit !== undefined) player.light(message.lit ? typed(Uint8Array, buffers[0]) : null);
  };
  model.on("msg:custom", light);
  signal.addEventListener("abort", () => model.off("msg:custom", light));

  // After a page reload JupyterLab drops updates to the saved copy, and says nothing.
  let check = 0;
  watch("change:saved_revision", () => {
    clearTimeout(check);
    if (!live || !model.get("saved_revision")) return;
    check = setTimeout(() => {
      const fresh = document.querySelector(`.dqc-${name}-${model.get("saved_revision")}`);
      if (player.plot.data)
        player.warn(!fresh && document.querySelector(`.dqc-${name}`) ? STALE : "");
    }, SNAPSHOT_GRACE);
  });
  signal.addEventListener("abort", () => clearTimeout(check));

  // Buttons that act on "the frame on show" first stop the clock, so that Python knows which.
  const hold = (event: Event) => {
    if ((event.target as Element).closest?.(`.dqc-holds-${name}`)) clock.pause();
  };
  for (const type of ["pointerdown", "keydown"]) {
    document.addEventListener(type, hold, { capture: true, signal });
  }

  parent.append(player.element);
  if (model.get("height")) parent.style.setProperty("--dqc-height", `${model.get("height")}px`);
  signal.addEventListener("abort", () => player.element.remove());
}

export default { initialize, render };
