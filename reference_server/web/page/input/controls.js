// The one way from every input device to the transport. It keeps events in order, merges pointer
// moves per animation frame, and knows what is held.

/** @import { Button, Point, Transport } from "../transport/transport.js" */
import { keysymOf } from "./keysyms.js";

const MOST_CLICKS_AT_ONCE = 20;

/** Fires `used` after a button is released, and `released` when all is let go. */
export class Controls extends EventTarget {
  #target;
  #moved;
  /** @type {Set<number>} */
  #keys = new Set();
  /** @type {Set<Button>} */
  #buttons = new Set();
  /** @type {Point | null} */
  #position = null;
  #offset = { x: 0, y: 0 };
  #clicks = { x: 0, y: 0 };
  #frame = 0;

  /**
   * @param {() => Transport | null} target Gives null while input is not taken.
   * @param {(position: Point) => void} moved Told of each position that is sent.
   */
  constructor(target, moved) {
    super();
    this.#target = target;
    this.#moved = moved;
  }

  get enabled() {
    return this.#target() !== null;
  }

  /**
   * A second press is auto-repeat.
   * @param {number} keysym
   * @param {boolean} down
   */
  key(keysym, down) {
    if (down) this.#keys.add(keysym);
    else if (!this.#keys.delete(keysym)) return;
    this.#flush();
    this.#target()?.key(keysym, down);
  }

  /**
   * Presses the keys in order, and releases them in reverse.
   * @param {...string} keys
   */
  tap(...keys) {
    const keysyms = keys.map(keysymOf).filter(Boolean);
    for (const keysym of keysyms) this.key(keysym, true);
    for (const keysym of keysyms.reverse()) this.key(keysym, false);
  }

  /** @param {string} text */
  type(text) {
    for (const character of text) this.tap(character);
  }

  /** @param {Point} position */
  moveTo(position) {
    this.#position = position;
    this.#flushSoon();
  }

  /** @param {Point} offset Fractions add up. */
  moveBy(offset) {
    this.#offset.x += offset.x;
    this.#offset.y += offset.y;
    this.#flushSoon();
  }

  /**
   * @param {Button} button
   * @param {boolean} down
   */
  button(button, down) {
    if (this.#buttons.has(button) === down) return;
    if (down) this.#buttons.add(button);
    else this.#buttons.delete(button);
    this.#flush();
    this.#target()?.button(button, down);
    if (!down) this.dispatchEvent(new Event("used"));
  }

  /** @param {Button} button */
  click(button) {
    this.button(button, true);
    this.button(button, false);
  }

  /** @param {Point} clicks Fractions add up, until the direction changes. */
  scroll(clicks) {
    for (const axis of /** @type {const} */ (["x", "y"])) {
      if (this.#clicks[axis] * clicks[axis] < 0) this.#clicks[axis] = 0;
      const sum = this.#clicks[axis] + clicks[axis];
      this.#clicks[axis] = Math.max(-MOST_CLICKS_AT_ONCE, Math.min(sum, MOST_CLICKS_AT_ONCE));
    }
    const whole = takeWhole(this.#clicks);
    if (!whole) return;
    this.#flush();
    this.#target()?.scroll(whole);
  }

  releaseAll() {
    for (const keysym of [...this.#keys].reverse()) this.key(keysym, false);
    for (const button of this.#buttons) this.button(button, false);
    this.dispatchEvent(new Event("released"));
  }

  #flushSoon() {
    this.#frame ||= requestAnimationFrame(() => this.#flush());
  }

  #flush() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    const target = this.#target();
    if (target && this.#position) {
      target.moveTo(this.#position);
      this.#moved(this.#position);
    }
    this.#position = null;
    const offset = takeWhole(this.#offset);
    if (offset) target?.moveBy(offset);
  }
}

/**
 * Leaves the fractions in `sum`.
 * @param {Point} sum
 */
function takeWhole(sum) {
  const whole = { x: Math.trunc(sum.x), y: Math.trunc(sum.y) };
  sum.x -= whole.x;
  sum.y -= whole.y;
  return whole.x || whole.y ? whole : null;
}
