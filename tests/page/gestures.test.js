import assert from "node:assert/strict";
import { test } from "node:test";
import { Gestures } from "../../reference_server/web/page/input/gestures.js";

/** A step is [milliseconds, finger, x, y]. Without a position, it lifts the finger. */
function play(steps, { zoomed = false, spent = false, viewOnly = false } = {}) {
  const seen = { buttons: [], scrolled: 0, factor: 1, panned: 0 };
  let position = null;
  const gestures = new Gestures({
    takesInput: () => !viewOnly,
    canPan: () => zoomed,
    moveTo: ({ x, y }) => (position = `${x},${y}`),
    button: (name, down) => seen.buttons.push(`${name} ${down ? "down" : "up"} ${position}`),
    scroll: ({ y }) => (seen.scrolled += y),
    zoom(factor, from, to) {
      seen.factor *= factor;
      seen.panned += to.x - from.x;
    },
  });
  const down = new Set();
  for (const [time, finger, x, y] of steps) {
    if (x === undefined) gestures.up(finger, time);
    else if (down.has(finger)) gestures.move(finger, { x, y }, time);
    else gestures.down(finger, { x, y }, time, spent);
    down[x === undefined ? "delete" : "add"](finger);
  }
  return seen;
}

/** The fingers land together, each moves by its offset in six steps, and all lift. */
function stroke(offsets, duration = 120, start = 0) {
  const at = (step) =>
    offsets.map(([dx, dy], finger) => [
      start + (duration * step) / 6,
      finger,
      100 + 60 * finger + (dx * step) / 6,
      100 + (dy * step) / 6,
    ]);
  const lifts = offsets.map((_, finger) => [start + duration, finger]);
  return [...[0, 1, 2, 3, 4, 5, 6].flatMap(at), ...lifts];
}

const STILL = [0, 0];
const click = (name, at) => [`${name} down ${at}`, `${name} up ${at}`];
const all = (count, offset) => Array(count).fill(offset);

test("one, two and three fingers tap the three buttons", () => {
  assert.deepEqual(play(stroke([[4, 3]])).buttons, click("left", "100,100"));
  assert.deepEqual(play(stroke(all(2, STILL))).buttons, click("right", "130,100"));
  assert.deepEqual(play(stroke(all(3, STILL))).buttons, click("middle", "160,100"));
});

test("a long press is a right click", () => {
  assert.deepEqual(play(stroke([STILL], 700)).buttons, click("right", "100,100"));
});

const latePinch = (delay, drift) => [
  [0, 0, 100, 100],
  [delay / 2, 0, 100 - drift, 100],
  [delay, 1, 160, 100],
  [delay + 50, 1, 220, 100],
  [delay + 90, 0],
  [delay + 90, 1],
];
for (const [name, steps, options] of [
  ["a pan of 18 px with three fingers", stroke(all(3, [18, 0]))],
  ["a small pinch", stroke([-8, 8].map((dx) => [dx, 0]))],
  ["a short scroll", stroke(all(2, [0, 15]))],
  ["two fingers at rest", stroke(all(2, STILL), 900)],
  ["a pinch whose first finger has moved when the second lands", latePinch(250, 30)],
  ["a pinch whose second finger lands after a long press", latePinch(800, 0)],
  ["a tap that closes a panel", stroke([STILL]), { spent: true }],
  ["a drag over a zoomed picture", stroke([[90, 0]], 900), { zoomed: true }],
  ["a drag where nothing may be controlled", stroke([[90, 0]]), { viewOnly: true }],
]) {
  test(`${name} clicks nothing`, () => assert.deepEqual(play(steps, options).buttons, []));
}

test("a pinch zooms, however late its second finger", () => {
  assert.equal(play(latePinch(800, 0)).factor, 2);
});

test("one finger moves a zoomed picture, and drags on the desktop after a hold", () => {
  assert.equal(play(stroke([[90, 0]]), { zoomed: true }).panned, 90);
  const held = [[0, 0, 100, 100], ...stroke([[90, 0]], 120, 600)];
  assert.deepEqual(play(held, { zoomed: true }).buttons, ["left down 100,100", "left up 190,100"]);
});

test("a drag, short or long, goes from where the finger landed to where it lifted", () => {
  for (const dx of [24, 300]) {
    const { buttons } = play(stroke([[dx, 0]]));
    assert.deepEqual(buttons, ["left down 100,100", `left up ${100 + dx},100`]);
  }
});

test("two fingers scroll the content with them", () => {
  assert.ok(play(stroke(all(2, [0, -120]))).scrolled > 4.9);
});

test("a double tap lands on one pixel, but taps on two targets do not", () => {
  const second = (dx) => play([...stroke([STILL]), [200, 0, 100 + dx, 100], [250, 0]]).buttons[2];
  assert.equal(second(7), "left down 100,100");
  assert.equal(second(18), "left down 118,100");
});
