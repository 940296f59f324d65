import assert from "node:assert/strict";
import { test } from "node:test";
import { listenForGestures, type Tool } from "../src/player/gestures";

Object.assign(globalThis, { document: new EventTarget() });

/** A stage whose corner is at 100, 50 on the page, and what its gestures asked for. */
function staged(tool: Tool | null) {
  const nothing = () => {};
  const stage = Object.assign(new EventTarget(), {
    focus: nothing,
    setPointerCapture: nothing,
    getBoundingClientRect: () => ({ left: 100, top: 50 }),
  });
  const asked: string[] = [];
  listenForGestures(
    stage as unknown as HTMLElement,
    {
      tool: () => tool,
      hover: nothing,
      outline: nothing,
      doubleClick: nothing,
      click: (at, mode) => asked.push(`${mode} at ${at}`),
      enclose: (points, mode) => asked.push(`${mode} in ${points.join(" ")}`),
    },
    new AbortController().signal,
  );
  const fire = (type: string, fields = {}) =>
    stage.dispatchEvent(Object.assign(new Event(type), { button: 0 }, fields));
  /** From 10, 10 through the corners, which are given as x, y, x, y. */
  const drag = (corners: number[], fields = {}, beforeRelease = nothing) => {
    fire("pointerdown", { clientX: 110, clientY: 60, ...fields });
    for (let i = 0; i < corners.length; i += 2) {
      fire("pointermove", { clientX: 100 + corners[i], clientY: 50 + corners[i + 1] });
    }
    beforeRelease();
    fire("pointerup");
    return asked.splice(0);
  };
  return { drag, fire };
}

test("a press that trembles is a click, where it began", () => {
  assert.deepEqual(staged("lasso").drag([12, 11]), ["replace at 10,10"]);
});

test("a lasso keeps its path, even back to its start, and a box its corners", () => {
  const path = [40, 10, 30, 60, 10, 11];
  assert.deepEqual(staged("lasso").drag(path), ["replace in 10,10 40,10 30,60 10,11"]);
  assert.deepEqual(staged("box").drag([70, 5, 30, 60]), ["replace in 10,10 30,10 30,60 10,60"]);
});

test("a drag orbits, but with Shift it adds and with Alt it subtracts", () => {
  const { drag } = staged("orbit");
  assert.deepEqual(drag([40, 10]), []);
  assert.deepEqual(drag([40, 10], { shiftKey: true }), ["add in 10,10 40,10"]);
  assert.deepEqual(drag([40, 10], { altKey: true }), ["subtract in 10,10 40,10"]);
});

test("nothing is selected after Escape, with the right button, or with no Python", () => {
  const { drag, fire } = staged("lasso");
  const giveUp = () => void fire("keydown", { key: "Escape" });
  assert.deepEqual(drag([40, 10], {}, giveUp), []);
  assert.deepEqual(drag([40, 10], { button: 2 }), []);
  assert.deepEqual(staged(null).drag([40, 10], { shiftKey: true }), []);
});
