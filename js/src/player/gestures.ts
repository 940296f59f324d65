import type { SelectMode } from "./host";
import type { Outline } from "./picking";

export type Tool = "orbit" | "lasso" | "box";
type Pixel = [number, number];

export interface GestureTarget {
  /** Null where nothing can be selected. */
  tool(): Tool | null;
  hover(at: Pixel | null): void;
  click(at: Pixel, mode: SelectMode): void;
  doubleClick(at: Pixel, mode: SelectMode): void;
  outline(points: Outline | null): void;
  enclose(points: Outline, mode: SelectMode): void;
}

const CLICK_SLOP = 4;
const SCROLL_PAUSE = 400;

function modeOf(event: MouseEvent): SelectMode {
  if (event.altKey || event.ctrlKey || event.metaKey) return "subtract";
  return event.shiftKey ? "add" : "replace";
}

/** Listens ahead of the orbit controls, and keeps from them the drags that select. */
export function listenForGestures(
  stage: HTMLElement,
  target: GestureTarget,
  signal: AbortSignal,
): void {
  const options = { signal, capture: true };
  let drag: { path: Outline; tool: Tool; mode: SelectMode; moved: boolean } | null = null;
  const pixel = (event: MouseEvent): Pixel => {
    const box = stage.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const shape = (path: Outline, tool: Tool): Outline => {
    const [[x0, y0], [x1, y1]] = [path[0], path[path.length - 1]];
    return tool === "lasso"
      ? path
      : [
          [x0, y0],
          [x1, y0],
          [x1, y1],
          [x0, y1],
        ];
  };
  const abandon = () => {
    drag = null;
    target.outline(null);
  };

  const press = (event: PointerEvent) => {
    stage.focus({ preventScroll: true });
    target.hover(null);
    if (event.button !== 0) return;
    const mode = modeOf(event);
    const chosen = target.tool();
    const tool = chosen === "orbit" && mode !== "replace" ? "lasso" : (chosen ?? "orbit");
    drag = { path: [pixel(event)], tool, mode, moved: false };
    if (tool === "orbit") return;
    event.stopImmediatePropagation();
    stage.setPointerCapture(event.pointerId);
    target.outline(drag.path);
  };
  const move = (event: PointerEvent) => {
    const at = pixel(event);
    if (!drag) return target.hover(event.buttons ? null : at);
    drag.moved ||= Math.hypot(at[0] - drag.path[0][0], at[1] - drag.path[0][1]) > CLICK_SLOP;
    if (drag.tool === "orbit") return;
    drag.path.push(at);
    target.outline(shape(drag.path, drag.tool));
  };
  const release = () => {
    if (drag && !drag.moved) target.click(drag.path[0], drag.mode);
    else if (drag && drag.tool !== "orbit") target.enclose(shape(drag.path, drag.tool), drag.mode);
    abandon();
  };
  stage.addEventListener("pointerdown", press, options);
  stage.addEventListener("pointermove", move, options);
  stage.addEventListener("pointerup", release, options);
  stage.addEventListener("pointercancel", abandon, options);
  stage.addEventListener("pointerleave", () => target.hover(null), { signal });
  stage.addEventListener("dblclick", (e) => target.doubleClick(pixel(e), modeOf(e)), options);
  stage.addEventListener("keydown", (e) => e.key === "Escape" && abandon(), options);
  // The notebook would take a press as the start of selecting cells, and move the focus.
  const keepPress = (event: MouseEvent) => {
    event.preventDefault();
    event.stopPropagation();
  };
  stage.addEventListener("mousedown", keepPress, options);

  // Someone scrolling past the picture wants to keep scrolling, not to zoom.
  let scrolledAt = -Infinity;
  const wheel = (event: WheelEvent) => {
    const inside = stage.contains(event.target as Node);
    if (inside && event.timeStamp - scrolledAt > SCROLL_PAUSE) return;
    scrolledAt = event.timeStamp;
    if (inside) event.stopPropagation();
  };
  document.addEventListener("wheel", wheel, { ...options, passive: true });
}
