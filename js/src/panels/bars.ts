import { el } from "../dom";

interface Bar {
  height: number;
  above: string;
  below: string;
  hint: string;
  chosen: boolean;
}

/** A small chart whose bars can be clicked. */
export function bars(root: HTMLElement, send: (message: object) => void) {
  return ({ title, bars = [] }: { title?: string; bars?: Bar[] }): void => {
    const focused = [...root.querySelectorAll("button")].indexOf(
      document.activeElement as HTMLButtonElement,
    );
    const buttons = bars.map((bar, index) => {
      const fill = el("span", { class: "dqc-fill" });
      fill.style.height = `${2 + 34 * bar.height}px`;
      const button = el(
        "button",
        {
          type: "button",
          title: bar.hint,
          "aria-label": bar.hint,
          "aria-pressed": String(bar.chosen),
        },
        el("span", {}, bar.above),
        fill,
        el("span", { class: "dqc-below" }, bar.below),
      );
      button.onclick = () => send({ index });
      return button;
    });
    const chart = el(
      "div",
      { class: "dqc-bars", role: "group", "aria-label": title ?? "" },
      ...buttons,
    );
    root.replaceChildren(
      ...(bars.length ? [el("div", { class: "dqc-count" }, title ?? ""), chart] : []),
    );
    buttons[focused]?.focus({ preventScroll: true });
  };
}
