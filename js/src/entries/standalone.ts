/** The player in a page of its own, with no Python behind it. */

import { Clock } from "../player/clock";
import { toggled } from "../player/hiding";
import { detailsOf } from "../player/host";
import type { CameraState, Details, Playback } from "../player/payloads";
import { type Content, Player } from "../player/player";
import { type Report, report } from "../report";

type Look = Pick<Content, "colors" | "legend" | "flags">;

interface Saved extends Omit<Content, keyof Look> {
  /** By their names in the colour menu. The first is on show. */
  looks: [string, Look][];
  report: Report | null;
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
  let content: Content = { ...saved, ...saved.looks[0][1] };
  const colors = saved.looks.map(([name]) => name);
  const setColor = (label: string) => {
    content = { ...content, ...saved.looks[colors.indexOf(label)][1] };
    player.toolbar.setColors(colors, colors.indexOf(label));
    player.show(content);
  };
  const host = {
    setColor,
    describe: async (row: number) => detailsOf(saved.details, row),
    toggleGroup(label: string, alone: boolean) {
      content = toggled(content, label, alone);
      player.show(content);
    },
  };
  const player = new Player(new Clock(), host, new AbortController().signal);
  document.documentElement.style.colorScheme = "light dark";
  parent.style.setProperty("--dqc-height", saved.report ? "82vh" : "100%");
  parent.append(player.element);
  player.plot.camera.set(saved.camera);
  player.setPlayback(saved.playback);
  player.show(content);
  if (!saved.report) return;
  player.toolbar.setColors(colors, 0);
  parent.append(report(saved.report, colors, setColor));
}
