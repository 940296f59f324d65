import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import { type TestContext, test } from "node:test";
import type { AnyModel } from "@anywidget/types";
import { poll } from "../src/polling";

/** A polled model, and a way to let pretended milliseconds pass that counts the questions. */
function polled(t: TestContext) {
  let now = 0;
  t.mock.timers.enable({ apis: ["setInterval"] });
  t.mock.method(performance, "now", () => now);
  const [state, sent, life] = [{ polls: true }, [] as object[], new AbortController()];
  const model = Object.assign(new EventEmitter(), {
    get: (name: "polls") => state[name],
    send: (message: object) => sent.push(message),
  });
  poll(model as unknown as AnyModel, life.signal);
  const pass = (milliseconds: number) => {
    for (const end = now + milliseconds; now < end; ) {
      now += 50;
      t.mock.timers.tick(50);
    }
    return sent.length;
  };
  return { model, state, sent, life, pass };
}

test("it asks again soon after each answer", (t) => {
  const { model, sent, pass } = polled(t);
  assert.equal(pass(300), 1);
  model.emit("msg:custom");
  pass(150);
  assert.deepEqual(sent, [{ command: "poll" }, { command: "poll" }]);
});

test("behind a running cell it asks only every three seconds", (t) => {
  assert.equal(polled(t).pass(30_000), 10);
});

test("it asks only while Python may have something", (t) => {
  const { state, pass } = polled(t);
  state.polls = false;
  assert.equal(pass(6000), 0);
  state.polls = true;
  assert.equal(pass(150), 1);
});

test("a view that is gone asks nothing and leaves no listener", (t) => {
  const { model, life, pass } = polled(t);
  life.abort();
  assert.deepEqual([pass(6000), model.listenerCount("msg:custom")], [0, 0]);
});
