/** The controls that ipywidgets lacks. They are small, and free of three.js. */

import type { RenderProps } from "@anywidget/types";
import { el } from "../dom";
import { preparePage } from "../page";
import { answer } from "../panels/answer";
import { bars } from "../panels/bars";
import { clusterList } from "../panels/cluster-list";
import { columnList } from "../panels/column-list";
import { copyCode } from "../panels/copy-code";
import { figureDownload } from "../panels/download";
import { mainControls } from "../panels/main-controls";
import { markers } from "../panels/markers";
import style from "../panels/panels.css";
import { trail } from "../panels/trail";
import { tree } from "../panels/tree";
import { trends } from "../panels/trends";
import { poll } from "../polling";
import { initialize, warnIfStalled } from "../recovery";
import theme from "../theme.css";

const PANELS = {
  answer,
  bars,
  clusters: clusterList,
  columns: columnList,
  code: copyCode,
  figure: figureDownload,
  main: mainControls,
  markers,
  trail,
  tree,
  trends,
};

/** Every view of a widget hears the same message, and only the first acts on it. */
function download(message: { file?: string }, buffers: DataView[]): void {
  if (!message.file) return;
  const href = URL.createObjectURL(new Blob([buffers[0] as DataView<ArrayBuffer>]));
  el("a", { href, download: message.file }).click();
  message.file = "";
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function render({ model, el: parent }: RenderProps): () => void {
  const root = el("div", { class: "dqc" });
  const panel = PANELS[model.get("kind") as keyof typeof PANELS];
  const update = panel(root, (message: object) => model.send(message));
  const draw = () => update(model.get("content"));
  model.on("change:content", draw);
  draw();
  parent.append(el("style", {}, theme + style), root);
  preparePage();
  void warnIfStalled(parent);
  const hear = (message: { file?: string }, buffers: DataView[]) => download(message, buffers);
  model.on("msg:custom", hear);
  const teardown = new AbortController();
  if (model.get("kind") === "code" || model.get("kind") === "main") poll(model, teardown.signal);
  return () => {
    model.off("change:content", draw);
    model.off("msg:custom", hear);
    teardown.abort();
  };
}

export default { initialize, render };
