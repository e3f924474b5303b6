// What the key events of each system mean for the desktop.

/** @import { Controls } from "./controls.js" */
import { MODIFIERS, keysymOf, keysymOfEvent } from "./keysyms.js";

/** How long keys wait behind a paste, so that the desktop has the text before the shortcut. */
const PASTE_DELAY_MS = 100;
/** Windows sends AltGr as Control and then AltGr, with no time in between. */
const ALT_GRAPH_GAP_MS = 10;
const COMPOSING_KEY_CODE = 229;
const OPTION = "AltLeft";

/** @param {string} key */
const isAscii = (key) => /^[ -~]$/.test(key);

/**
 * Ctrl+Alt+M, or that key's place on a layout with no M, unless it is Windows' AltGr typing.
 * @param {KeyboardEvent} event
 */
function isEscape(event) {
  if (!event.ctrlKey || !event.altKey || event.getModifierState("AltGraph")) return false;
  return isAscii(event.key) ? event.key.toLowerCase() === "m" : event.code === "KeyM";
}

/**
 * The letter or digit on a key, whatever Option makes of it.
 * @param {KeyboardEvent} event
 */
function engraving(event) {
  const character = String.fromCharCode(event.keyCode);
  if (!/^[A-Z0-9]$/.test(character)) return 0;
  return keysymOf(event.shiftKey ? character : character.toLowerCase());
}

export class Keys {
  #controls;
  #isApple;
  /**
   * By physical key, since its meaning can change before it is released.
   * @type {Map<string, number>}
   */
  #held = new Map();
  /** @type {{ keysym: number, isRefused: boolean, steps: (() => void)[] } | null} */
  #paste = null;
  #controlPressedAt = -Infinity;
  /** On a Mac, the left Option key is Alt only for what it does not type itself. */
  #isOptionDown = false;

  /**
   * @param {Pick<Controls, "enabled" | "key" | "tap" | "type">} controls
   * @param {boolean} isApple
   */
  constructor(controls, isApple) {
    this.#controls = controls;
    this.#isApple = isApple;
  }

  /** Whether the paste that is under way is by Shift+Insert. */
  get pastesSelection() {
    return this.#paste?.keysym === keysymOf("Insert");
  }

  /**
   * @param {KeyboardEvent} event
   * @returns {"taken" | "left" | "escape"} What is left is the browser's: a paste, or a dead key.
   */
  down(event) {
    if (event.isComposing || event.keyCode === COMPOSING_KEY_CODE) return "left";
    if (isEscape(event)) return "escape";
    if (!this.#controls.enabled) return "left";
    const code = event.code || event.key;
    if (code === "ControlLeft") this.#controlPressedAt = event.timeStamp;
    if (event.key === "AltGraph" && event.timeStamp - this.#controlPressedAt < ALT_GRAPH_GAP_MS) {
      this.#release("ControlLeft");
    }
    if (this.#isApple && code === OPTION) {
      this.#isOptionDown = true;
      return "taken";
    }

    let keysym = keysymOfEvent(event, this.#isApple);
    if (!keysym) return "left";
    if (this.#isOptionDown && !MODIFIERS.includes(event.key)) {
      const types = isAscii(event.key) && !event.ctrlKey && !event.metaKey;
      if (types) this.#release(OPTION);
      else this.pressOption();
      if (!types && event.key.length === 1) keysym = engraving(event) || keysym;
    }
    const pastes = this.#isPaste(event, keysym);
    if (pastes) this.#awaitPaste(keysym);
    this.#press(code, keysym);
    // macOS reports no release under Command, and none that belongs to a press of Caps Lock.
    const underCommand = event.metaKey && !MODIFIERS.includes(event.key);
    if (this.#isApple && (underCommand || code === "CapsLock")) this.#release(code);
    return pastes ? "left" : "taken";
  }

  /**
   * @param {KeyboardEvent} event
   * @returns {boolean} Whether the desktop had the key.
   */
  up(event) {
    const code = event.code || event.key;
    const wasHeld = this.#held.has(code);
    if (code === OPTION) this.#isOptionDown = false;
    if (this.#isApple && code === "CapsLock") this.#inTurn(() => this.#controls.tap("CapsLock"));
    this.#release(code);
    return wasHeld;
  }

  /** Makes Alt of an Option key that is held, as for a click. */
  pressOption() {
    if (this.#isOptionDown && !this.#held.has(OPTION)) this.#press(OPTION, keysymOf("Alt"));
  }

  /** @param {string} text */
  type(text) {
    this.#inTurn(() => this.#controls.type(text));
  }

  /** The shortcut would paste what the desktop had before, so it is not sent. */
  refusePaste() {
    if (this.#paste) this.#paste.isRefused = true;
  }

  releaseAll() {
    this.#isOptionDown = false;
    for (const code of this.#held.keys()) this.#release(code);
  }

  /**
   * @param {KeyboardEvent} event
   * @param {number} keysym
   */
  #isPaste(event, keysym) {
    if (event.key === "Insert") return event.shiftKey;
    const isV = keysym === keysymOf("v") || keysym === keysymOf("V");
    return isV && (this.#isApple ? event.metaKey : event.ctrlKey) && !event.altKey;
  }

  /**
   * @param {string} code
   * @param {number} keysym
   */
  #press(code, keysym) {
    if (this.#held.get(code) !== keysym) this.#release(code);
    this.#held.set(code, keysym);
    const paste = this.#paste;
    this.#inTurn(() => {
      if (!paste?.isRefused || paste.keysym !== keysym) this.#controls.key(keysym, true);
    });
  }

  /** @param {string} code */
  #release(code) {
    const keysym = this.#held.get(code);
    if (!keysym) return;
    this.#held.delete(code);
    this.#inTurn(() => this.#controls.key(keysym, false));
  }

  /** @param {number} keysym */
  #awaitPaste(keysym) {
    if (this.#paste) return;
    const steps = /** @type {(() => void)[]} */ ([]);
    this.#paste = { keysym, isRefused: false, steps };
    setTimeout(() => {
      this.#paste = null;
      for (const step of steps) step();
    }, PASTE_DELAY_MS);
  }

  /** @param {() => void} step */
  #inTurn(step) {
    if (this.#paste) this.#paste.steps.push(step);
    else step();
  }
}
