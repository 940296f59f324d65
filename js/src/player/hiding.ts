import { HIDDEN, typed } from "./payloads";
import type { Content } from "./player";
import { unpackColors } from "./unpacking";

/** Marks a row that was hidden before its label was, as those of a hidden cluster are. */
const HIDDEN_TWICE = 128;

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
    const hide = changes.get(codes[row]);
    if (hide === undefined) return flag;
    if (hide) return flag | (flag & HIDDEN ? HIDDEN_TWICE : HIDDEN);
    return flag & ~(flag & HIDDEN_TWICE || HIDDEN);
  });
  return { ...content, legend: { ...content.legend, entries }, flags: new DataView(flags.buffer) };
}
