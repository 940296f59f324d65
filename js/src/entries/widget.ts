/** The player as an anywidget. Traits bring its content; commands go back as messages. */

import type { AnyModel, RenderProps } from "@anywidget/types";
import { Clock } from "../player/clock";
import { detailsOf, type Host } from "../player/host";
import type { Details } from "../player/payloads";
import { Player } from "../player/player";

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

function connect(model: AnyModel, source: string, signal: AbortSignal): Host {
  const send = (command: string, fields: object = {}, buffers?: ArrayBuffer[]) =>
    model.send({ command, source, ...fields }, undefined, buffers);
  const questions = new Map<number, (details: Details) => void>();
  const answer = (message: { row: number; details: Details }) => {
    questions.get(message.row)?.(message.details);
    questions.delete(message.row);
  };
  model.on("msg:custom", answer);
  signal.addEventListener("abort", () => model.off("msg:custom", answer));
  return {
    toggleGroup: (label, alone) => send("toggle_group", { label, alone }),
    cameraMoved: (camera) => send("camera", { camera }),
    playbackChanged: (playback) => send("playback", { playback }),
    describe: (row) =>
      new Promise((resolve) => {
        if (model.get("details")) return resolve(detailsOf(model.get("details"), row));
        questions.set(row, resolve);
        send("describe", { row });
      }),
    editor: {
      select: (mask, mode) => send("select", { mode }, [mask.buffer as ArrayBuffer]),
      grow: (row, frame, mode) => send("grow", { row, frame, mode }),
      name: (name) => send("name", { name }),
      undo: () => send("undo"),
      redo: () => send("redo"),
      setAxes: (axes) => send("axes", { axes }),
      setColor: (label) => send("color", { label }),
    },
  };
}

function render({ model, el: parent }: RenderProps): () => void {
  const teardown = new AbortController();
  const { signal } = teardown;
  const name: string = model.get("name");
  const shared = shareClock(name, signal);
  const { clock } = shared;
  const view = newId();
  const player = new Player(clock, connect(model, view, signal), signal);
  const report = (frame: number, playing: boolean) =>
    model.send({ command: "seek", source: shared.id, frame, playing });
  clock.onSettled = report;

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
    player.show({ scene, batches, colors, legend, flags });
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

  // After a page reload JupyterLab drops updates to the saved copy, and says nothing.
  let check = 0;
  watch("change:saved_revision", () => {
    clearTimeout(check);
    if (!model.get("saved_revision")) return;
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
  return () => teardown.abort();
}

export default { render };
