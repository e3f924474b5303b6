// The on-screen keyboard. A modifier that is tapped once stays down for the next key or click; a
// second tap locks it, and a third lets it go. One that a finger holds stays down until that lifts.

/** @import { Controls } from "./controls.js" */
/** @import { Key, Layer } from "./layouts.js" */
import { create } from "../ui/dom.js";
import { MODIFIERS, keysymOf } from "./keysyms.js";
import { LAYERS } from "./layouts.js";

const REPEAT_DELAY_MS = 500;
const REPEAT_INTERVAL_MS = 50;
const REPEATING = /^(Arrow|Page|Backspace|Delete| )/;

export class OnscreenKeyboard {
  #root;
  #controls;
  /** @type {Map<HTMLElement, Key>} */
  #buttons = new Map();
  /** @type {Map<string, "once" | "locked">} */
  #latched = new Map();
  /**
   * The modifiers under a finger, by its pointer.
   * @type {Map<number, { key: string, used: boolean }>}
   */
  #fingers = new Map();
  #repeat = 0;

  /**
   * @param {HTMLElement} root
   * @param {Controls} controls
   */
  constructor(root, controls) {
    this.#root = root;
    this.#controls = controls;
    this.#showLayer("main");
    // The focus stays on the desktop, so that a real keyboard goes on working.
    root.addEventListener("mousedown", (event) => event.preventDefault());
    root.addEventListener("contextmenu", (event) => event.preventDefault());
    window.addEventListener("pointerup", (event) => this.#lift(event.pointerId));
    window.addEventListener("pointercancel", (event) => this.#lift(event.pointerId));
    window.addEventListener("blur", () => clearTimeout(this.#repeat));
    controls.addEventListener("used", () => this.#use());
    controls.addEventListener("released", () => this.#unlatch(...this.#latched.keys()));
  }

  /** @param {boolean} shown */
  show(shown) {
    this.#root.hidden = !shown;
    if (!shown) this.#unlatch(...this.#latched.keys());
  }

  /** @param {Layer} layer */
  #showLayer(layer) {
    const hadFocus = this.#root.contains(document.activeElement);
    this.#buttons.clear();
    const rows = LAYERS[layer].map((keys) =>
      create("div", "row", ...keys.map((key) => this.#makeButton(key))),
    );
    this.#root.replaceChildren(...rows);
    this.#root.dataset.layer = layer;
    this.#relabel();
    if (hadFocus) rows.at(-1)?.querySelector("button")?.focus();
  }

  /** @param {Key} key */
  #makeButton(key) {
    const button = create("button", key.width ?? "", key.label);
    button.classList.toggle("character", key.key?.length === 1);
    button.classList.toggle("word", key.label.length > 1);
    if (key.name) button.setAttribute("aria-label", key.name);
    button.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      clearTimeout(this.#repeat);
      this.#press(key);
      if (key.key && this.#latched.has(key.key)) {
        this.#fingers.set(event.pointerId, { key: key.key, used: false });
      }
      if (REPEATING.test(key.key ?? "")) this.#repeatAfter(REPEAT_DELAY_MS, key);
    });
    // A click that counts no presses comes from a real keyboard or a screen reader.
    button.addEventListener("click", (event) => event.detail === 0 && this.#press(key));
    this.#buttons.set(button, key);
    return button;
  }

  /**
   * @param {number} delay
   * @param {Key} key
   */
  #repeatAfter(delay, key) {
    this.#repeat = setTimeout(() => {
      this.#press(key);
      this.#repeatAfter(REPEAT_INTERVAL_MS, key);
    }, delay);
  }

  /** @param {Key} pressed */
  #press({ key = "", layer }) {
    if (layer) {
      this.#showLayer(layer);
    } else if (MODIFIERS.includes(key)) {
      const state = this.#latched.get(key);
      if (state === "locked") this.#latched.delete(key);
      else this.#latched.set(key, state ? "locked" : "once");
      if (state !== "once") this.#controls.key(keysymOf(key), !state);
      this.#relabel();
    } else {
      this.#controls.tap(this.#shifted(key));
      this.#use();
    }
  }

  #use() {
    for (const finger of this.#fingers.values()) finger.used = true;
    const held = [...this.#fingers.values()].map(({ key }) => key);
    for (const [key, state] of this.#latched) {
      if (state === "once" && !held.includes(key)) this.#unlatch(key);
    }
  }

  /** @param {number} pointer */
  #lift(pointer) {
    clearTimeout(this.#repeat);
    const finger = this.#fingers.get(pointer);
    this.#fingers.delete(pointer);
    if (finger?.used) this.#unlatch(finger.key);
  }

  /** @param {...string} keys */
  #unlatch(...keys) {
    for (const key of keys) {
      if (this.#latched.delete(key)) this.#controls.key(keysymOf(key), false);
    }
    if (keys.length > 0) this.#relabel();
  }

  /** @param {string} key */
  #shifted(key) {
    return key.length === 1 && this.#latched.has("Shift") ? key.toUpperCase() : key;
  }

  #relabel() {
    for (const [button, { key = "", label }] of this.#buttons) {
      button.textContent = this.#shifted(label);
      if (!MODIFIERS.includes(key)) continue;
      button.setAttribute("aria-pressed", String(this.#latched.has(key)));
      button.classList.toggle("locked", this.#latched.get(key) === "locked");
    }
  }
}
