import assert from "node:assert/strict";
import { test } from "node:test";
import { ClipboardSync } from "../../reference_server/web/page/input/clipboard_sync.js";

function clipboards({ mayWrite = true, limit = 10 } = {}) {
  const sent = [];
  const sync = new ClipboardSync({
    sendToDesktop: (text) => text.length <= limit && sent.push(text) > 0,
    writeToDevice: async () => mayWrite,
  });
  return { sync, sent };
}

test("Shift+Insert sends its text again, since the desktop's selection may be another", () => {
  const { sync, sent } = clipboards();
  sync.pasted("mine", true);
  sync.pasted("mine", true);
  assert.deepEqual(sent, ["mine", "mine"]);
});

test("Ctrl+V does not replace what the desktop has copied with its plain text", async () => {
  const { sync, sent } = clipboards();
  assert.ok(await sync.copiedOnDesktop("theirs", true));
  assert.ok(sync.pasted("theirs"));
  assert.ok(sync.pasted("mine"));
  assert.deepEqual(sent, ["mine"]);
});

test("text that the device could not be given is not pasted over with older text", async () => {
  const { sync, sent } = clipboards({ mayWrite: false });
  sync.pasted("old");
  assert.equal(await sync.copiedOnDesktop("new", true), false);
  assert.ok(sync.pasted("old", true));
  assert.deepEqual(sent, ["old"]);
  sync.deviceMayBeNewer();
  sync.pasted("old");
  assert.deepEqual(sent, ["old", "old"]);
});

test("after text from the panel, or a new connection, the device's text is sent anew", () => {
  const { sync, sent } = clipboards();
  sync.pasted("mine");
  sync.sentByHand();
  sync.pasted("mine");
  assert.equal(sent.length, 1);
  sync.deviceMayBeNewer();
  sync.pasted("mine");
  sync.disconnected();
  sync.pasted("mine");
  assert.equal(sent.length, 3);
});

test("a text that is refused stops its paste every time", () => {
  const { sync } = clipboards({ limit: 3 });
  assert.deepEqual([sync.pasted("too long"), sync.pasted("too long")], [false, false]);
});
