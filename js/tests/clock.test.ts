import assert from "node:assert/strict";
import { test } from "node:test";
import { Clock } from "../src/player/clock";
import { close } from "./samples";

/** A clock, a way to let milliseconds pass in steps of 50, and what it told its host. */
function started(last: number) {
  const clock = new Clock();
  const told: [number, boolean][] = [];
  clock.onSettled = (frame, playing) => told.push([frame, playing]);
  clock.setLast(last);
  let now = 0;
  const pass = (milliseconds: number) => {
    clock.advance(now);
    for (const end = now + milliseconds; now < end; ) {
      now += 50;
      clock.advance(now);
    }
    return clock.frame;
  };
  return { clock, pass, told };
}

test("it rests on the data, plays 20 frames a second, rests on the result, and loops", () => {
  const { pass, told } = started(30);
  close([600, 500, 1000, 1200, 600, 250].map(pass), [0, 10, 30, 30, 0, 5]);
  assert.deepEqual(told, []);
});

test("speed multiplies the rate", () => {
  const { clock, pass } = started(100);
  clock.speed = 2.5;
  clock.play();
  close([pass(1000)], [50]);
});

test("without a loop it pauses on the last frame, says so once, and plays again from 0", () => {
  const { clock, pass, told } = started(10);
  clock.loop = false;
  assert.equal(pass(5000), 10);
  assert.deepEqual(told, [[10, false]]);
  clock.toggle();
  assert.deepEqual(told[1], [0, true]);
});

test("a second view's call for the same moment moves nothing", () => {
  const { clock } = started(100);
  clock.play();
  for (const now of [0, 0, 100, 100, 100]) clock.advance(now);
  close([clock.frame], [2]);
});

test("a minute off screen counts as a quarter of a second", () => {
  const { clock } = started(100);
  clock.play();
  for (const now of [0, 60_000]) clock.advance(now);
  close([clock.frame], [5]);
});

test("time spent paused is not made up", () => {
  const { clock } = started(100);
  clock.advance(0);
  clock.seek(7);
  clock.advance(10);
  clock.play();
  clock.advance(200);
  assert.equal(clock.frame, 7);
});

test("seeking pauses on a whole frame that exists", () => {
  const { clock, told } = started(30);
  for (const frame of [4.6, -3, 99]) clock.seek(frame);
  assert.deepEqual(
    told,
    [5, 0, 30].map((frame) => [frame, false]),
  );
  assert.equal(clock.running, false);
});

test("the host's own moves are not echoed, and every view hears of them", () => {
  const { clock, told } = started(30);
  const heard: number[] = [];
  clock.listeners.add(() => heard.push(clock.frame));
  clock.follow(12, false, false);
  clock.pause();
  assert.deepEqual([heard, told], [[12], []]);
});

test("it travels to a later frame and stops there, but jumps to an earlier one", () => {
  const { clock, pass } = started(60);
  clock.follow(30, false, true);
  close([500, 5000].map(pass), [10, 30]);
  assert.equal(clock.running, false);
  clock.follow(5, false, true);
  assert.equal(clock.frame, 5);
});

test("a new stage plays on at once, and a dropped one pulls the clock back", () => {
  const { clock, pass } = started(10);
  assert.equal(pass(1100), 10);
  clock.setLast(40);
  close([pass(250)], [15]);
  clock.setLast(10);
  assert.equal(clock.frame, 10);
});

test("with one frame there is nothing to run", () => {
  assert.equal(started(0).clock.running, false);
});
