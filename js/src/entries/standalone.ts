/** The player in a page of its own, with no Python behind it. */

import { Clock } from "../player/clock";
import { toggled } from "../player/hiding";
import { detailsOf } from "../player/host";
import type { Batch, CameraState, Details, Playback } from "../player/payloads";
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
