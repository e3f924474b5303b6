// The real keyboard. Its focus rests in an unseen text field, which is what makes dead keys, input
// methods and pasting work.

/** @import { Controls } from "./controls.js" */
import { IS_APPLE, MODIFIERS, keysymOf, keysymOfEvent } from "./keysyms.js";

/** How long keys wait behind a paste, so that the desktop has the text before the shortcut. */
const PASTE_DELAY_MS = 100;
/** Windows sends AltGr as Control and then AltGr, with no time in between. */
const ALT_GRAPH_GAP_MS = 10;
const COMPOSING_KEY_CODE = 229;

/**
 * @typedef {object} KeyboardHandlers
 * @property {(text: string) => void} pasted
 * @property {() => void} escaped The user asks to leave the desktop for the toolbar.
 */

/** @param {KeyboardEvent} event */
function isPaste(event) {
  if (event.key === "Insert") return event.shiftKey;
  const isV = [keysymOf("v"), keysymOf("V")].includes(keysymOfEvent(event));
  return isV && (IS_APPLE ? event.metaKey : event.ctrlKey) && !event.altKey;
}

/**
 * Ctrl+Alt+M, or that key's place on a layout with no M, unless it is Windows' AltGr typing.
 * @param {KeyboardEvent} event
 */
function isEscape(event) {
  if (!event.ctrlKey || !event.altKey || event.getModifierState("AltGraph")) return false;
  return /^[ -~]$/.test(event.key) ? event.key.toLowerCase() === "m" : event.code === "KeyM";
}

export class Keyboard {
  #field;
  #controls;
  #handlers;
  /**
   * By physical key, since its meaning can change before it is released.
   * @type {Map<string, number>}
   */
  #held = new Map();
  /** @type {(() => void)[] | null} */
  #behindPaste = null;
  #controlPressedAt = -Infinity;

  /**
   * @param {HTMLTextAreaElement} field
   * @param {Controls} controls
   * @param {KeyboardHandlers} handlers
   */
  constructor(field, controls, handlers) {
    this.#field = field;
    this.#controls = controls;
    this.#handlers = handlers;
    field.addEventListener("keydown", (event) => this.#onKeyDown(event));
    field.addEventListener("keyup", (event) => this.#onKeyUp(event));
    field.addEventListener("compositionend", () => this.#typeField());
    field.addEventListener("input", (event) => {
      if (!(event instanceof InputEvent && event.isComposing)) this.#typeField();
    });
    field.addEventListener("paste", (event) => {
      event.preventDefault();
      handlers.pasted(event.clipboardData?.getData("text/plain") ?? "");
    });
    field.addEventListener("blur", () => {
      for (const code of this.#held.keys()) this.#release(code);
    });
  }

  /** @param {KeyboardEvent} event */
  #onKeyDown(event) {
    if (event.isComposing || event.keyCode === COMPOSING_KEY_CODE) return;
    if (isEscape(event)) {
      event.preventDefault();
      this.#handlers.escaped();
      return;
    }
    if (!this.#controls.enabled) return;
    if (event.code === "ControlLeft") this.#controlPressedAt = event.timeStamp;
    if (event.key === "AltGraph" && event.timeStamp - this.#controlPressedAt < ALT_GRAPH_GAP_MS) {
      this.#release("ControlLeft");
    }

    const keysym = keysymOfEvent(event);
    if (!keysym) return;
    if (isPaste(event)) this.#awaitPaste();
    else event.preventDefault();

    const code = event.code || event.key;
    if (this.#held.get(code) !== keysym) this.#release(code);
    this.#held.set(code, keysym);
    this.#inTurn(() => this.#controls.key(keysym, true));
    // macOS reports no release under Command, and none that belongs to a press of Caps Lock.
    const underCommand = event.metaKey && !MODIFIERS.includes(event.key);
    if (IS_APPLE && (underCommand || code === "CapsLock")) this.#release(code);
  }

  /** @param {KeyboardEvent} event */
  #onKeyUp(event) {
    const code = event.code || event.key;
    if (this.#held.has(code)) event.preventDefault();
    if (IS_APPLE && code === "CapsLock") this.#inTurn(() => this.#controls.tap("CapsLock"));
    this.#release(code);
  }

  /** @param {string} code */
  #release(code) {
    const keysym = this.#held.get(code);
    if (!keysym) return;
    this.#held.delete(code);
    this.#inTurn(() => this.#controls.key(keysym, false));
  }

  #typeField() {
    const text = this.#field.value;
    this.#field.value = "";
    this.#inTurn(() => this.#controls.type(text));
  }

  #awaitPaste() {
    if (this.#behindPaste) return;
    const steps = (this.#behindPaste = /** @type {(() => void)[]} */ ([]));
    setTimeout(() => {
      this.#behindPaste = null;
      for (const step of steps) step();
    }, PASTE_DELAY_MS);
  }

  /** @param {() => void} step */
  #inTurn(step) {
    if (this.#behindPaste) this.#behindPaste.push(step);
    else step();
  }
}
