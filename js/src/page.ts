/** What must be done for the whole page, as it also concerns the controls that ipywidgets draws. */

const OURS = ".dqc, .dqc-controls, .dqc-explorer";

/** JupyterLab takes keys as shortcuts, D D for "delete cell" too, unless the target opts out. */
function claimKey(event: KeyboardEvent): void {
  const target = event.target as HTMLElement;
  if (!target.closest?.(OURS)) return;
  const saves = (event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "s";
  target.toggleAttribute("data-lm-suppress-shortcuts", !saves);
}

/** Python writes the notes anew when they change, which would fold them shut. */
function keepNotesOpen({ target }: Event): void {
  if (!(target instanceof HTMLDetailsElement) || !target.matches(".dqc-note")) return;
  const host = target.parentElement;
  if (!host) return;
  if (!host.dataset.dqcOpen) {
    const reopen = () =>
      host.querySelector("details")?.toggleAttribute("open", host.dataset.dqcOpen === "true");
    new MutationObserver(reopen).observe(host, { childList: true });
  }
  host.dataset.dqcOpen = String(target.open);
}

export function preparePage(): void {
  const page = globalThis as { dqcPrepared?: boolean };
  if (page.dqcPrepared) return;
  page.dqcPrepared = true;
  window.addEventListener("keydown", claimKey, { capture: true });
  window.addEventListener("toggle", keepNotesOpen, { capture: true });
}
