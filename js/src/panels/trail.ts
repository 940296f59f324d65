import { button, el } from "../dom";

/** The way back from an isolated cluster. */
export function trail(root: HTMLElement, send: (message: object) => void) {
  return ({ names = [] }: { names?: string[] }): void => {
    const steps = ["All rows", ...names].flatMap((name, depth): (Node | string)[] => {
      if (depth === names.length) return [el("b", {}, name)];
      const link = { class: "dqc-link", title: `Go back to ${name}` };
      return [button(name, link, () => send({ leave: names[depth] }), name), " › "];
    });
    root.replaceChildren(el("nav", { class: "dqc-trail", "aria-label": "Isolated" }, ...steps));
  };
}
