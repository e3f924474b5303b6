import assert from "node:assert/strict";
import { test } from "node:test";
import { Keys } from "../../reference_server/web/page/input/keys.js";
import { keysymOf } from "../../reference_server/web/page/input/keysyms.js";

const NAMES = new Map(["Alt", "Control", "Shift", "Insert"].map((key) => [keysymOf(key), key]));

function keyboard(isApple = false) {
  const held = new Set();
  const sent = [];
  const controls = {
    enabled: true,
    key(keysym, down) {
      if (down) held.add(keysym);
      else if (!held.delete(keysym)) return;
      const name = NAMES.get(keysym) ?? String.fromCodePoint(keysym & 0xffffff);
      sent.push((down ? "+" : "-") + name);
    },
  };
  const keys = new Keys(controls, isApple);
  const usual = { timeStamp: 0, getModifierState: () => false };
  const event = (key, code, fields) => ({ ...usual, key, code, ...fields });
  return {
    keys,
    down: (...parts) => keys.down(event(...parts)),
    up: (...parts) => keys.up(event(...parts)),
    sent: () => sent.join(" "),
  };
}

/** Runs the timers that `act` starts, once it is done. */
function withTimers(context, act) {
  const timers = [];
  context.mock.method(globalThis, "setTimeout", (call) => timers.push(call));
  act();
  for (const call of timers) call();
}

test("a key is released as what it was pressed as", () => {
  const { down, up, sent } = keyboard();
  down("A", "KeyA");
  up("a", "KeyA");
  assert.equal(sent(), "+A -A");
});

test("Windows' AltGr leaves no Control down", () => {
  const { down, sent } = keyboard();
  down("Control", "ControlLeft");
  down("AltGraph", "AltRight");
  down("@", "KeyQ");
  assert.equal(sent(), "+Control -Control +@");
});

test("a shortcut has its Latin letter, and Command is Control", () => {
  const { down, sent } = keyboard(true);
  down("Meta", "MetaLeft", { metaKey: true });
  down("с", "KeyC", { metaKey: true });
  assert.equal(sent(), "+Control +c -c");
});

test("a Mac's left Option types a plain sign, with no Alt at all", () => {
  const { down, up, sent } = keyboard(true);
  down("Alt", "AltLeft", { altKey: true });
  down("@", "KeyL", { altKey: true, keyCode: 76 });
  up("@", "KeyL");
  up("Alt", "AltLeft");
  assert.equal(sent(), "+@ -@");
});

test("with any other letter, or a click, it is Alt", () => {
  const { keys, down, up, sent } = keyboard(true);
  down("Alt", "AltLeft", { altKey: true });
  down("ƒ", "KeyF", { altKey: true, keyCode: 70 });
  up("ƒ", "KeyF");
  up("Alt", "AltLeft");
  keys.pressOption();
  down("Alt", "AltLeft", { altKey: true });
  keys.pressOption();
  keys.releaseAll();
  assert.equal(sent(), "+Alt +f -f -Alt +Alt -Alt");
});

test("its right Option always types", () => {
  const { down, sent } = keyboard(true);
  down("Alt", "AltRight", { altKey: true, location: 2 });
  down("ƒ", "KeyF", { altKey: true, keyCode: 70 });
  assert.equal(sent(), "+ƒ");
});

test("Ctrl+Alt+M leaves the desktop, unless it is AltGr", () => {
  const { down } = keyboard();
  const both = { ctrlKey: true, altKey: true };
  assert.equal(down("m", "KeyM", both), "escape");
  assert.equal(down("µ", "KeyM", { ...both, getModifierState: () => true }), "taken");
});

for (const [isRefused, expected] of [
  [false, "+Shift +Insert -Insert -Shift +x"],
  [true, "+Shift -Shift +x"],
]) {
  test(`keys wait behind a paste that is ${isRefused ? "refused" : "sent"}`, (context) => {
    const { keys, down, up, sent } = keyboard();
    withTimers(context, () => {
      down("Shift", "ShiftLeft");
      assert.equal(down("Insert", "Insert", { shiftKey: true }), "left");
      assert.ok(keys.pastesSelection);
      if (isRefused) keys.refusePaste();
      up("Insert", "Insert");
      up("Shift", "ShiftLeft");
      down("x", "KeyX");
      assert.equal(sent(), "+Shift");
    });
    assert.equal(sent(), expected);
  });
}
