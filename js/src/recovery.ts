/** Keeps a widget in step with Python, or says that it is not. */

import type { AnyModel, InitializeProps } from "@anywidget/types";
import { el } from "./dom";

export const DISCONNECTED = "jupyter-widgets-disconnected";
const STALLED = "This view no longer hears from Python. Run the cell again.";
const KERNEL_CHECK = 1000;

type Handler = (message: object) => Promise<void>;
interface WholeModel {
  _handle_comm_msg: Handler;
  comm: { on_msg(handler: Handler): void; send(data: object, callbacks: object): void };
}
interface Manager {
  get_model?(id: string): Promise<WholeModel | undefined>;
  kernel?: { id: string; status: string; isDisposed: boolean } | null;
}

// Each widget loads this module anew, so this is about one model.
let hearing = Promise.resolve(true);

function managerOf(model: AnyModel): Manager | undefined {
  try {
    return model.widget_manager as unknown as Manager;
  } catch {
    return undefined; // marimo has none.
  }
}

/** If its module takes over 2 s to load, anywidget drops every later message to the model. */
async function restoreMessages(model: AnyModel): Promise<boolean> {
  const found = managerOf(model)?.get_model?.(model.get("comm_id"));
  const whole = await Promise.resolve(found).catch(() => undefined);
  if (!whole?._handle_comm_msg || !whole.comm) return true;
  try {
    await whole._handle_comm_msg({ content: { data: { method: "none" } } });
  } catch {
    const base: WholeModel = Object.getPrototypeOf(Object.getPrototypeOf(whole));
    whole.comm.on_msg(base._handle_comm_msg.bind(whole));
    whole.comm.send({ method: "request_state" }, {});
  }
  return true;
}

export function initialize({ model }: InitializeProps): void {
  hearing = restoreMessages(model).catch(() => false);
}

export async function warnIfStalled(parent: HTMLElement): Promise<void> {
  if (!(await hearing)) parent.prepend(el("div", { class: "dqc-problem" }, STALLED));
}

/** JupyterLab tells widgets of a restart, but not of a shutdown or a change of kernel. */
export function onKernelGone(model: AnyModel, act: () => void): () => void {
  const manager = managerOf(model);
  const first = manager?.kernel;
  const timer = setInterval(() => {
    const now = manager?.kernel;
    if (first && (now?.id !== first.id || now.isDisposed || now.status === "dead")) {
      clearInterval(timer);
      act();
    }
  }, KERNEL_CHECK);
  return () => clearInterval(timer);
}
