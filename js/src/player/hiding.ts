import { HIDDEN, typed } from "./payloads";
import type { Content } from "./player";
import { unpackColors } from "./unpacking";

/** Hides or shows a legend entry where there is no Python to do it. */
export function toggled(content: Content, label: string, alone: boolean): Content {
  const before = content.legend.entries;
  const isAlone = before.every((entry) => entry.hidden === (entry.label !== label));
  const entries = before.map((entry) => {
    const chosen = entry.label === label;
    return { ...entry, hidden: alone ? !isAlone && !chosen : entry.hidden !== chosen };
  });
  const changes = new Map(
    entries.filter((entry, i) => entry.hidden !== before[i].hidden).map((e) => [e.code, e.hidden]),
  );
  const codes = unpackColors(content.colors)[0].values;
  const flags = typed(Uint8Array, content.flags).map((flag, row) => {
    const hidden = changes.get(codes[row]) ?? flag & HIDDEN;
    return hidden ? flag | HIDDEN : flag & ~HIDDEN;
  });
  return { ...content, legend: { ...content.legend, entries }, flags: new DataView(flags.buffer) };
}
