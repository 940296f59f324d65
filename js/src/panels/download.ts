import { button } from "../dom";
import type { Send } from "./contrast";

/** A button that asks Python for a file. */
export function downloadButton(download: string, send: Send): HTMLElement {
  const about = { class: "dqc-button", title: download === "figure" ? "As SVG" : "As CSV" };
  return button(download, about, () => send({ download }), `Download ${download}`);
}

export function figureDownload(root: HTMLElement, send: Send) {
  root.append(downloadButton("figure", send));
  return (): void => {};
}
