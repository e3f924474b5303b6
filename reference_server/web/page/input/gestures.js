// What fingers mean. Positions are in the window, and times in milliseconds.

/** @import { Button, Point } from "../transport/transport.js" */

/**
 * @typedef {object} GestureTarget
 * @property {(at: Point) => boolean} takesInput
 * @property {() => boolean} canPan Whether part of the picture is out of view.
 * @property {(at: Point) => void} moveTo
 * @property {(button: Button, down: boolean) => void} button
 * @property {(clicks: Point) => void} scroll
 * @property {(factor: number, from: Point, to: Point) => void} zoom
 *
 * @typedef {{ centre: Point, spread: number }} Hand
 */

const LONG_PRESS_MS = 500;
/** Several fingers that stay longer than this are resting, and not tapping. */
const CHORD_TAP_MS = 300;
const DOUBLE_TAP_MS = 400;
/** A drag presses nothing for so long or so far, since a pinch's second finger may yet land. */
const DRAG_DELAY_MS = 400;
// In CSS pixels.
const DRAG_DELAY_DISTANCE = 60;
const TAP_SLOP = 10;
const CHORD_TAP_SLOP = 5;
const DOUBLE_TAP_SLOP = 12;
const PINCH_SLOP = 16;
const SWIPE_SLOP = 20;
const SWIPE_PER_CLICK = 24;
/** By the number of fingers, from one. @type {Button[]} */
const TAP_BUTTONS = ["left", "right", "middle"];

/** @type {(a: Point, b: Point) => number} */
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

export class Gestures {
  #target;
  /** @type {Map<number, { from: Point, at: Point }>} */
  #fingers = new Map();
  /** @type {"undecided" | "early drag" | "drag" | "scroll" | "view" | "over"} */
  #gesture = "over";
  /** Where the gesture began, and once it acts, where it was last. @type {Hand} */
  #hand = { centre: { x: 0, y: 0 }, spread: 0 };
  #began = 0;
  /** The furthest that any finger has been from where it landed. */
  #strayed = 0;
  #lastTap = { at: { x: 0, y: 0 }, time: -Infinity };

  /** @param {GestureTarget} target */
  constructor(target) {
    this.#target = target;
  }

  get active() {
    return this.#fingers.size > 0;
  }

  /**
   * @param {number} id
   * @param {Point} at
   * @param {number} time
   * @param {boolean} spent The touch has had its effect already, such as closing a panel.
   */
  down(id, at, time, spent = false) {
    if (!this.active) {
      [this.#began, this.#strayed] = [time, 0];
      this.#gesture = spent ? "over" : "undecided";
    } else if (this.#gesture === "drag" || this.#gesture === "early drag") {
      this.#finish();
      this.#gesture = "undecided";
    }
    this.#fingers.set(id, { from: at, at });
    this.#hand = this.#measure();
  }

  /**
   * @param {number} id
   * @param {Point} at
   * @param {number} time
   */
  move(id, at, time) {
    const finger = this.#fingers.get(id);
    if (!finger) return;
    finger.at = at;
    this.#strayed = Math.max(this.#strayed, distance(at, finger.from));
    const hand = this.#measure();
    const { centre, spread } = this.#hand;
    if (this.#gesture === "undecided") this.#decide(hand, time);
    const isSure = time - this.#began >= DRAG_DELAY_MS || this.#strayed > DRAG_DELAY_DISTANCE;
    if (this.#gesture === "early drag" && isSure) this.#startDrag();

    if (this.#gesture === "drag") {
      this.#target.moveTo(at);
    } else if (this.#gesture === "scroll") {
      // The content follows the fingers.
      this.#target.scroll({
        x: (centre.x - hand.centre.x) / SWIPE_PER_CLICK,
        y: (centre.y - hand.centre.y) / SWIPE_PER_CLICK,
      });
    } else if (this.#gesture === "view") {
      const pinches = this.#fingers.size === 2 && spread > 0 && hand.spread > 0;
      this.#target.zoom(pinches ? hand.spread / spread : 1, centre, hand.centre);
    } else {
      return;
    }
    this.#hand = hand;
  }

  /**
   * @param {number} id
   * @param {number} time
   * @param {boolean} cancelled
   */
  up(id, time, cancelled = false) {
    const finger = this.#fingers.get(id);
    if (!finger) return;
    if (this.#gesture === "undecided" && !cancelled) this.#tap(time);
    if (this.#gesture === "early drag" && !cancelled) {
      this.#startDrag();
      this.#target.moveTo(finger.at);
    }
    this.#fingers.delete(id);
    // The finger that stays after a pinch goes on moving the picture.
    if (this.#gesture === "view" && this.active) this.#hand = this.#measure();
    else this.#finish();
  }

  /** @returns {Hand} */
  #measure() {
    const points = [...this.#fingers.values()].map(({ at }) => at);
    /** @param {(point: Point) => number} value */
    const mean = (value) => points.reduce((sum, point) => sum + value(point), 0) / points.length;
    const centre = { x: mean((point) => point.x), y: mean((point) => point.y) };
    return { centre, spread: mean((point) => distance(point, centre)) };
  }

  /**
   * @param {Hand} hand
   * @param {number} time
   */
  #decide(hand, time) {
    const count = this.#fingers.size;
    const { centre, spread } = this.#hand;
    const travel = distance(hand.centre, centre);
    // Fingers report in turn, so in a swipe too the spread changes, though less than the centre.
    const stretch = Math.abs(hand.spread - spread);
    if (count === 2 && stretch > PINCH_SLOP && stretch > 0.8 * travel) {
      this.#gesture = "view";
    } else if (travel <= (count === 1 ? TAP_SLOP : SWIPE_SLOP)) {
      return;
    } else if (count > 2 || !this.#target.takesInput(centre)) {
      this.#gesture = "view";
    } else if (count === 2) {
      this.#gesture = "scroll";
      this.#target.moveTo(centre);
    } else {
      const wasHeld = time - this.#began >= LONG_PRESS_MS;
      this.#gesture = this.#target.canPan() && !wasHeld ? "view" : "early drag";
    }
  }

  #startDrag() {
    this.#gesture = "drag";
    this.#target.moveTo(this.#hand.centre);
    this.#target.button("left", true);
  }

  /** @param {number} time */
  #tap(time) {
    const count = this.#fingers.size;
    const duration = time - this.#began;
    const isTap = count === 1 || (duration < CHORD_TAP_MS && this.#strayed <= CHORD_TAP_SLOP);
    const button = duration >= LONG_PRESS_MS ? "right" : TAP_BUTTONS[count - 1];
    const { centre } = this.#hand;
    if (!isTap || !button || !this.#target.takesInput(centre)) return;
    // A finger never lands twice on one pixel, and a double click must.
    const last = this.#lastTap;
    const repeats = time - last.time < DOUBLE_TAP_MS && distance(last.at, centre) < DOUBLE_TAP_SLOP;
    this.#lastTap = { at: repeats ? last.at : centre, time };
    this.#target.moveTo(this.#lastTap.at);
    for (const down of [true, false]) this.#target.button(button, down);
  }

  #finish() {
    if (this.#gesture === "drag") this.#target.button("left", false);
    this.#gesture = "over";
  }
}
