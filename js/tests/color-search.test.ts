import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { ColorSearch } from "../src/player/color-search";
import type { Editor } from "../src/player/host";

/** As much of an element as the search uses. */
class Element {
  children: (Element | string)[] = [];
  setAttribute(name: string, value: string) {
    Object.assign(this, { [name]: value });
  }
  append(...children: (Element | string)[]) {
    this.children.push(...children);
  }
  replaceChildren(...children: (Element | string)[]) {
    this.children = children;
  }
  get textContent(): string {
    return this.children.map((c) => (typeof c === "string" ? c : c.textContent)).join(" ");
  }
}
Object.assign(globalThis, { document: { createElement: () => new Element() } });

/** A search whose Python answers when the test lets it. */
function searching() {
  const chosen: string[] = [];
  const waiting = new Map<string, (found: string[]) => void>();
  const editor = {
    findColors: (text: string) => new Promise((resolve) => waiting.set(text, resolve)),
    setColor: (name: string) => chosen.push(name),
  };
  const { element } = new ColorSearch(editor as unknown as Editor);
  const [input, list] = [...element.children] as HTMLInputElement[];
  const type = (text: string) => {
    input.value = text;
    input.oninput?.({} as InputEvent);
  };
  const answer = async (text: string, ...found: string[]) => {
    waiting.get(text)?.(found);
    await setImmediate();
  };
  const press = (key: string, isComposing = false) =>
    input.onkeydown?.({ key, isComposing } as KeyboardEvent);
  return { input, list, chosen, type, answer, press };
}

test("the arrows go round the list, and Enter chooses and clears", async () => {
  const { input, list, chosen, type, answer, press } = searching();
  type("cd");
  await answer("cd", "CD3", "CD4", "CD8");
  for (const key of ["ArrowDown", "ArrowUp", "ArrowUp", "Enter"]) await press(key);
  assert.deepEqual([chosen, input.value, list.hidden], [["CD8"], "", true]);
});

test("a late answer to earlier text is dropped", async () => {
  const { list, type, answer } = searching();
  type("c");
  type("cd4");
  await answer("cd4", "CD4");
  await answer("c", "CCR7", "CD4");
  assert.equal(list.textContent, "CD4");
});

test("Enter waits for the answer to what was typed", async () => {
  const { chosen, type, answer, press } = searching();
  type("c");
  await answer("c", "CCR7");
  type("cd4");
  press("Enter");
  await answer("cd4", "CD4");
  assert.deepEqual(chosen, ["CD4"]);
});

test("with no match it says so, and Enter chooses nothing", async () => {
  const { list, chosen, type, answer, press } = searching();
  type("zz");
  await answer("zz");
  await press("Enter");
  assert.deepEqual([list.textContent, list.hidden, chosen], ["No such column", false, []]);
});

test("the Enter that ends a composed word chooses nothing, and Escape closes", async () => {
  const { list, chosen, type, answer, press } = searching();
  type("年");
  await answer("年", "年齢");
  await press("Enter", true);
  assert.deepEqual([chosen, list.hidden], [[], false]);
  await press("Escape");
  assert.equal(list.hidden, true);
});
