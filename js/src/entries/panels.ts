/** The controls that ipywidgets lacks. They are small, and free of three.js. */

import type { RenderProps } from "@anywidget/types";
import { el } from "../dom";
import { bars } from "../panels/bars";
import { clusterList } from "../panels/cluster-list";
import { columnList } from "../panels/column-list";
import { copyCode } from "../panels/copy-code";
import { mainControls } from "../panels/main-controls";
import style from "../panels/panels.css";
import { poll } from "../polling";
import theme from "../theme.css";

const PANELS = {
  bars,
  clusters: clusterList,
  columns: columnList,
  code: copyCode,
  main: mainControls,
};

function render({ model, el: parent }: RenderProps): () => void {
  const root = el("div", { class: "dqc" });
  const panel = PANELS[model.get("kind") as keyof typeof PANELS];
  const update = panel(root, (message: object) => model.send(message));
  const draw = () => update(model.get("content"));
  model.on("change:content", draw);
  draw();
  parent.append(el("style", {}, theme + style), root);
  const teardown = new AbortController();
  if (model.get("kind") === "code" || model.get("kind") === "main") poll(model, teardown.signal);
  return () => {
    model.off("change:content", draw);
    teardown.abort();
  };
}

export default { render };
