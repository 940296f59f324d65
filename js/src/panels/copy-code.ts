import { el } from "../dom";

const LABEL = "Copy as code";

/** A button that copies code. It also shows it, since a page on plain HTTP has no clipboard. */
export function copyCode(root: HTMLElement) {
  const title = "Copy the cell that gives the present settings";
  const button = el("button", { type: "button", class: "dqc-copy", title }, LABEL);
  const listing = el("pre", { class: "dqc-code", hidden: "" });
  button.onclick = async () => {
    listing.hidden = !listing.hidden;
    button.textContent = LABEL;
    if (listing.hidden) return;
    try {
      await navigator.clipboard.writeText(listing.textContent ?? "");
      button.textContent = "Copied. Hide the code";
    } catch {
      getSelection()?.selectAllChildren(listing);
      button.textContent = "Press Ctrl+C to copy. Hide the code";
    }
  };
  root.append(button, listing);
  return ({ code = "" }: { code?: string }): void => {
    if (code === listing.textContent) return;
    listing.textContent = code;
    listing.hidden = true;
    button.textContent = LABEL;
  };
}
