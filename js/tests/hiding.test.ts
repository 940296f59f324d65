import assert from "node:assert/strict";
import { test } from "node:test";
import { toggled } from "../src/player/hiding";
import { HIDDEN, NEW, SELECTED } from "../src/player/payloads";
import type { Content } from "../src/player/player";
import { legendOf, packed } from "./samples";

const CODES = [0, 0, 1, 1, 2];

function saved(flags = [0, 0, 0, 0, 0]): Content {
  return {
    legend: legendOf(["a", "b", "c"], CODES),
    colors: { palette: [], frames: [0], codes: packed(CODES) },
    flags: new DataView(Uint8Array.from(flags).buffer),
  } as Content;
}

/** The hidden labels and the flags after these clicks. A capital is a click for it alone. */
function after(clicks: string, start = saved()): [string, number[]] {
  let content = start;
  for (const click of clicks) {
    content = toggled(content, click.toLowerCase(), click < "a");
  }
  const labels = content.legend.entries.filter((e) => e.hidden).map((e) => e.label);
  return [labels.join(""), [...new Uint8Array(content.flags.buffer)]];
}

test("a click hides a label's rows, and another shows them", () => {
  assert.deepEqual(after("b"), ["b", [0, 0, HIDDEN, HIDDEN, 0]]);
  assert.deepEqual(after("bcb"), ["c", [0, 0, 0, 0, HIDDEN]]);
});

test("a label is shown alone, and then with all the others", () => {
  assert.deepEqual(after("bB"), ["ac", [HIDDEN, HIDDEN, 0, 0, HIDDEN]]);
  assert.equal(after("BC")[0], "ab");
  assert.deepEqual(after("BB"), after(""));
});

test("other flags stay, and the saved content is not changed", () => {
  const start = saved([SELECTED, NEW, 0, 0, 0]);
  assert.deepEqual(after("a", start)[1], [SELECTED | HIDDEN, NEW | HIDDEN, 0, 0, 0]);
  assert.deepEqual(after("", start), ["", [SELECTED, NEW, 0, 0, 0]]);
});

test("a label that was saved hidden can be shown", () => {
  const start = saved([HIDDEN, HIDDEN, 0, 0, 0]);
  start.legend.entries[0].hidden = true;
  assert.deepEqual(after("a", start), after(""));
});

test("a row of a hidden cluster stays hidden when its label goes and comes back", () => {
  assert.deepEqual(after("aa", saved([HIDDEN, 0, 0, 0, 0])), ["", [HIDDEN, 0, 0, 0, 0]]);
});
