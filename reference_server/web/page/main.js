// Joins the parts of the page.

/** @import { State } from "./connection.js" */
/** @import { DesktopInfo, Receiver } from "./transport/transport.js" */
import { Connection } from "./connection.js";
import { Controls } from "./input/controls.js";
import { attachKeyboard } from "./input/keyboard.js";
import { attachMouse } from "./input/mouse.js";
import { OnscreenKeyboard } from "./input/onscreen_keyboard.js";
import { catchSideButtons } from "./input/side_buttons.js";
import { attachTouch } from "./input/touch.js";
import { bestPlayer } from "./media/player.js";
import { rememberToken, takeToken } from "./memory.js";
import { IS_APPLE, IS_FIREFOX } from "./platform.js";
import { transportKinds } from "./transport/transport.js";
import { Clipboard } from "./ui/clipboard.js";
import { Cursor } from "./ui/cursor.js";
import { find } from "./ui/dom.js";
import { People } from "./ui/people.js";
import { RemoteResize } from "./ui/remote_resize.js";
import { Screen } from "./ui/screen.js";
import { Settings } from "./ui/settings.js";
import { Sound } from "./ui/sound.js";
import { showStatistics } from "./ui/statistics.js";
import { Status, explainFallback } from "./ui/status.js";
import { toast } from "./ui/toast.js";
import { Toolbar } from "./ui/toolbar.js";

const token = takeToken();
const [playerClass, lacks] = await Promise.all([
  bestPlayer(),
  Promise.all(transportKinds.map((kind) => kind.lack())),
]);

/** @type {State} */
let state = { name: "connecting", again: false, awaits: "server" };
let isQuiet = false;
/** @type {DesktopInfo} */
let desktop = {
  name: "",
  viewOnly: false,
  hasSound: true,
  resizable: false,
  clipboardLimit: Infinity,
  screen: null,
};

const keys = find("keys", HTMLTextAreaElement);
const screen = new Screen();
const cursor = new Cursor(screen);
const controls = new Controls(controlled, (position) => cursor.sent(position));
const onscreenKeyboard = new OnscreenKeyboard(find("keyboard", HTMLElement), controls);
const remoteResize = new RemoteResize(screen, (size) => controlled()?.resizeScreen(size));
const sound = new Sound(playerClass, (wanted) => connection.transport?.wantSound(wanted));
const status = new Status(() => connection.connect(), unlock);
const people = new People((path, method) => connection.ask(path, method));
const toolbar = new Toolbar({
  picture: screen.frame,
  focusDesktop,
  showKeyboard: (shown) => onscreenKeyboard.show(shown),
  peopleShown: () => void people.refresh(),
});
const clipboard = new Clipboard({
  send: (text) => controlled()?.setClipboard(text),
  type: (text) => controls.type(text),
  done: focusDesktop,
});
const settings = new Settings(new Map(transportKinds.map((kind, at) => [kind, lacks[at]])), {
  sizeChanged() {
    screen.fit(settings.size !== "actual");
    update();
  },
  qualityChanged: () => connection.setQuality(settings.quality),
  transportChanged: () => connection.use(...settings.transports),
  sendKeys(names) {
    controls.tap(...names);
    focusDesktop();
  },
  disconnect: () => connection.disconnect(),
});

/** @type {Receiver} */
const receiver = {
  describe(info) {
    desktop = info;
    update();
  },
  resize: (size) => screen.resize(size),
  paint: (stroke) => screen.paint(stroke),
  show: (video) => screen.show(video),
  playTrack: (track) => sound.useTrack(track),
  play: (packet) => sound.play(packet),
  cursorShape: (shape) => cursor.setShape(shape),
  cursorPosition: (position) => cursor.reported(position),
  clipboard: (text) => void clipboard.received(text),
  statistics(figures) {
    if (state.name === "connected") showStatistics(state.kind.label, screen.size, figures);
  },
  quiet(quiet) {
    isQuiet = quiet;
    update();
  },
};
const connection = new Connection(token, receiver, enter);

/** The transport, while it takes input. */
function controlled() {
  return desktop.viewOnly ? null : connection.transport;
}

function focusDesktop() {
  toolbar.closePanel();
  if (state.name === "connected") keys.focus({ preventScroll: true });
}

/** @param {string} given */
function unlock(given) {
  rememberToken(given);
  connection.unlock(given);
}

/** @param {State} next */
function enter(next) {
  state = next;
  isQuiet = false;
  update();
  status.show(state);
  showStatistics(state.name === "connected" ? state.kind.label : "None", screen.size, null);
  if (state.name !== "connected") {
    controls.releaseAll();
    sound.useTrack(null);
    return;
  }
  if (!document.activeElement?.closest(".panel, .tool:focus-visible")) focusDesktop();
  if (document.hidden) connection.transport?.wantVideo(false);
  if (state.fallback) toast(explainFallback(state.kind, state.fallback));
  if (desktop.viewOnly) toast("You can watch this desktop, but not control it.");
}

/** Brings every part in line with `state` and `desktop`. */
function update() {
  const { enabled } = controls;
  const resizable = enabled && desktop.resizable;
  const link = state.name === "connected" ? state : null;
  keys.disabled = !link;
  status.label(state, desktop, isQuiet);
  toolbar.update(enabled);
  settings.update(enabled, resizable, link && link.kind);
  cursor.setControllable(enabled);
  clipboard.update(enabled, desktop.clipboardLimit);
  sound.update(state.name === "connected", desktop.hasSound);
  remoteResize.update(
    resizable && link ? link.offer : null,
    settings.size === "remote" ? "css" : settings.size === "device" ? "device" : "none",
    desktop.screen ?? screen.size,
  );
}

attachKeyboard(keys, controls, {
  pasted: (text, asSelection) => clipboard.pasted(text, asSelection),
  escaped: () => toolbar.focus(),
});
attachTouch(screen, controls, () => toolbar.isPanelOpen);
attachMouse(screen, controls);
if (IS_FIREFOX) catchSideButtons(screen.frame, controls);
find("option-help", HTMLElement).hidden = !IS_APPLE;

// A phone would open its own keyboard for the focused field, over the desktop.
if (matchMedia("(pointer: coarse)").matches) keys.inputMode = "none";
screen.stage.addEventListener("pointerdown", (event) => {
  keys.inputMode = event.pointerType === "mouse" ? "text" : "none";
  focusDesktop();
});
screen.stage.addEventListener("mousedown", (event) => event.preventDefault());
window.addEventListener("blur", () => controls.releaseAll());
window.addEventListener("hashchange", () => {
  if (location.hash.startsWith("#token=")) connection.unlock(takeToken());
});
document.addEventListener("visibilitychange", () => {
  connection.transport?.wantVideo(!document.hidden);
});

screen.fit(settings.size !== "actual");
connection.setQuality(settings.quality);
connection.use(...settings.transports);
