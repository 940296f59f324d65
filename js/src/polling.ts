import type { AnyModel } from "@anywidget/types";

const INTERVAL = 150;
/** Questions must not pile up behind a running cell. */
const PATIENCE = 3000;

/** Asks for updates while Python says that it may have some. See dqc_widget/view/widgets/hosts.py. */
export function poll(model: AnyModel, signal: AbortSignal): void {
  let askedAt = -PATIENCE;
  const answered = () => {
    askedAt = -PATIENCE;
  };
  const timer = setInterval(() => {
    if (!model.get("polls") || performance.now() - askedAt < PATIENCE) return;
    askedAt = performance.now();
    model.send({ command: "poll" });
  }, INTERVAL);
  model.on("msg:custom", answered);
  signal.addEventListener("abort", () => {
    clearInterval(timer);
    model.off("msg:custom", answered);
  });
}
