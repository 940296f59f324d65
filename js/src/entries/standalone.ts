/** The player in a page of its own, with no Python behind it. */

import { Clock } from "../player/clock";
import { detailsOf } from "../player/host";
import type { Batch, CameraState, Details, Playback } from "../player/payloads";
import { HIDDEN, typed } from "../player/payloads";
import { type Content, Player } from "../player/player";

interface Saved extends Omit<Content, "batches"> {
  batch: Batch;
  details: Details;
  camera: CameraState;
  playback: Playback;
}

function read(data: ArrayBuffer): Saved {
  const start = new Uint8Array(data).indexOf(10) + 1;
  return JSON.parse(new TextDecoder().decode(data.slice(0, start)), (_, value) =>
    value?.$bytes ? new DataView(data, start + value.$bytes[0], value.$bytes[1]) : value,
  );
}

function toggled(content: Content, label: string, alone: boolean): Content {
  const before = content.legend.entries;
  const isAlone = before.every((entry) => entry.hidden === (entry.label !== label));
  const entries = before.map((entry) => {
    const chosen = entry.label === label;
    return { ...entry, hidden: alone ? !isAlone && !chosen : entry.hidden !== chosen };
  });
  const changes = new Map(
    entries.filter((entry, i) => entry.hidden !== before[i].hidden).map((e) => [e.code, e.hidden]),
  );
  const codes = typed(Uint16Array, content.colors.codes);
  const flags = typed(Uint8Array, content.flags).map((flag, row) => {
    const hidden = changes.get(codes[row]) ?? flag & HIDDEN;
    return hidden ? flag | HIDDEN : flag & ~HIDDEN;
  });
  return { ...content, legend: { ...content.legend, entries }, flags: new DataView(flags.buffer) };
}

export function start(parent: HTMLElement, data: ArrayBuffer): void {
  const saved = read(data);
  let content: Content = { ...saved, batches: [saved.batch] };
  const host = {
    describe: async (row: number) => detailsOf(saved.details, row),
    toggleGroup(label: string, alone: boolean) {
      content = toggled(content, label, alone);
      player.show(content);
    },
  };
  const player = new Player(new Clock(), host, new AbortController().signal);
  document.documentElement.style.colorScheme = "light dark";
  parent.style.setProperty("--dqc-height", "100%");
  parent.append(player.element);
  player.plot.camera.set(saved.camera);
  player.setPlayback(saved.playback);
  player.show(content);
}
